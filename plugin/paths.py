"""Where the plugin's files are."""

from datetime import datetime
from pathlib import Path
from uuid import uuid4

from qgis.core import QgsApplication, QgsProject

from .errors import PlannerError
from .i18n import tr

PLUGIN = Path(__file__).parent
ICON = str(PLUGIN / "icon.svg")


def user_folder() -> Path:
    """In the QGIS profile but outside the plugin, so that it survives an upgrade."""
    return Path(QgsApplication.qgisSettingsDirPath(), "cetsptw").absolute()


def flights_folder(project: QgsProject) -> Path:
    """Beside the project if that is saved, otherwise in the profile."""
    if project.absolutePath():
        return Path(project.absolutePath(), f"{project.baseName()}_flights")
    return user_folder() / "flights"


def new_file(project: QgsProject, stem: str) -> Path:
    """An unused GeoPackage name."""
    folder = flights_folder(project)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PlannerError(
            tr("{folder} cannot be made. Save the project elsewhere.").format(folder=folder)
        ) from error
    # Never a name used before, which GDAL may still hold open or another project may refer to.
    return folder / f"{stem}-{datetime.now():%Y%m%d-%H%M%S}-{uuid4().hex[:4]}.gpkg"
