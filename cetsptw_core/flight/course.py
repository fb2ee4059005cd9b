"""A tour as waypoints on the ellipsoid, with heights but no times yet."""

from itertools import pairwise
from math import ceil

import numpy as np

from cetsptw_core.flight.passing import drop_passed
from cetsptw_core.flight.points import Hit, Point
from cetsptw_core.geo.plane import Floats, along, distances
from cetsptw_core.geo.profile import fewest_bends
from cetsptw_core.motion import Motion
from cetsptw_core.problem import Prepared
from cetsptw_core.problem.sites import SLACK_M
from cetsptw_core.solver.problem import Tour

_SHARED_M = 0.7  # a visit this near the waypoint before shares it, if that is in range


def lay_course(prepared: Prepared, tour: Tour, drone: int, stops: set[int]) -> list[Point]:
    """`stops` are sites that get a waypoint even if they could be served in passing."""
    geography = prepared.geography
    points = drop_passed(prepared, _turns(prepared, tour), stops)
    grounds = geography.ground(np.array([point.lonlat for point in points]), "the flight")
    for point, ground in zip(points, grounds, strict=True):
        point.ground, point.height = ground, ground + geography.cruise_height(drone)
    if geography.terrain:
        points = [
            added for a, b in pairwise(points) for added in _follow_ground(prepared, a, b, drone)
        ] + points[-1:]
    first, last = points[0], points[-1]
    points.insert(0, Point("launch", first.lonlat, first.xy, first.ground, first.ground))
    points.append(Point("land", last.lonlat, last.xy, last.ground, last.ground))
    _measure(Motion(geography.mission), points)
    return points


def _turns(prepared: Prepared, tour: Tour) -> list[Point]:
    """Home, every distinct hitting point and the landing point, with the corners between them."""
    geography, sites = prepared.geography, prepared.sites
    lonlat = geography.plane.unproject(tour.points)
    exact = sites.reach[tour.order] <= SLACK_M
    lonlat[exact] = sites.lonlat[tour.order[exact]]
    points = [Point("climb", geography.ends[0], geography.home)]

    def fly_to(point: Point) -> None:
        if sites.airspace.has_walls:
            corners = sites.airspace.simple_path(points[-1].xy, point.xy)
            points.extend(
                Point("corner", *both)
                for both in zip(geography.plane.unproject(corners), corners, strict=True)
            )
        points.append(point)

    def can_share(point: Point, xy: Floats, site: int) -> bool:
        near = np.hypot(*(xy - point.xy)) < _SHARED_M
        return bool(near and distances(point.lonlat, sites.lonlat[site])[0] <= sites.reach[site] + 1e-4)

    for site, place, xy in zip(tour.order.tolist(), lonlat, tour.points, strict=True):
        if not can_share(points[-1], xy, site):
            fly_to(Point("visit", place, xy))
        points[-1].served.append(Hit(site, points[-1].lonlat))
    approach, last = Point("approach", geography.ends[1], geography.landing), points[-1]
    if last.kind == "visit" and all(can_share(approach, last.xy, hit.site) for hit in last.served):
        approach.served = [Hit(hit.site, approach.lonlat) for hit in points.pop().served]
    fly_to(approach)
    return points


def _follow_ground(prepared: Prepared, start: Point, end: Point, drone: int) -> list[Point]:
    """A leg's start and the waypoints that keep it in the band, its passed sites shared among them."""
    geography = prepared.geography
    assert geography.terrain
    length = distances(start.lonlat, end.lonlat)[0]
    step = min(2.0, max(0.25, geography.terrain.cell_m(start.lonlat) / 4))
    flown = np.linspace(0, length, max(2, ceil(length / step) + 1))
    places = along(start.lonlat, end.lonlat, flown)
    ground = geography.ground(places, "the flight")
    middle, room = geography.band(drone)
    # Where the ground kinks between two samples, it can stand out from them by up to this much.
    kink = np.abs(np.diff(ground, 2, prepend=ground[0], append=ground[-1])) / 2
    samples, heights = fewest_bends(ground + middle, np.maximum(0, room - kink))
    added = zip(
        places[samples], geography.plane.project(places[samples]), heights, ground[samples], strict=True
    )
    points = [start, *(Point("terrain", *facts) for facts in added)]
    begins = np.concatenate([[0], flown[samples]])
    passed, start.passed = start.passed, []
    for hit in passed:
        leg = np.searchsorted(begins, hit.flown, side="right") - 1
        hit.flown -= begins[leg]
        points[leg].passed.append(hit)
    return points


def _measure(motion: Motion, points: list[Point]) -> None:
    lonlat = np.array([point.lonlat for point in points])
    for (a, b), length in zip(pairwise(points), distances(lonlat[:-1], lonlat[1:]).tolist(), strict=True):
        rise = b.height - a.height
        if a.kind == "launch" or b.kind == "land":
            a.length, a.speed = abs(rise), motion.rate(rise)
        else:
            a.length, a.speed = length, motion.ground_speed(*(b.xy - a.xy))
            if abs(rise) * a.speed > motion.rate(rise) * length > 0:
                a.speed = motion.rate(rise) * length / abs(rise)
        for hit in a.served:
            hit.height = a.height
        for hit in a.passed:
            hit.height = a.height + rise * hit.flown / (length or 1)
