"""The sample missions that come in the zip."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsMarkerSymbol,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..catalogue import SETTINGS
from ..i18n import tr
from ..paths import PLUGIN, user_folder
from .choices import Choices
from .guess import guess_columns
from .results import tables_in
from .targets import style_targets

_FIRST = "tower_inspection"


def names() -> list[str]:
    return sorted((file.stem for file in (PLUGIN / "samples").glob("*.gpkg")), key=lambda n: (n != _FIRST, n))


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def open_sample(project: QgsProject, name: str) -> Choices:
    """Add a sample's layers to the project, and return its settings."""
    path = _own_copies() / f"{name}.gpkg"
    group = project.layerTreeRoot().findGroup(title(name)) or project.layerTreeRoot().insertGroup(
        0, title(name)
    )

    def add(layer: QgsVectorLayer | QgsRasterLayer) -> str:
        for node in group.findLayers():
            if node.layer() and node.layer().source() == layer.source():
                return node.layerId()
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(False)
        return layer.id()

    stored = {row["key"].replace("-", "_"): row["value"] for row in _table(path, "settings").getFeatures()}
    targets = _table(path, "targets", tr("Targets"))
    choices = Choices(columns=guess_columns(targets)[0])
    style_targets(targets)
    choices.targets = add(targets)
    choices.settings = {key: value for key, value in stored.items() if key in SETTINGS and key != "dem"}
    zones = _table(path, "no_fly", tr("No-fly zones"))
    if zones.isValid() and zones.featureCount():
        style = {"color": "214,39,40,150", "style": "b_diagonal", "outline_color": "214,39,40"}
        zones.renderer().setSymbol(QgsFillSymbol.createSimple(style))
        choices.no_fly = add(zones)
    if "launch_sites" in tables_in(path):
        sites = _table(path, "launch_sites", tr("Launch sites"))
        sites.renderer().setSymbol(
            QgsMarkerSymbol.createSimple({"name": "square", "color": "242,106,27", "size": "2.4"})
        )
        choices.launch_sites = add(sites)
    choices.ground = "flat" if stored.get("dem", "flat") == "flat" else "layer"
    if choices.ground == "layer":
        terrain = QgsRasterLayer(str(path.parent / stored["dem"]), tr("Terrain"))
        _style_terrain(terrain)
        choices.terrain = add(terrain)
    for place in _table(path, "home").getFeatures() if "home" in tables_in(path) else ():
        point = place.geometry().asPoint()
        lands = "role" in place.fields().names() and place["role"] == "land"
        setattr(choices, "land" if lands else "home", f"{point.y():.7f}, {point.x():.7f}")
    return choices


def only_samples(project: QgsProject) -> bool:
    """Whether the project holds none of the user's own layers."""
    ours = (user_folder() / "samples", user_folder() / "flights")
    return all(
        Path(layer.source().partition("|")[0]).parent in ours for layer in project.mapLayers().values()
    )


def _own_copies() -> Path:
    """Copies that the user may edit, and that saved projects still find after an upgrade."""
    folder = user_folder() / "samples"
    folder.mkdir(parents=True, exist_ok=True)
    for file in (PLUGIN / "samples").iterdir():
        if not (folder / file.name).exists():
            shutil.copyfile(file, folder / file.name)
    return folder


def _style_terrain(terrain: QgsRasterLayer) -> None:
    """Pale, so that the flight stands out."""
    low, high = terrain.dataProvider().cumulativeCut(1, 0, 1)
    renderer = QgsSingleBandPseudoColorRenderer(terrain.dataProvider(), 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.createShader(QgsGradientColorRamp(QColor(196, 222, 186), QColor(250, 240, 222)))
    terrain.setRenderer(renderer)
    terrain.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())


def _table(path: Path, table: str, name: str = "") -> QgsVectorLayer:
    return QgsVectorLayer(f"{path}|layername={table}", name, "ogr")
