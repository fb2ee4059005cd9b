"""GML, DXF, MapInfo and OpenDocument through GDAL, which reads a copy with only its own parts beside it.

GDAL chooses a driver by content, and some drivers follow links. Text that would call one up is refused.
"""

import re
import shutil
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
import shapely

from cetsptw_core.errors import InputError
from cetsptw_core.read.formats.gdal import gdal_layers, reading
from cetsptw_core.read.formats.markup import parse_xml
from cetsptw_core.read.formats.sheet import sheet_table
from cetsptw_core.read.table import ALL_FOLDERS, Layers, Row, Table, check_size, is_zone_layer

_LINKS = re.compile(
    r"<(OGRVRT|OGRWFS|(wfs:)?WFS_Capabilities|GDAL_|VRTDataset)|gdal_streamed_alg", re.IGNORECASE
)
_MAPINFO_LINKS = re.compile(r'create view|open table|\\IsSeamless|^\s*type\s+"?(?!native|dbf)\w', re.I | re.M)
_MAPINFO_PARTS = {".tab": (".dat", ".dbf", ".map", ".id"), ".mif": (".mid",)}


def gml_layers(text: str, label: str, cleanup: ExitStack) -> Layers:
    parse_xml(text, label)  # which refuses entities
    # Without its schema, which may be anywhere, GDAL finds the fields from the features.
    bare = re.sub(
        r"""\s[\w:]*schemaLocation\s*=\s*("[^"]*"|'[^']*')|^\s*<\?xml.*?\?>|<!DOCTYPE[^>]*>""", "", text
    )
    layers = gdal_layers(_copy(bare.lstrip().encode(), ".gml", label, cleanup), label, None, None)
    return {name: partial(_without, read, "gml_id") for name, read in layers.items()}


def _without(read: Any, column: str) -> Table:
    """A column of the format's own would pass for the features' names."""
    table: Table = read()
    return replace(table, columns=[each for each in table.columns if each != column])


def dxf_layers(data: bytes, label: str, cleanup: ExitStack) -> Layers:
    """Each layer of the drawing. Its texts name the shapes that they stand in, and are no places."""
    (read,) = gdal_layers(_copy(data, ".dxf", label, cleanup), label, None, None).values()
    table = read()
    drawn = [row for row in table.rows if not row.cells.get("PaperSpace")]
    texts = [row for row in drawn if row.cells.get("Text") and shapely.get_type_id(row.geometry) == 0]
    if len(texts) == len(drawn):
        texts = []
    tree, aside = shapely.STRtree([row.geometry for row in texts]), {row.place for row in texts}
    layers: dict[str, list[Row]] = {}
    for row in (row for row in drawn if row.place not in aside):
        inside = tree.query(shapely.convex_hull(row.geometry), "intersects")
        name = (texts[inside[0]] if len(inside) == 1 else row).cells.get("Text")
        layers.setdefault(row.cells["Layer"], []).append(
            row._replace(cells={"name": name, "layer": row.cells["Layer"]})
        )
    if len(plain := [name for name in layers if name.lower() != "home" and not is_zone_layer(name)]) > 1:
        layers[ALL_FOLDERS] = [row for name in plain for row in layers[name]]
    left = len(table.rows) - len(drawn) + len(texts)
    notes = [f"{label}: {left:,} text(s) and item(s) of the page layout are not places."] * bool(left)
    return {
        name: partial(
            Table, f"{label}, layer {name}", ["name", "layer"], rows, has_geometry=True, notes=list(notes)
        )
        for name, rows in layers.items()
    }


def mapinfo_layers(file: Path, data: bytes, label: str, encoding: str | None, cleanup: ExitStack) -> Layers:
    is_native = data.lstrip()[:6].lower() == b"!table"
    if is_native and _MAPINFO_LINKS.search(data.decode("latin-1")):
        raise InputError(
            f"{label} stands for other files, and links are not followed. Save a copy as a native table."
        )
    copy = _copy(data, ".tab" if is_native else ".mif", label, cleanup)
    for part in file.parent.iterdir():
        if part.stem == file.stem and part.suffix.lower() in _MAPINFO_PARTS[copy.suffix]:
            shutil.copyfile(part, copy.with_suffix(part.suffix.lower()))
    return dict(zip([file.stem], gdal_layers(copy, label, encoding, None).values(), strict=False))


def ods_layers(file: Path, label: str, fields: Any, cleanup: ExitStack) -> Layers:
    copy = _copy(file.read_bytes(), ".ods", label, cleanup)
    with reading(label):
        names = [str(name) for name, _ in pyogrio.list_layers(copy)]

    def table(name: str) -> Table:
        source = label if len(names) == 1 else f"{label}, sheet {name}"
        with reading(source):
            _, ids, _, columns = pyogrio.raw.read(
                copy, layer=name, return_fids=True, HEADERS="DISABLE", FIELD_TYPES="STRING"
            )
        check_size(source, len(ids), len(columns))
        rows = ((int(fid), list(map(_sheet_value, cells))) for fid, *cells in zip(ids, *columns, strict=True))
        return sheet_table(source, rows, fields, typed=True)

    return {name: partial(table, name) for name in names}


def _sheet_value(cell: Any) -> Any:
    """A time of day is stored as a duration."""
    found = isinstance(cell, str) and re.fullmatch(r"PT(\d+)H(\d\d)M([\d.]+)S", cell)
    return ":".join(found.groups()) if found else cell


def _copy(data: bytes, suffix: str, label: str, cleanup: ExitStack) -> Path:
    if _LINKS.search(data[:1_000_000].partition(b"\0")[0].decode("latin-1")):
        raise InputError(f"{label} holds a link, which is not followed. Save the features themselves.")
    copy = Path(cleanup.enter_context(TemporaryDirectory()), f"copy{suffix}")
    copy.write_bytes(data)
    return copy
