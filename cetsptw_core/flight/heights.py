"""Heights for a course: within the tolerance of the ground below, and never too near the ground beside."""

from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from cetsptw_core.flight.points import CoursePoint
from cetsptw_core.geo.plane import GEOD, Floats, along, around
from cetsptw_core.geo.profile import fewest_bends
from cetsptw_core.problem.geography import Geography

_MOST_TO_A_SIDE = 12  # samples across the margin


class _Ground(NamedTuple):
    """Even samples along a leg."""

    flown: Floats
    places: Floats
    below: Floats
    highest: Floats  # within the margin


def with_heights(geography: Geography, points: list[CoursePoint], drone: int) -> list[CoursePoint]:
    """The same points, and over terrain those between them at which the slope must change."""
    middle, room = geography.band(drone)
    grounds = geography.ground(np.array([p.lonlat for p in points]), "the flight").tolist()
    follows = geography.mission.follows_terrain
    for point, ground in zip(points, grounds, strict=True):
        point.ground, point.above_ground = ground, (middle, middle)
        point.height = (ground if follows else grounds[0]) + middle
    if not follows:
        return points
    legs = [_sample(geography, start, end) for start, end in pairwise(points)]
    for (start, end), leg in zip(pairwise(points), legs, strict=True):
        for point, highest in ((start, leg.highest[0]), (end, leg.highest[-1])):
            point.height = max(point.height, highest + middle - room)
    followed = (
        _follow(geography, *ends, leg, drone) for ends, leg in zip(pairwise(points), legs, strict=True)
    )
    return [*(point for leg in followed for point in leg), points[-1]]


def _sample(geography: Geography, start: CoursePoint, end: CoursePoint) -> _Ground:
    terrain, margin = geography.terrain, geography.mission.margin_m
    assert terrain
    azimuth, _, length = GEOD.inv(*start.lonlat, *end.lonlat)
    flown = np.linspace(0, length, max(2, ceil(length / min(2.0, max(0.25, terrain.cell_m / 4))) + 1))
    places = along(start.lonlat, end.lonlat, flown)
    below = geography.ground(places, "the flight")
    if not margin:
        return _Ground(flown, places, below, below)
    count = min(_MOST_TO_A_SIDE, max(2, ceil(2 * margin / terrain.cell_m)))
    aside = (around(places, np.array([azimuth + 90]), np.array([margin]))[:, 0] - places + 180) % 360 - 180
    beside = places[:, None] + np.linspace(-1, 1, 2 * count + 1)[:, None] * aside[:, None]
    across = terrain.heights(beside.reshape(-1, 2)).reshape(len(places), -1)
    highest = np.fmax.reduce(across, axis=1)
    reach = min(len(flown), int(margin / max(flown[1], 1e-3)))
    return _Ground(flown, places, below, maximum_filter1d(highest, 2 * reach + 1, mode="nearest"))


def _follow(
    geography: Geography, start: CoursePoint, end: CoursePoint, ground: _Ground, drone: int
) -> list[CoursePoint]:
    """A leg's start and the waypoints that keep it in the band. Its passed clients are shared among them."""
    middle, room = geography.band(drone)
    # Where the ground kinks between two samples, it can stand out from them by up to this much.
    kink = np.minimum(
        room, np.abs(np.diff(ground.below, 2, prepend=ground.below[0], append=ground.below[-1])) / 2
    )
    lowest = ground.highest + middle - room + kink
    # Beside a cliff the band closes, and clearance comes first.
    highest = np.maximum(ground.below + middle + room - kink, lowest + (room - kink) / 2)
    lowest[[0, -1]] = highest[[0, -1]] = start.height, end.height
    samples, heights = fewest_bends((lowest + highest) / 2, (highest - lowest) / 2)
    places = ground.places[samples]
    added = zip(places, geography.plane.project(places), heights, ground.below[samples], strict=True)
    points = [start, *(CoursePoint("terrain", *facts, run=start.run) for facts in added)]
    bends = [0, *samples, len(ground.flown) - 1]
    above = (
        np.interp(np.arange(len(ground.flown)), bends, [start.height, *heights, end.height]) - ground.below
    )
    for point in points:
        point.above_ground = float(above.min()), float(above.max())
    begins, passed, start.passed = ground.flown[bends[:-1]], start.passed, []
    for hit in passed:
        leg = np.searchsorted(begins, hit.flown, side="right") - 1
        hit.flown -= begins[leg]
        points[leg].passed.append(hit)
    return points
