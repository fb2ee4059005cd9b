"""The one way in for terrain: a mission's files as one grid of ground heights in metres."""

from contextlib import AbstractContextManager, ExitStack
from functools import lru_cache
from typing import Self

import numpy as np
from pyproj import Transformer
from rasterio.windows import Window, intersect, union

from cetsptw_core.geo.plane import Floats, distances
from cetsptw_core.geo.tiles import Tile, apply, moved
from cetsptw_core.model import Mission
from cetsptw_core.open_files import shared

# The greatest steps between neighbouring cells that are taken for ground: in metres, and in cell widths.
_ANY_STEP = 300.0, 5.0
_STEP_TO_WATER = 60.0, 1.5  # more, and the gap is a void in the hills
_STEP_TO_A_FILL = 30.0, 1.0  # down to exactly 0 or below, as files mark what they do not know


class Raster:
    """Columns and rows are fractional, and count from the corner. Where files overlap, the finest counts."""

    def __init__(self, mission: Mission) -> None:
        settings, self._sea = mission.settings, mission.settings.sea_level
        with ExitStack() as opened:
            tiles = [Tile(path, settings, opened) for path in settings.terrain_files]
            self.tiles = sorted(tiles, key=lambda tile: (round(tile.cell_size, 3), tile.name))
            base = self.tiles[0]
            for tile in self.tiles[1:]:
                tile.lay_on(base)
            self._whole = whole = union(*(tile.window for tile in tiles))
            self.name, self.crs = (
                ", ".join(tile.name for tile in tiles[:3]) + ", …" * (len(tiles) > 3),
                base.crs,
            )
            self.width, self.height = int(whole.width), int(whole.height)
            self.transform = moved(base.file.transform, whole.col_off, whole.row_off)
            self._from_degrees = _transformer(self.crs.to_wkt())
            self.models = sorted({model for tile in tiles for model in tile.models})
            self.is_copernicus = all(tile.models for tile in tiles)
            if self.is_copernicus:
                self.name = " and ".join(f"Copernicus GLO-{model}" for model in self.models)
            self._is_screened = (len(tiles) == 1 or self.is_copernicus) and all(t.is_screened for t in tiles)
            home = np.array([mission.home.lon, mission.home.lat])
            self._cell_m, self._home_is_at_0 = (
                max(self.cell_sides_m(home)),
                (self.stated_near(home) == 0).any(),
            )
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def metres(self, column: int, row: int, width: int, height: int) -> Floats:
        """A block of cells as metres above sea level, with NaN where there is no ground.

        So is the rim of whatever is plainly not ground. No flight can get into it without crossing that.
        """
        if self._is_screened:
            return self._stated(column, row, width, height)[0]
        cells, covered = self._stated(column - 1, row - 1, width + 2, height + 2)
        if self._sea is None:
            doubtful, greatest = (cells < 0) | ((cells == 0) & ~self._home_is_at_0), _STEP_TO_A_FILL
        else:
            doubtful, greatest = covered & ~(cells >= self._sea), _STEP_TO_WATER
            cells[doubtful] = self._sea
        inner = cells[1:-1, 1:-1]
        rises = np.stack([cells[:-2, 1:-1], cells[2:, 1:-1], cells[1:-1, :-2], cells[1:-1, 2:]]) - inner
        false = (np.abs(rises) > self._step_m(_ANY_STEP)).any(axis=0)
        false |= doubtful[1:-1, 1:-1] & (rises > self._step_m(greatest)).any(axis=0)
        return np.where(false, np.nan, inner)

    def stated_near(self, lonlat: Floats, cells: int = 0) -> Floats:
        """What the files say round a place, however unlikely."""
        column, row = np.nan_to_num(self.cells_at(*lonlat[None].T), nan=-9).clip(-9, 2**31)[:, 0]
        return self._stated(int(column // 1) - cells, int(row // 1) - cells, 2 * cells + 1, 2 * cells + 1)[0]

    def cell_sides_m(self, lonlat: Floats) -> Floats:
        column, row = (part[0] for part in self.cells_at(*lonlat[None].T))
        with np.errstate(invalid="ignore"):
            corners = self.places_of(column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
        return np.nan_to_num(distances(corners[0], corners[1:]), nan=1.0)

    def cells_at(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        # pyproj takes an array of one element for a scalar, which NumPy deprecates.
        given = (lon, lat) if len(lon) > 1 else (list(lon), list(lat))
        x, y = map(np.array, self._from_degrees.transform(*given))
        if self.crs.is_geographic:  # a raster may run past the antimeridian
            middle = apply(self.transform, self.width / 2, self.height / 2)[0]
            x = middle + (x - middle + 180) % 360 - 180
        with np.errstate(invalid="ignore"):  # a point outside the CRS's reach is infinite
            return apply(~self.transform, x, y)

    def places_of(self, columns: Floats, rows: Floats) -> Floats:
        """Rows of (lon, lat)."""
        x, y = apply(self.transform, columns, rows)
        return np.column_stack(self._from_degrees.transform(x, y, direction="INVERSE"))

    def _step_m(self, step: tuple[float, float]) -> float:
        return max(step[0], step[1] * self._cell_m)

    def _stated(self, column: int, row: int, width: int, height: int) -> tuple[Floats, np.ndarray]:
        """The cells, and which of them some file covers."""
        left, top = int(column + self._whole.col_off), int(row + self._whole.row_off)
        wanted = Window(left, top, width, height)
        cells, covered = np.full((height, width), np.nan), np.zeros((height, width), bool)
        for tile in (tile for tile in self.tiles if intersect(tile.window, wanted)):
            part = tile.window.intersection(wanted)
            there = Window(part.col_off - left, part.row_off - top, part.width, part.height).toslices()
            cells[there] = np.where(np.isnan(cells[there]), tile.metres(part), cells[there])
            covered[there] = True
        return cells, covered


def open_raster(mission: Mission) -> AbstractContextManager[Raster]:
    settings = mission.settings
    key = settings.terrain_files, settings.dem_unit, settings.dem_crs, settings.sea_level, mission.home
    return shared(key, lambda: Raster(mission))


@lru_cache(maxsize=8)
def _transformer(wkt: str) -> Transformer:
    return Transformer.from_crs("EPSG:4326", wkt, always_xy=True)
