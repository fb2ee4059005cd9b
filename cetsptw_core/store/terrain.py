"""Copies the part of the terrain that a mission uses into a GeoPackage, cell for cell."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import shapely
from rasterio.windows import Window
from shapely import Geometry

from cetsptw_core.geo.plane import around
from cetsptw_core.geo.raster import Raster, open_raster
from cetsptw_core.geo.tiles import copy_tags
from cetsptw_core.model import Mission
from cetsptw_core.polygons import segmentized

_TILE = 256
_MOST_TILES = 256  # past this, tiles far from the targets and the flight are left empty
_SURROUND_M = 300.0  # room for a pilot's edits, and for a new plan to take another way
_SURROUND_CELLS = 2
_NO_DATA = -32768.0
_SAMPLE_DEGREES = 0.0002
_METRES_PER_DEGREE = 111_000
_BEARINGS = np.arange(0.0, 360, 45)


def copy_terrain(mission: Mission, paths: Sequence[Geometry] | None, destination: Path) -> bool:
    """Start a GeoPackage with the raster table `terrain`. False if the raster is rotated, which it cannot be.

    `paths` are the flights. Before there are any, all that a flight might cross is copied.
    """
    assert mission.settings.terrain_files
    with open_raster(mission) as source:
        if source.transform.b or source.transform.d or source.transform.a < 0:
            return False
        cells = _cells_used(source, mission, _zones_in_the_way(mission) if paths is None else paths)
        if not len(cells):
            return False
        first = np.maximum(cells.min(axis=0) - _SURROUND_CELLS, 0)
        beyond = np.minimum(cells.max(axis=0) + _SURROUND_CELLS + 1, (source.width, source.height))
        whole = Window(*first.tolist(), *(beyond - first).tolist())
        _copy(
            source,
            whole,
            _tiles(whole, None if paths is None else cells - first),
            copy_tags(mission.settings, source.models),
            destination,
        )
    # rasterio's `nodata` does not reach a GeoPackage's own table.
    with closing(sqlite3.connect(destination)) as database, database:
        database.execute("UPDATE gpkg_2d_gridded_coverage_ancillary SET data_null = ?", [_NO_DATA])
    return True


def _copy(
    source: Raster, whole: Window, tiles: Iterator[Window], tags: dict[str, str], destination: Path
) -> None:
    """Built in memory, since rasterio does not notice a tile that a full disk has lost."""
    grid = source.transform
    west, edge = grid.c + grid.a * whole.col_off, grid.f + grid.e * whole.row_off
    north_up = rasterio.Affine(grid.a, 0, west, 0, -abs(grid.e), max(edge, edge + grid.e * whole.height))
    layout = {"width": whole.width, "height": whole.height, "crs": source.crs, "transform": north_up}
    options = {"RASTER_TABLE": "terrain", "TILE_FORMAT": "TIFF", "VERSION": "1.2"}
    with rasterio.MemoryFile() as memory:
        draft = f"{memory.name}.gpkg"  # the driver refuses the empty file itself; its folder goes with it
        with rasterio.open(draft, "w", driver="GPKG", count=1, dtype="float32", **layout, **options) as copy:
            copy.update_tags(**tags)
            for tile in tiles:
                column, row, width, height = tile.flatten()
                heights = source.metres(whole.col_off + column, whole.row_off + row, width, height)
                heights = np.nan_to_num(heights, nan=_NO_DATA)
                if grid.e > 0:  # a GeoPackage's rows run from north to south
                    heights, row = heights[::-1], whole.height - row - height
                copy.write(heights.astype("float32"), 1, window=Window(column, row, width, height))
        try:
            rasterio.shutil.copyfiles(draft, destination)
        except Exception as error:  # GDAL's errors have no public class
            raise OSError(str(error)) from error


def _zones_in_the_way(mission: Mission) -> list[Geometry]:
    """The outlines that a flight might have to go round, one detour leading to the next."""
    site = shapely.geometrycollections([*_pads(mission), *(target.geometry for target in mission.targets)])
    kept = (mission.settings.clearance + mission.margin_m) / _METRES_PER_DEGREE
    kept /= max(np.cos(np.radians(mission.home.lat)), 0.01)
    zones = shapely.buffer(
        np.array(
            [zone.geometry for zone in mission.zones] + [each.geometry for each in mission.obstacles], object
        ),
        kept,
        quad_segs=2,
    )
    met = np.zeros(len(zones), bool)
    while True:
        reached = shapely.intersects(zones, shapely.geometrycollections([site, *zones[met]]).envelope)
        if (reached == met).all():
            return list(zones[met])
        met = reached


def _pads(mission: Mission) -> list[Geometry]:
    return [
        shapely.Point(pad.lon, pad.lat)
        for pad in (mission.home, mission.landing, *mission.launch_sites)
        if pad
    ]


def _cells_used(source: Raster, mission: Mission, paths: Sequence[Geometry]) -> np.ndarray:
    """Columns and rows of cells on and round the targets, the pads and the paths."""
    pads = _pads(mission)
    shapes = [*(target.geometry for target in mission.targets), *pads, *paths]
    reach = (
        np.array(
            [
                *(mission.range_of(t) + mission.width_of(t) / 2 for t in mission.targets),
                *[0.0] * (len(pads) + len(paths)),
            ]
        )
        + _SURROUND_M
    )
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    rings = around(corners, _BEARINGS, reach[owner]).reshape(-1, 2)
    # A sortie whose only visit is above home has no length to divide.
    along = shapely.get_coordinates(segmentized([s for s in shapes if s.length], _SAMPLE_DEGREES))
    cells = np.column_stack(source.cells_at(*np.vstack([rings, along]).T))
    return np.clip(cells[np.isfinite(cells).all(axis=1)], 0, (source.width - 1, source.height - 1)).astype(
        int
    )


def _tiles(whole: Window, cells: np.ndarray | None) -> Iterator[Window]:
    across, down = range(-(-whole.width // _TILE)), range(-(-whole.height // _TILE))
    if cells is None or len(across) * len(down) <= _MOST_TILES:
        wanted = set(product(across, down))
    else:
        touched = np.unique(cells // _TILE, axis=0).tolist()
        wanted = {(x + i, y + j) for x, y in touched for i, j in product((-1, 0, 1), repeat=2)}
    for x, y in sorted(wanted):
        if x in across and y in down:
            yield Window(x * _TILE, y * _TILE, _TILE, _TILE).intersection(
                Window(0, 0, whole.width, whole.height)
            )
