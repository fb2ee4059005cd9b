"""Files that the project's layers hold open."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry

from ..errors import PlannerError
from ..i18n import tr


def file_of(layer: QgsMapLayer) -> Path | None:
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path else None


def layers_of(project: QgsProject | None, file: Path) -> list[QgsMapLayer]:
    layers = project.mapLayers().values() if project is not None else ()
    return [layer for layer in layers if (own := file_of(layer)) and own.resolve() == file.resolve()]


def point_at(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())


def replace_open_file(project: QgsProject, new: Path, old: Path) -> None:
    """The layers read from the new file for the moment that it takes to copy it over the old."""
    sources = {layer: layer.source() for layer in layers_of(project, old)}
    for layer, source in sources.items():
        point_at(layer, source.replace(old.name, new.name))
    draft = old.with_name(f".{new.name}.draft")
    try:
        draft.write_bytes(new.read_bytes())
        for journal in ("-wal", "-shm"):
            Path(f"{old}{journal}").unlink(missing_ok=True)
        draft.replace(old)
    except OSError as error:
        draft.unlink(missing_ok=True)
        message = tr("{old} cannot be replaced: {fault}. The new plan is {new}.")
        raise PlannerError(message.format(old=old, fault=error.strerror, new=new)) from error
    finally:
        for layer, source in sources.items():
            point_at(layer, source)
    with suppress(OSError):
        new.unlink()
