"""Zip files: workbooks, KMZ, and zipped Shapefiles or other supported files."""

import re
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path, PurePosixPath

from cetsptw_core.errors import InputError
from cetsptw_core.read import formats, limits
from cetsptw_core.read.table import Layers, distinct_names

_DATA = (
    *(
        ".shp",
        ".gpkg",
        ".geojson",
        ".fgb",
        ".kml",
        ".gpx",
        ".csv",
        ".xlsx",
        ".openair",
        ".poly",
        ".gml",
        ".dxf",
    ),
    *(".tab", ".mif", ".ods", ".gdb", ".plan", ".waypoints", ".wpml", ".parquet", ".dwg"),
)
_DATA_IF_ALONE = (".json", ".txt", ".xml")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".mid")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_CHUNK = 1 << 20


def archive_layers(
    file: Path,
    label: str,
    fields: Mapping[str, str],
    encoding: str | None,
    cleanup: ExitStack,
    *,
    is_packed: bool,
) -> Layers:
    try:
        with zipfile.ZipFile(file) as archive:
            _check_size(archive, label)
            if "xl/workbook.xml" in archive.namelist():
                from cetsptw_core.read.formats.excel import excel_layers

                return excel_layers(file, label, fields, has_formulas=_scan_workbook(archive, label))
            if {"content.xml", "META-INF/manifest.xml"} <= set(archive.namelist()):
                from cetsptw_core.read.formats.gdal_text import ods_layers

                return ods_layers(file, label, fields, cleanup)
            if is_packed:
                raise InputError(f"{label} is an archive inside an archive. Unpack it first.")
            members = _unpack(archive, Path(cleanup.enter_context(tempfile.TemporaryDirectory())))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{label} cannot be unpacked ({error}). Make it again, with no password.") from None
    if len(members) > 1:  # a .json, .txt or .xml beside other data only describes it
        members = {name: path for name, path in members.items() if path.suffix in _DATA} or members
    if any(path.suffix == ".wpml" for path in members.values()):
        # DJI's template has the area of a survey, and may have no waypoints. Where it has them, it says what
        # their heights count from, which the wayline loses if it gives them above the ellipsoid.
        template, wayline = (
            b"".join(path.read_bytes() for path in members.values() if path.suffix == suffix)
            for suffix in (".kml", ".wpml")
        )
        is_ellipsoidal = b"executeHeightMode>WGS84" in wayline
        kept = ".kml" if b"Polygon>" in template or (is_ellipsoidal and b"<Point>" in template) else ".wpml"
        members = {name: path for name, path in members.items() if path.suffix == kept}
    if not members:
        raise InputError(f"{label} holds nothing that can be read. Give {formats.SUPPORTED}.")
    found = []
    for name, path in members.items():
        inner = formats.open_layers(path, f"{label}, {name.name}", fields, encoding, cleanup, is_packed=True)
        found += [(name.stem if layer == path.stem else layer, table) for layer, table in inner.items()]
    return dict(zip(distinct_names(name for name, _ in found), (table for _, table in found), strict=True))


def _check_size(archive: zipfile.ZipFile, label: str) -> None:
    """The stated sizes can be trusted, as zipfile stops there when it unpacks in chunks."""
    members = archive.infolist()
    if (
        len(members) > limits.MAX_ARCHIVE_MEMBERS
        or sum(m.file_size for m in members) > limits.MAX_UNPACKED_BYTES
    ):
        raise InputError(
            f"{label} unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES // 10**6} MB or "
            f"{limits.MAX_ARCHIVE_MEMBERS:,} files. Unpack it yourself, and keep only what is needed."
        )
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(
            f"{label} is packed in an unusual way. Unpack it, or make it again as an ordinary zip."
        )


def _scan_workbook(archive: zipfile.ZipFile, label: str) -> bool:
    """Refuse an oversized workbook before the slow parser sees it, and say whether it has formulas."""
    has_formulas, tags = False, 0
    for name in archive.namelist():
        with archive.open(name) as member:
            tail = b""
            while chunk := member.read(_CHUNK):
                tags += chunk.count(b"<") - chunk.count(b"</") if name.endswith(".xml") else 0
                has_formulas = has_formulas or re.search(rb"[<:]f[ >]", tail + chunk) is not None
                tail = chunk[-2:]
    if tags > 2 * limits.MAX_CELLS:
        raise InputError(
            f"{label} is past the limit of {limits.MAX_CELLS:,} cells. Keep only what is needed."
        )
    return has_formulas


def _unpack(archive: zipfile.ZipFile, folder: Path) -> dict[PurePosixPath, Path]:
    """The data files, under names of our own so that none can land outside the folder."""
    stems: dict[str, int] = {}
    members = {}
    for member in archive.infolist():
        name = PurePosixPath(member.filename.replace("\\", "/"))
        suffix = name.suffix.lower()
        table = name.name if re.fullmatch(r"a[0-9a-f]{8}\.gdb\w+", name.name) else ""
        if table:  # of a File Geodatabase, which is its folder
            name, suffix = PurePosixPath(name.parent.name or "geodatabase"), ".gdb"
        if member.is_dir() or suffix not in _DATA + _DATA_IF_ALONE + _SIDECARS or name.name.startswith("._"):
            continue
        path = folder / f"member{stems.setdefault(str(name.with_suffix('')).lower(), len(stems))}{suffix}"
        (path / table).parent.mkdir(exist_ok=True)
        with archive.open(member) as packed, (path / table).open("wb") as unpacked:
            while chunk := packed.read(_CHUNK):
                unpacked.write(chunk)
        if suffix not in _SIDECARS:
            members[name] = path
    return members
