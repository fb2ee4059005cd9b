"""Walls so small that a flight only swerves round them, as circles in a grid."""

from math import floor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.jit import Records, kernel, layout
from cetsptw_core.routing.geometry import Point

_CIRCLE = layout(floats="x y radius", integers="")
_GRID = layout(floats="west south per_cell widest", integers="")


class SmallObstacles(NamedTuple):
    circles: Records  # row by row of the grid
    starts: NDArray[np.int64]  # by row and column, the first circle there. One column more ends the row
    grid: Records


def index_small_obstacles(centres: NDArray[np.float64], radii: NDArray[np.float64]) -> SmallObstacles:
    """Sort circles into a grid, with about one to a cell."""
    circles, grid = np.zeros(len(radii), _CIRCLE), np.zeros(1, _GRID)
    if not len(radii):
        return SmallObstacles(circles, np.zeros((0, 1), np.int64), grid)
    corner, cell = centres.min(axis=0), max(np.ptp(centres, axis=0).max() / len(radii) ** 0.5, radii.max())
    columns, rows = ((centres - corner) // cell).astype(np.int64).T
    shape = rows.max() + 1, columns.max() + 2
    cells = rows * shape[1] + columns
    order = np.argsort(cells, kind="stable")
    circles["x"], circles["y"], circles["radius"] = *centres[order].T, radii[order]
    grid[0] = *corner, 1 / cell, radii.max()
    starts = np.searchsorted(cells[order], np.arange(shape[0] * shape[1])).reshape(shape)
    return SmallObstacles(circles, starts.astype(np.int64), grid)


NO_SMALL_OBSTACLES = index_small_obstacles(np.zeros((0, 2)), np.zeros(0))


@kernel
def obstacles_met(small_obstacles: SmallObstacles, start: Point, end: Point) -> int:
    """How many obstacles a leg enters. One that it starts in was counted on the leg before."""
    grid, (rows, columns), met = small_obstacles.grid[0], small_obstacles.starts.shape, 0
    dx, dy = end[0] - start[0], end[1] - start[1]
    squared, reach = dx * dx + dy * dy, grid.widest * grid.per_cell
    x, y = (start[0] - grid.west) * grid.per_cell, (start[1] - grid.south) * grid.per_cell
    across, up = dx * grid.per_cell, dy * grid.per_cell or 1e-12
    for row in range(max(0, floor(y + min(up, 0.0) - reach)), min(rows, floor(y + max(up, 0.0) + reach) + 1)):
        one = x + across * min(1.0, max(0.0, (row - reach - y) / up))
        other = x + across * min(1.0, max(0.0, (row + 1 + reach - y) / up))
        first = min(columns - 1, max(0, floor(min(one, other) - reach)))
        last = min(columns - 1, max(0, floor(max(one, other) + reach) + 1))
        for index in range(small_obstacles.starts[row, first], small_obstacles.starts[row, last]):
            circle = small_obstacles.circles[index]
            px, py, within = circle.x - start[0], circle.y - start[1], circle.radius**2
            along, aside = px * dx + py * dy, px * dy - py * dx
            crosses = (along >= 0) & (along < squared) & (aside * aside < within * squared)
            ends_in = (circle.x - end[0]) ** 2 + (circle.y - end[1]) ** 2 < within
            met += int((px * px + py * py >= within) & (crosses | ends_in))
    return met
