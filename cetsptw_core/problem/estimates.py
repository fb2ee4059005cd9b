"""Kernels that estimate what zones and slopes add to the way between every two sites."""

from math import atan2, ceil, hypot, inf

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.geo.plane import Floats
from cetsptw_core.jit import Record, Records, entry, kernel, layout
from cetsptw_core.solver.timed.spans import cruise_time

# The terrain grid's origin and cell, the band's half-width, and the aircraft.
FIGURES = layout(
    floats="west south cell room speed max_speed wind_x wind_y climb descent stop_s merge", integers=""
)
NO_WAY = 1e9
_MOST_SAMPLES = 64


@kernel
def _ground(grid: Floats, figures: Record, x: float, y: float) -> float:
    across = min(max((x - figures.west) / figures.cell, 0.0), grid.shape[1] - 1.001)
    up = min(max((y - figures.south) / figures.cell, 0.0), grid.shape[0] - 1.001)
    column, row = int(across), int(up)
    below = grid[row, column] + (across - column) * (grid[row, column + 1] - grid[row, column])
    above = grid[row + 1, column] + (across - column) * (grid[row + 1, column + 1] - grid[row + 1, column])
    return float(below + (up - row) * (above - below))


@kernel
def _slopes(grid: Floats, figures: Record, ax: float, ay: float, bx: float, by: float) -> tuple[float, int]:
    """The time that following the ground adds to a straight leg, and the waypoints that it needs."""
    length = hypot(bx - ax, by - ay)
    if len(grid) == 0 or length == 0:
        return 0.0, 0
    steps = min(_MOST_SAMPLES, ceil(length / figures.cell))
    step_time = cruise_time(figures, bx - ax, by - ay, length) / steps
    added, bends, start = 0.0, 0, 0
    base = last = _ground(grid, figures, ax, ay)
    lowest, steepest = -inf, inf
    for step in range(1, steps + 2):
        height = _ground(grid, figures, ax + (bx - ax) * step / steps, ay + (by - ay) * step / steps)
        if step > steps or not lowest <= (height - base) / (step - start) <= steepest:
            vertical = max((last - base) / figures.climb, (base - last) / figures.descent)
            added += max(0.0, vertical - step_time * (step - 1 - start))
            bends += step <= steps
            start, base, lowest, steepest = step - 1, last, -inf, inf
        # The real profile uses the whole band, which is worth about half as much room again.
        lowest = max(lowest, (height - 1.5 * figures.room - base) / (step - start))
        steepest = min(steepest, (height + 1.5 * figures.room - base) / (step - start))
        last = height
    return added, bends


@entry
def fill_detours(
    sites: Floats,
    first: int,
    last_corners: NDArray[np.int32],
    previous: NDArray[np.int32],
    corners: Floats,
    grid: Floats,
    all_figures: Records,
    table: Records,
) -> None:
    """Fill a block of rows of the table, following each way back from its end."""
    figures = all_figures[0]
    for row in range(len(last_corners)):
        for site in range(len(sites)):
            detour, corner = table[first + row, site], int(last_corners[row, site])
            detour.first = detour.last = max(corner, -1)
            x, y = sites[site, 0], sites[site, 1]
            length, time, stops = 0.0, NO_WAY if corner == -2 else 0.0, 0
            run, stop_x, stop_y, last_dx, last_dy, legs = 0.0, 0.0, 0.0, 0.0, 0.0, 0
            while True:
                at_corner = 0 <= corner < len(corners)
                from_x = corners[corner, 0] if at_corner else sites[first + row, 0]
                from_y = corners[corner, 1] if at_corner else sites[first + row, 1]
                added, bends = _slopes(grid, figures, from_x, from_y, x, y)
                dx, dy = x - from_x, y - from_y
                # Corners that follow closely and turn little are merged into one waypoint.
                turn = atan2(dx * stop_y - dy * stop_x, dx * stop_x + dy * stop_y)
                if legs == 1 or (legs > 1 and run * turn * turn > 8 * figures.merge):
                    stops, run, stop_x, stop_y = stops + 1, 0.0, last_dx, last_dy
                time, stops, legs, last_dx, last_dy = time + added, stops + bends, legs + 1, dx, dy
                if not at_corner:
                    break
                if legs > 1:
                    run, length = run + hypot(dx, dy), length + hypot(dx, dy)
                    time += cruise_time(figures, dx, dy, hypot(dx, dy))
                detour.first, x, y, corner = corner, from_x, from_y, int(previous[row, corner])
            detour.length, detour.time, detour.stops = length, time + stops * figures.stop_s, stops
