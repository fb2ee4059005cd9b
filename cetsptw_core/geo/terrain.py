"""Ground heights from a raster, read a tile at a time as they are needed."""

from collections import OrderedDict

import numpy as np

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import Floats, distances
from cetsptw_core.geo.raster import Raster

_TILE = 256
_TILES_KEPT = 400


class Terrain:
    """Bilinear between cell centres, with the edge cells extended to the raster's border."""

    def __init__(self, path: str) -> None:
        self._raster = Raster(path)
        self._tiles: OrderedDict[tuple[int, int], Floats] = OrderedDict()

    def close(self) -> None:
        self._raster.close()

    def cell_m(self, lonlat: Floats) -> float:
        """The shorter side of the cells near a place."""
        column, row = (part[0] for part in self._raster.cells_at(*lonlat[None].T))
        corners = self._raster.places_of(column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
        return float(np.nan_to_num(distances(corners[0], corners[1:]).min(), nan=1.0))

    def known(self, lonlat: Floats, what: str) -> Floats:
        """Heights that must exist."""
        heights = self.heights(lonlat)
        if np.isnan(heights).any():
            lon, lat = lonlat[np.argmax(np.isnan(heights))]
            raise InputError(
                f"{self._raster.name} has no height under {what}, at latitude {lat:.6f}, "
                f"longitude {lon:.6f}. Use terrain that covers the whole flight, fill its gaps, or put a "
                "no-fly zone over them."
            )
        return heights

    def heights(self, lonlat: Floats) -> Floats:
        """Metres above sea level; NaN off the raster and next to no-data."""
        width, height = self._raster.width, self._raster.height
        columns, rows = self._raster.cells_at(*lonlat.T)
        inside = np.flatnonzero((columns >= 0) & (columns <= width) & (rows >= 0) & (rows <= height))
        x, y = np.clip(columns[inside] - 0.5, 0, width - 1), np.clip(rows[inside] - 0.5, 0, height - 1)
        tiles = (y // _TILE).astype(int) * width + (x // _TILE).astype(int)
        order = np.argsort(tiles, kind="stable")
        found = np.full(len(lonlat), np.nan)
        for part in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if len(order) else []:
            top, left = (index * _TILE for index in divmod(int(tiles[part[0]]), width))
            found[inside[part]] = _bilinear(self._tile(top, left), x[part] - left, y[part] - top)
        return found

    def _tile(self, top: int, left: int) -> Floats:
        if (top, left) not in self._tiles:
            raster = self._raster
            size = min(_TILE + 1, raster.width - left), min(_TILE + 1, raster.height - top)
            self._tiles[top, left] = raster.metres(left, top, *size)
            if len(self._tiles) > _TILES_KEPT:
                self._tiles.popitem(last=False)
        return self._tiles[top, left]


def _bilinear(cells: Floats, x: Floats, y: Floats) -> Floats:
    left, top, right, bottom = (edge(part).astype(int) for edge in (np.floor, np.ceil) for part in (x, y))
    across, down = x - left, y - top
    upper = cells[top, left] * (1 - across) + cells[top, right] * across
    lower = cells[bottom, left] * (1 - across) + cells[bottom, right] * across
    return upper * (1 - down) + lower * down
