"""Finds a mission's terrain files, and makes sure that opening them reads only rasters on this computer."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cetsptw_core.errors import InputError
from cetsptw_core.model.settings import DOWNLOAD, FLAT, several
from cetsptw_core.read.settings_table import Stored
from cetsptw_core.read.source import Source
from cetsptw_core.read.text import is_remote, local_file, read_bytes
from cetsptw_core.store.mission_tables import dem_bytes

_POINTER = re.compile(rb"<(VRTDataset|GDAL_WM|WCS_GDAL|GDALTileIndex)|gdal_streamed_alg")
# What gdalbuildvrt and QGIS write for a mosaic. Other parts of a VRT can run code or open more files.
_MOSAIC = re.compile(
    r"VRTDataset|SRS|GeoTransform|VRTRasterBand|(Hide)?NoDataValue|NODATA|ColorInterp|UnitType|Offset|Scale\w*"
    r"|(Simple|Complex)Source|Source(Filename|Band|Properties)|(Src|Dst)Rect|UseMaskBand|OverviewList"
    r"|Metadata|MDI|Description|Hist\w+|BucketCount|IncludeOutOfRange|Approximate"
)


def with_terrain(
    settings: Mapping[str, Any], source: Source, stored: Stored, given: Mapping[str, Any], crs: Any
) -> dict[str, Any]:
    """The settings, with any terrain files as ones that exist. A plan's own copy stands in for its own."""
    files, settings = several(settings["dem"]), dict(settings)
    if files in ((FLAT,), (DOWNLOAD,)):
        of_a_raster = ("dem_unit", "dem_crs", "sea_level") if "dem" in given else ()
        return {name: value for name, value in settings.items() if name in given or name not in of_a_raster}
    if "dem" in given:
        if {Path(file).name for file in files} != {
            Path(file).name for file in several(stored.settings.get("dem"))
        }:
            # What the file says of its own terrain does not hold for another.
            settings = {
                name: value
                for name, value in settings.items()
                if name in given or name not in ("dem_unit", "dem_crs")
            }
    elif source.has_terrain:
        found = all(not is_remote(file) and os.path.isfile(file) for file in files)  # noqa: PTH113
        if not found or stored.dem_bytes == "0" or stored.dem_bytes not in (None, dem_bytes(files)):
            return settings | {"dem": str(source.file)}
    settings["dem"] = files = tuple(str(local_raster(file)) for file in files)
    if crs is not None and "dem_crs" not in settings and not any(map(_states_its_crs, files)):
        settings["dem_crs"] = crs if isinstance(crs, str) else str(crs)
    return settings


def _states_its_crs(file: str) -> bool:
    import rasterio

    try:
        with rasterio.open(file) as raster:
            return bool(raster.crs)
    except rasterio.errors.RasterioError:
        return True  # it says what is wrong with it when it is used


def local_raster(path: str) -> Path:
    """The path of a raster, or of a VRT that is a plain mosaic of rasters."""
    file = local_file(path, "terrain file")
    if _points_elsewhere(file):
        try:
            tiles = [local_file(tile, "tile") for tile in _mosaic_tiles(file)]
        except InputError as error:
            raise InputError(f"{file.name} points at other rasters. {error}") from None
        if not tiles or any(map(_points_elsewhere, tiles)):
            raise InputError(
                f"{file.name} points at other rasters, but is no plain mosaic. Save it as a GeoTIFF."
            )
    return file


def _points_elsewhere(file: Path) -> bool:
    return _POINTER.search(read_bytes(file, 4096)) is not None


def _mosaic_tiles(file: Path) -> list[str]:
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        elements = list(fromstring(read_bytes(file), forbid_dtd=True).iter())
    except (ParseError, ValueError):
        return []
    tiles = []
    for element in elements:
        attributes = {name.lower(): value for name, value in element.attrib.items()}
        if not _MOSAIC.fullmatch(element.tag) or {"subclass", "sourcefilename"} & set(attributes):
            return []
        if element.tag == "SourceFilename":
            name = element.text or ""
            is_beside = attributes.get("relativetovrt") == "1" and not is_remote(name)
            tiles.append(str(file.parent / name) if is_beside else name)
    return tiles
