"""The table that tells the solver how zones and terrain change the way between sites."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import Floats
from cetsptw_core.geo.zones import MERGE_M, Airspace
from cetsptw_core.jit import records
from cetsptw_core.problem.estimates import FIGURES, fill_detours
from cetsptw_core.problem.geography import Geography
from cetsptw_core.solver.problem import DETOUR

MOST_SITES = 5_000  # the table holds every pair
_GRID_CELLS = 400


def detour_table(geography: Geography, airspace: Airspace, sites: Floats) -> np.ndarray:
    if len(sites) - 2 > MOST_SITES:
        raise InputError(
            f"With terrain or zones in the way, the limit is {MOST_SITES:,} targets and survey disks, "
            f"and this mission has {len(sites) - 2:,}. Plan it in parts, or raise the range of its areas."
        )
    motion, figures = geography.motion, records(1, FIGURES)
    for name in ("speed", "max_speed", "climb", "descent"):
        figures[name] = getattr(motion, name)
    figures.stop_s = motion.turn_s[len(motion.turn_s) // 2]
    (figures.wind_x, figures.wind_y), figures.room, figures.merge = motion.wind, geography.band(1)[1], MERGE_M
    grid = np.zeros((0, 0))
    if geography.terrain:
        grid, (figures.west, figures.south), figures.cell = _ground_grid(geography, sites)
    table = np.zeros((len(sites), len(sites)), DETOUR)
    for first, last_corners, previous in airspace.trees(sites):
        fill_detours(sites, first, last_corners, previous, airspace.corners, grid, np.asarray(figures), table)
    return table


def _ground_grid(geography: Geography, sites: Floats) -> tuple[Floats, Floats, float]:
    """The terrain round the sites, coarse enough to look up millions of times; its origin; its cell."""
    assert geography.terrain
    geography.ground(geography.ends[:1], "home")
    width = float(np.ptp(sites, axis=0).max()) + 10
    low, high = sites.min(axis=0) - 0.1 * width, sites.max(axis=0) + 0.1 * width
    cell = min(width / 20, max(width / _GRID_CELLS, geography.terrain.cell_m(geography.ends[0]) / 4))
    x, y = np.meshgrid(*(np.arange(a, b + cell, cell) for a, b in zip(low, high, strict=True)))
    grid = geography.terrain.heights(
        geography.plane.unproject(np.column_stack([x.ravel(), y.ravel()]))
    ).reshape(x.shape)
    # Gaps matter only under the flight, where they are reported.
    nearest = distance_transform_edt(np.isnan(grid), return_distances=False, return_indices=True)
    return np.nan_to_num(grid[tuple(nearest)]), low, cell
