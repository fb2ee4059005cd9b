"""One reader per file format, chosen by a file's content. Each is imported only when it is needed."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from cetsptw_core.errors import InputError
from cetsptw_core.read.table import Layers
from cetsptw_core.read.text import decode, read_bytes

SQLITE = b"SQLite format 3\0"
SUPPORTED = "GeoPackage, Shapefile, GeoJSON, KML, KMZ, GPX, FlatGeobuf, CSV or Excel (.xlsx)"

_SHAPEFILE = b"\0\0\x27\x0a"
_FLATGEOBUF = b"fgb\x03fgb"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


def is_openair(text: str) -> bool:
    starts = (r"^[ \t]*AC\b", r"^[ \t]*D[PCABY][ \t]+\d")
    return all(re.search(start, text[:1_000_000], re.MULTILINE | re.IGNORECASE) for start in starts)


def open_layers(
    file: Path, label: str, fields: Mapping[str, str], encoding: str | None, cleanup: ExitStack | None
) -> Layers:
    """A file's layers. `label` names it in messages. `cleanup` is None inside an archive."""
    head = read_bytes(file, 16)
    if head.startswith((SQLITE, _SHAPEFILE, _FLATGEOBUF)):
        from cetsptw_core.read.formats.gdal import gdal_layers

        return gdal_layers(file, label, encoding, cleanup)
    if head.startswith(_ZIP):
        from cetsptw_core.read.formats.archive import archive_layers

        return archive_layers(file, label, fields, encoding, cleanup)
    if file.suffix.lower() in (".gpkg", ".shp", ".fgb", ".xlsx", ".xls", ".zip", ".kmz", ".dbf", ".shx"):
        raise InputError(
            f"{label} is damaged, locked by a password or in another format. Save it as {SUPPORTED}."
        )
    text, notes = decode(read_bytes(file), label, encoding)
    if "\0" in text:
        raise InputError(f"{label} holds NUL bytes: it is damaged, or not text. Save it as {SUPPORTED}.")
    if re.match(r"\s*<", text):
        from cetsptw_core.read.formats.markup import markup_tables

        tables = markup_tables(text, label)
    elif re.match(r"[\s\x1e]*(\{|\[\s*[{\]])", text) or file.suffix.lower().endswith("json"):
        from cetsptw_core.read.formats.geojson import json_tables

        tables = json_tables(text, label, file.stem)
    elif re.match(r"(\s*999\s*\n.*\n)*\s*0\s*\n\s*SECTION\b", text):
        raise InputError(f"{label} is a DXF drawing, which is not read. Save it from QGIS as {SUPPORTED}.")
    elif file.suffix.lower() == ".poly" or text.startswith("#saved by Mission Planner"):
        from cetsptw_core.read.formats.fences import poly_table

        tables = {file.stem: poly_table(text, label, file.stem)}
    elif is_openair(text):
        from cetsptw_core.read.formats.openair import openair_table

        tables = {"no_fly": openair_table(text, label)}
    else:
        from cetsptw_core.read.formats.delimited import delimited_table

        tables = {file.stem: delimited_table(text, label, fields)}
    for table in tables.values():
        table.notes += notes
    return {name: (lambda table=table: table) for name, table in tables.items()}  # type: ignore[misc]
