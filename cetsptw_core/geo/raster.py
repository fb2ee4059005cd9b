"""The one way in for terrain: what a raster's cells mean, and where they are."""

from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio.errors import RasterioError
from rasterio.windows import Window

from cetsptw_core.errors import InputError

Floats = NDArray[np.float64]

_EARTHLY_M = (-500, 9000)  # anything else is a no-data value that the file does not declare


class Raster:
    """An open terrain file. Columns and rows are fractional, and count from its corner."""

    def __init__(self, path: str) -> None:
        self.name = Path(path).name
        try:
            self._file = file = rasterio.open(path)
        except RasterioError as error:
            raise InputError(
                f"{path}: cannot be read as terrain ({error}). Restore that file, or give --dem a raster."
            ) from error
        if not file.crs:
            file.close()
            raise InputError(f"{path}: the terrain has no CRS. Assign it one, for example in QGIS.")
        self.width, self.height, self.crs, self.transform = file.width, file.height, file.crs, file.transform
        self._from_degrees = _transformer(file.crs.to_wkt())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def metres(self, column: int, row: int, width: int, height: int) -> Floats:
        """A block of cells as metres above sea level, with NaN where there is no ground."""
        try:
            cells = self._file.read(1, window=Window(column, row, width, height), masked=True)
        except RasterioError as error:
            raise InputError(f"{self.name} is damaged ({error}). Make or fetch it again.") from error
        cells = cells.astype(float).filled(np.nan) * self._file.scales[0] + self._file.offsets[0]
        return np.where((cells > _EARTHLY_M[0]) & (cells < _EARTHLY_M[1]), cells, np.nan)

    def cells_at(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        # pyproj takes an array of one element for a scalar, which NumPy deprecates.
        given = (lon, lat) if len(lon) > 1 else (list(lon), list(lat))
        x, y = map(np.array, self._from_degrees.transform(*given))
        if self.crs.is_geographic:  # a raster may run past the antimeridian
            west = min(self._file.bounds.left, self._file.bounds.right)
            x = west + (x - west) % 360
        with np.errstate(invalid="ignore"):  # a point outside the CRS's reach is infinite
            return _apply(~self.transform, x, y)

    def places_of(self, columns: Floats, rows: Floats) -> Floats:
        """Rows of (lon, lat)."""
        x, y = _apply(self.transform, columns, rows)
        return np.column_stack(self._from_degrees.transform(x, y, direction="INVERSE"))


@lru_cache(maxsize=8)
def _transformer(wkt: str) -> Transformer:
    return Transformer.from_crs("EPSG:4326", wkt, always_xy=True)


def _apply(matrix: rasterio.Affine, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Spelled out, since the operator for this differs between versions of `affine`."""
    return matrix.a * x + matrix.b * y + matrix.c, matrix.d * x + matrix.e * y + matrix.f
