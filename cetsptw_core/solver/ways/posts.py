"""Walls so small that a flight only swerves round them, as circles in a grid."""

from math import floor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.jit import Records, kernel, layout
from cetsptw_core.solver.geometry import Point

_POST = layout(floats="x y radius", integers="")
_GRID = layout(floats="west south per_cell widest", integers="")


class Posts(NamedTuple):
    circles: Records  # row by row of the grid
    starts: NDArray[np.int64]  # by row and column, the first circle there. One column more ends the row
    grid: Records


def index_posts(centres: NDArray[np.float64], radii: NDArray[np.float64]) -> Posts:
    """With about one to a cell."""
    circles, grid = np.zeros(len(radii), _POST), np.zeros(1, _GRID)
    if not len(radii):
        return Posts(circles, np.zeros((0, 1), np.int64), grid)
    corner, cell = centres.min(axis=0), max(np.ptp(centres, axis=0).max() / len(radii) ** 0.5, radii.max())
    columns, rows = ((centres - corner) // cell).astype(np.int64).T
    shape = rows.max() + 1, columns.max() + 2
    cells = rows * shape[1] + columns
    order = np.argsort(cells, kind="stable")
    circles["x"], circles["y"], circles["radius"] = *centres[order].T, radii[order]
    grid[0] = *corner, 1 / cell, radii.max()
    starts = np.searchsorted(cells[order], np.arange(shape[0] * shape[1])).reshape(shape)
    return Posts(circles, starts.astype(np.int64), grid)


NO_POSTS = index_posts(np.zeros((0, 2)), np.zeros(0))


@kernel
def posts_met(posts: Posts, start: Point, end: Point) -> int:
    """How many a leg enters, so that a path through one meets it once, wherever its legs end."""
    grid, (rows, columns), met = posts.grid[0], posts.starts.shape, 0
    dx, dy = end[0] - start[0], end[1] - start[1]
    squared, reach = dx * dx + dy * dy, grid.widest * grid.per_cell
    x, y = (start[0] - grid.west) * grid.per_cell, (start[1] - grid.south) * grid.per_cell
    across, up = dx * grid.per_cell, dy * grid.per_cell or 1e-12
    for row in range(max(0, floor(y + min(up, 0.0) - reach)), min(rows, floor(y + max(up, 0.0) + reach) + 1)):
        one = x + across * min(1.0, max(0.0, (row - reach - y) / up))
        other = x + across * min(1.0, max(0.0, (row + 1 + reach - y) / up))
        first = min(columns - 1, max(0, floor(min(one, other) - reach)))
        last = min(columns - 1, max(0, floor(max(one, other) + reach) + 1))
        for index in range(posts.starts[row, first], posts.starts[row, last]):
            post = posts.circles[index]
            px, py, within = post.x - start[0], post.y - start[1], post.radius**2
            along, aside = px * dx + py * dy, px * dy - py * dx
            crosses = (along >= 0) & (along < squared) & (aside * aside < within * squared)
            ends_in = (post.x - end[0]) ** 2 + (post.y - end[1]) ** 2 < within
            met += int((px * px + py * py >= within) & (crosses | ends_in))
    return met
