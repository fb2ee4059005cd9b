"""Files that the project's layers hold open."""

from __future__ import annotations

import sqlite3
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry

from ..errors import PlannerError
from ..i18n import tr
from ..paths import flights_folder, user_folder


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


def bring_along(project: QgsProject) -> dict[Path, Path]:
    """Copy the plugin's files to beside the project, so that its folder can move. Returns the moves."""
    folder, moves = flights_folder(project), {}
    for layer in project.mapLayers().values():
        file = file_of(layer)
        is_ours = file and (file.parent.parent == user_folder() or file.parent.name.endswith("_flights"))
        # A layer with unsaved edits cannot change its file. It comes along at the next save.
        if (
            not (file and is_ours and file.is_file())
            or file.parent.resolve() == folder.resolve()
            or layer.isModified()
        ):
            continue
        if file not in moves:
            moves[file] = _copy(file, folder)
        was_editable = layer.isEditable() and layer.rollBack()
        point_at(
            layer,
            layer.source()
            .replace(file.as_posix(), moves[file].as_posix())
            .replace(str(file), str(moves[file])),
        )
        if was_editable:
            layer.startEditing()
    return moves


def _copy(file: Path, folder: Path) -> Path:
    """Through SQLite, which takes in the journal of a file that is open."""
    copy = next(
        path
        for n in count()
        if not (path := folder / f"{file.stem}{f'-{n}' if n else ''}{file.suffix}").exists()
    )
    try:
        folder.mkdir(exist_ok=True)
        with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
    except (OSError, sqlite3.Error) as error:
        message = tr(
            "{file} could not be copied beside the project, which still uses it where it is: {fault}"
        )
        raise PlannerError(message.format(file=file, fault=error)) from error
    return copy
