"""Move hitting points next to zones to their best places in all the free airspace, which is no disk."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from cetsptw_core.geo.plane import Floats
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.geometry import best_point
from cetsptw_core.solver.problem import Route, Tour

_PASSES = 4
_GAIN_M = 0.02


def shorten_near_zones(prepared: Prepared, route: Route, spent: Callable[[], bool]) -> Route:
    """A route in the same order that is no longer. It ignores time, so must be flown to be trusted."""
    return tuple(_shorten_tour(prepared, tour, spent) for tour in route)


def _shorten_tour(prepared: Prepared, tour: Tour, spent: Callable[[], bool]) -> Tour:
    problem, airspace = prepared.problem, prepared.sites.broad_airspace
    starts, ends = problem.legs(tour)
    path = np.vstack([starts[0], ends])
    across = starts - path[:-1]  # of lanes
    bent = ~airspace.clear_legs(np.stack([starts, ends], axis=1).reshape(-1, 2))[::2] | (
        problem.detours_on(tour)["bent"] > 0
    )
    pending = set(np.flatnonzero(bent[:-1] | bent[1:] | np.isin(tour.order, list(prepared.sites.regions))))
    for _ in range(_PASSES):
        moved = set()
        for place in sorted(pending):
            if spent():
                break
            better = _better_point(
                prepared, int(tour.order[place]), path[place] + across[place], *path[place + 1 : place + 3]
            )
            if better is not None:
                path[place + 1] = better
                moved |= {place - 1, place + 1}
        pending = moved - {-1, len(tour.order)}
    return replace(tour, points=path[1:-1])


def _better_point(
    prepared: Prepared, site: int, before: Floats, here: Floats, after: Floats
) -> Floats | None:
    sites, airspace = prepared.sites, prepared.sites.broad_airspace
    region = sites.regions.get(site)
    centre, radius = (
        (sites.middles[site], sites.reach[site] - 0.02)
        if region
        else (sites.centres[site], sites.radii[site])
    )
    if radius <= 0:
        return None
    # The best point of the disk between the present corners, and on each leg of the way that skips the site.
    legs = [
        (
            np.vstack([before, airspace.path(before, here)])[-1],
            np.vstack([airspace.path(here, after), after])[0],
        )
    ]
    skipping = np.vstack([before, airspace.path(before, after), after])
    legs += itertools.pairwise(skipping)
    points = np.array([best_point(tuple(a), tuple(b), tuple(centre), radius) for a, b in legs])
    if region:
        rim = shapely.get_coordinates(shapely.segmentize(region.boundary, radius / 20))
        points = np.vstack([points[shapely.intersects_xy(airspace.free, *points.T)], rim])
    points = np.vstack([here, points])
    lengths = airspace.lengths(before, points) + airspace.lengths(after, points)
    return points[np.argmin(lengths)] if lengths.min() < lengths[0] - _GAIN_M else None
