"""A wind farm from launch sites on a grid, against sending each turbine to its nearest."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import shapely

from benchmarks.field import mcbride_lake
from benchmarks.tables import print_table
from cetsptw_core import InputError, LaunchSite, Mission, Plan, Position, plan
from cetsptw_core.geo.plane import Floats, Plane, distances

_GRID_M, _SIGHT_M = 700, 800


def print_day(data: Path) -> None:
    farm = mcbride_lake(data, max_distance=_SIGHT_M)
    plane = Plane(farm.home.lon, farm.home.lat)
    turbines = plane.project(shapely.get_coordinates([target.geometry for target in farm.targets]))
    (west, south), (east, north) = turbines.min(axis=0), turbines.max(axis=0) + _GRID_M
    grid = np.mgrid[west:east:_GRID_M, south:north:_GRID_M].reshape(2, -1).T
    sites = [
        LaunchSite(name=f"S{n}", lon=lon, lat=lat)
        for n, (lon, lat) in enumerate(plane.unproject(grid).tolist(), 1)
    ]
    together = plan(replace(farm, launch_sites=tuple(sites)))
    rows = [_row(f"Chosen among {len(sites)} sites", [together], together.duration_s)]

    usable = np.array([_can_launch(farm, site) for site in sites])
    nearest = np.where(usable, np.linalg.norm(turbines[:, None] - grid, axis=2), np.inf).argmin(axis=1)
    alone = [
        plan(replace(_from(farm, sites[site]), targets=tuple(_others_out_of_reach(farm, nearest == site))))
        for site in np.unique(nearest)
    ]
    ground_s = (len(alone) - 1) * farm.aircraft.swap_s + farm.drive_s_per_m * _shortest_drive(
        grid[np.unique(nearest)]
    )
    rows.append(
        _row("Each turbine from its nearest site", alone, sum(each.duration_s for each in alone) + ground_s)
    )
    print_table(["Plan", "Served", "Sites", "Sorties", "Flown", "Farthest from its site", "The day"], rows)


def _from(farm: Mission, site: LaunchSite) -> Mission:
    return replace(farm, home=Position(lon=site.lon, lat=site.lat))


def _others_out_of_reach(farm: Mission, kept: np.ndarray) -> list:
    """The other turbines stay as obstacles, with a range inside their stand-off."""
    return [
        target if keep else replace(target, range_m=1.0)
        for target, keep in zip(farm.targets, kept, strict=True)
    ]


def _can_launch(farm: Mission, site: LaunchSite) -> bool:
    try:
        plan(
            replace(
                _from(farm, site),
                targets=tuple(_others_out_of_reach(farm, np.zeros(len(farm.targets), bool))),
            )
        )
    except InputError:
        return False
    return True


def _shortest_drive(places: Floats) -> float:
    """An open path through them all, by 2-opt from every start."""
    best = np.inf
    for first in range(len(places)):
        path, gained = np.roll(places, -first, axis=0), True
        while gained:
            gained = False
            for a, b in permutations(range(len(places) + 1), 2):
                turned = np.vstack([path[:a], path[a:b][::-1], path[b:]]) if a < b else path
                if _length(turned) < _length(path) - 1e-6:
                    path, gained = turned, True
        best = min(best, _length(path))
    return float(best)


def _length(path: Floats) -> float:
    return float(np.hypot(*np.diff(path, axis=0).T).sum())


def _row(name: str, plans: list[Plan], day_s: float) -> list[object]:
    routes = [
        np.array([(w.lon, w.lat) for w in sortie.waypoints]) for each in plans for sortie in each.sorties
    ]
    return [
        name,
        sum(each.served for each in plans),
        len({tuple(route[0]) for route in routes}),
        len(routes),
        f"{sum(each.length_m for each in plans) / 1000:.1f} km",
        f"{max(distances(route[0], route).max() for route in routes):.0f} m",
        f"{day_s / 60:.0f} min",
    ]
