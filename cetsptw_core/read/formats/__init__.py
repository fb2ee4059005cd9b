"""One reader per file format, chosen by a file's content. Each is imported only when it is needed."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from cetsptw_core.errors import InputError
from cetsptw_core.read.formats.unread import refuse_known
from cetsptw_core.read.table import Layers
from cetsptw_core.read.text import decode, is_geodatabase, read_bytes

SQLITE = b"SQLite format 3\0"
SUPPORTED = "GeoPackage, Shapefile, GeoJSON, KML, KMZ, GPX, GML, DXF, FlatGeobuf, CSV or Excel (.xlsx)"

_SHAPEFILE = b"\0\0\x27\x0a"
_FLATGEOBUF = b"fgb\x03fgb"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


def is_openair(text: str) -> bool:
    starts = (r"^[ \t]*AC\b", r"^[ \t]*D[PCABY][ \t]+\d")
    lines = text[:1_000_000].replace("\r", "\n")
    return all(re.search(start, lines, re.MULTILINE | re.IGNORECASE) for start in starts)


def open_layers(
    file: Path,
    label: str,
    fields: Mapping[str, str],
    encoding: str | None,
    cleanup: ExitStack,
    *,
    is_packed: bool,
) -> Layers:
    """A file's layers. `label` names it in messages."""
    if is_geodatabase(file.parent) and (file.name == "gdb" or file.suffix == ".gdbtable"):
        file = file.parent  # a file dialog cannot choose a folder
    head = b"" if file.is_dir() else read_bytes(file, 400)
    refuse_known(head, label)
    if file.is_dir() or head.startswith((SQLITE, _SHAPEFILE, _FLATGEOBUF)):
        from cetsptw_core.read.formats.gdal import gdal_layers

        return gdal_layers(file, label, encoding, cleanup)
    if head.startswith(_ZIP):
        from cetsptw_core.read.formats.archive import archive_layers

        return archive_layers(file, label, fields, encoding, cleanup, is_packed=is_packed)
    if re.match(rb"(\s*999\s*\n.*\n)*\s*0\s*\n\s*SECTION\b", head) or file.suffix.lower() == ".dxf":
        from cetsptw_core.read.formats.gdal_text import dxf_layers

        return dxf_layers(read_bytes(file), label, cleanup)
    if re.match(rb"(?i)\s*(!table\s|version +\d+\s+charset)", head) or file.suffix.lower() == ".mif":
        from cetsptw_core.read.formats.gdal_text import mapinfo_layers

        return mapinfo_layers(file, read_bytes(file), label, encoding, cleanup)
    if file.suffix.lower() in (
        ".gpkg",
        ".shp",
        ".fgb",
        ".xlsx",
        ".xls",
        ".ods",
        ".zip",
        ".kmz",
        ".dbf",
        ".shx",
    ):
        raise InputError(
            f"{label} is damaged, locked by a password or in another format. Save it as {SUPPORTED}."
        )
    text, notes = decode(read_bytes(file), label, encoding)
    if "\0" in text:
        raise InputError(f"{label} holds NUL bytes: it is damaged, or not text. Save it as {SUPPORTED}.")
    if (
        re.match(r"\s*<", text)
        and "www.opengis.net/gml" in text[:8000]
        and not re.search(r"<(kml|gpx)\b", text)
    ):
        from cetsptw_core.read.formats.gdal_text import gml_layers

        return gml_layers(text, label, cleanup)
    if re.match(r"\s*<", text):
        from cetsptw_core.read.formats.markup import markup_tables

        tables = markup_tables(text, label)
    elif re.match(r"[\s\x1e]*(\{|\[\s*[{\]])", text) or file.suffix.lower().endswith("json"):
        from cetsptw_core.read.formats.geojson import json_tables

        tables = json_tables(text, label, file.stem)
    elif text.lstrip().startswith("QGC WPL"):
        from cetsptw_core.read.formats.flights import waypoints_tables

        tables = waypoints_tables(text, label)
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
