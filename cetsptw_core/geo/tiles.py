"""One terrain file: what its numbers are, and its cells on the grid that all the files share."""

import json
from contextlib import ExitStack
from math import ceil, floor
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.warp import transform_bounds
from rasterio.windows import Window

from cetsptw_core.errors import InputError
from cetsptw_core.geo.copernicus import model_of, notices
from cetsptw_core.model.settings import Settings

Floats = NDArray[np.float64]
COPY_TAG = "CETSPTW_COPY"
_FOOT, _SURVEY_FOOT = 0.3048, 1200 / 3937
_UNITS = {
    name: size
    for names, size in {
        "m metre metres meter meters masl mamsl": 1.0,
        "ft foot feet internationalfoot internationalfeet footintl": _FOOT,
        "usft ftus footus ussurveyfoot ussurveyfeet usfoot usfeet": _SURVEY_FOOT,
        "dm decimetre decimetres decimeter decimeters": 0.1,
        "cm centimetre centimetres centimeter centimeters": 0.01,
        "mm millimetre millimetres millimeter millimeters": 0.001,
    }.items()
    for name in names.split()
}
_EARTHLY_M = (-500, 9000)  # anything else is a no-data value that the file does not declare
_COLOURS = {ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.palette}


class Tile:
    """`fault` says why a new flight must not be planned on it. A stored plan can still be read with it."""

    def __init__(self, path: str, settings: Settings, opened: ExitStack) -> None:
        self.name, self._opened = Path(path).name, opened
        try:
            self.file = self._view = file = opened.enter_context(rasterio.open(path))
        except RasterioError as error:
            raise InputError(
                f"{path}: cannot be read as terrain ({error}). Restore that file, or give --dem a raster."
            ) from error
        if not file.count or file.transform.is_identity:
            raise InputError(f"{path} is not one raster with a place on the map. Give --dem one that is.")
        # A plan's own copy is in metres and has its CRS, whatever the settings say of the original.
        copied = json.loads(file.tags().get(COPY_TAG, "{}"))
        stated_crs = None if copied else settings.dem_crs
        # The Copernicus models that it is made of. Those have no fill values and no sea floor to screen out.
        self.models: list[int] = (
            copied.get("copernicus", []) if copied else list(filter(None, [model_of(self.name)]))
        )
        self.is_screened = bool(copied or self.models) and copied.get("sea_level") == settings.sea_level
        if not (stated_crs or file.crs):
            raise InputError(f"{path}: the terrain has no CRS. Give it with --dem-crs, such as EPSG:4326.")
        try:
            whole = CRS.from_user_input(stated_crs or file.crs.to_wkt())
        except CRSError:
            raise InputError(
                f"--dem-crs {settings.dem_crs!r} is not known. Give one like EPSG:4326."
            ) from None
        self.crs = rasterio.CRS.from_wkt(whole.to_2d().to_wkt())
        self.fault: str | None = None
        self.note: str | None = None
        self._unit = 1.0 if copied else self._read_unit(whole, settings.dem_unit)
        if copied and (copied.get("unit"), copied.get("crs")) != (settings.dem_unit, settings.dem_crs):
            self.fault = (
                None
                if settings.dem_unit is settings.dem_crs is None
                else (
                    "holds a converted copy of the terrain. To change its unit or CRS, give --dem "
                    "the original"
                )
            )
        self.window = Window(0, 0, file.width, file.height)  # on the shared grid

    @property
    def cell_size(self) -> float:
        """Roughly in metres, to find the finest."""
        return float(min(self.file.res) * (111_000 if self.crs.is_geographic else self.crs.units_factor[1]))

    def lay_on(self, base: "Tile") -> None:
        """Take the other's grid, by resampling where the cells do not already line up."""
        file, grid = self.file, base.file.transform
        # Tiles on the two sides of the antimeridian are neighbours.
        are_degrees = self.crs == base.crs and self.crs.is_geographic
        turn = 360 * round((grid.c - file.transform.c) / 360) if are_degrees else 0
        own = rasterio.Affine(*file.transform[:2], file.transform.c + turn, *file.transform[3:6])
        column, row = apply(~grid, own.c, own.f)
        same = [file.transform[part] for part in (0, 1, 3, 4)], [grid[part] for part in (0, 1, 3, 4)]
        in_step = max(abs(column - round(column)), abs(row - round(row))) < 0.01
        if self.crs == base.crs and np.allclose(*same, rtol=1e-7, atol=0) and in_step:
            self.window = Window(round(column), round(row), file.width, file.height)
            return
        west, south, east, north = transform_bounds(self.crs, base.crs, *file.bounds)
        columns, rows = apply(~grid, turn + np.array([west, west, east, east]), np.array([south, north] * 2))
        if not np.isfinite(columns + rows).all() or np.ptp([columns, rows], axis=1).max() > 2**30:
            raise InputError(f"{self.name} and {base.name} cannot be joined. Give --dem tiles of one place.")
        left, top = floor(columns.min()), floor(rows.min())
        self.window = Window(left, top, ceil(columns.max()) - left, ceil(rows.max()) - top)
        self._view = self._opened.enter_context(
            WarpedVRT(
                file,
                src_crs=self.crs,
                src_transform=own,
                crs=base.crs,
                transform=moved(grid, left, top),
                width=self.window.width,
                height=self.window.height,
                resampling=Resampling.bilinear,
                dtype="float32",
                nodata=np.nan,
            )
        )

    def metres(self, wanted: Window) -> Floats:
        """Cells of the shared grid that are all inside `window`, with NaN for gaps."""
        corner = wanted.col_off - self.window.col_off, wanted.row_off - self.window.row_off
        try:
            cells = self._view.read(1, window=Window(*corner, wanted.width, wanted.height), masked=True)
        except RasterioError as error:
            raise InputError(f"{self.name} is damaged ({error}). Make or fetch it again.") from error
        cells = (cells.astype(float).filled(np.nan) * self.file.scales[0] + self.file.offsets[0]) * self._unit
        return np.where((cells > _EARTHLY_M[0]) & (cells < _EARTHLY_M[1]), cells, np.nan)

    def _read_unit(self, crs: CRS, given: str | None) -> float:
        file, upright = self.file, crs.axis_info[2:3]
        word = "".join(filter(str.isalpha, (file.units[0] or "").lower()))
        stated = {_UNITS[word]} if word in _UNITS else set()
        stated |= {axis.unit_conversion_factor for axis in upright}
        is_bytes = file.dtypes[0] == "uint8" and file.scales[0] == 1
        ask = "Give --dem-unit m or --dem-unit ft"
        if _COLOURS & set(file.colorinterp) or (is_bytes and file.count > 2):
            self.fault = "is a picture in colours, not heights. Give --dem the elevation model behind it"
        elif any(axis.direction == "down" for axis in upright):
            self.fault = "holds depths, not heights. Give --dem an elevation model"
        elif given:
            size = _UNITS[given]
            if any(abs(other / size - 1) > 1e-3 for other in stated):
                self.note = f"{self.name} states another unit, but is read in {given}, as --dem-unit says."
            return size
        elif stated and max(stated) > 1.001 * min(stated):
            self.fault = f"states two different units for its heights. {ask}"
        elif stated:
            size = min(stated)
            self.note = None if size == 1 else f"{self.name} is in units of {size:.4g} m, and was converted."
            return size
        elif word not in ("", "unknown", "none", "unspecified"):
            self.fault = (
                f"is in {file.units[0]!r}, which is no known unit of height. {ask} if it holds heights"
            )
        elif is_bytes:
            self.fault = (
                f"has only 256 shades, so it looks like a picture, not heights. {ask} if it holds heights"
            )
        elif crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
            self.fault = (
                f"is mapped in {crs.axis_info[0].unit_name}, and does not say what its heights are in. {ask}"
            )
        return 1.0


def copy_tags(settings: Settings, models: list[int]) -> dict[str, str]:
    """For a copy of the ground as these settings read it, which is made of those Copernicus models."""
    read_with = {"unit": settings.dem_unit, "crs": settings.dem_crs, "sea_level": settings.sea_level}
    credit = {"TIFFTAG_COPYRIGHT": " ".join(notices(models))} if models else {}
    return {COPY_TAG: json.dumps(read_with | {"copernicus": models})} | credit


def apply(matrix: rasterio.Affine, x: Any, y: Any) -> tuple[Any, Any]:
    """Spelled out, since the operator for this differs between versions of `affine`."""
    return matrix.a * x + matrix.b * y + matrix.c, matrix.d * x + matrix.e * y + matrix.f


def moved(grid: rasterio.Affine, column: int, row: int) -> rasterio.Affine:
    x, y = apply(grid, column, row)
    return rasterio.Affine(grid.a, grid.b, x, grid.d, grid.e, y)
