"""A tour as waypoints on the ellipsoid, with heights but no times yet."""

from itertools import pairwise
from math import atan2, ceil, degrees

import numpy as np

from cetsptw_core.flight.cuts import cuts_out_of_band
from cetsptw_core.flight.passing import drop_passed
from cetsptw_core.flight.points import Hit, Point
from cetsptw_core.geo.plane import GEOD, Floats, along, distances
from cetsptw_core.geo.profile import fewest_bends
from cetsptw_core.motion import Motion
from cetsptw_core.motion.legs import LEAST_THROUGH_M, Leg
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
    _measure(geography.motion, points)
    if geography.motion.passes:
        _allow_passing(prepared, points, drone)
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
    azimuths, _, lengths = GEOD.inv(*lonlat[:-1].T, *lonlat[1:].T)
    for (a, b), azimuth, length in zip(pairwise(points), azimuths.tolist(), lengths.tolist(), strict=True):
        rise, (dx, dy) = float(b.height - a.height), (b.xy - a.xy).tolist()
        a.leg = Leg.of(length, rise, degrees(atan2(dx, dy)), azimuth, float(a.lonlat[1]))
        if a.kind == "launch" or b.kind == "land":
            a.speed = motion.rate(rise)
        else:
            a.speed = motion.ground_speed(dx, dy)
            if abs(rise) * a.speed > motion.rate(rise) * length > 0:
                a.speed = motion.rate(rise) * length / abs(rise)
        for hit in a.served:
            hit.height = a.height
        for hit in a.passed:
            hit.height = a.height + rise * a.share_at(hit)


def _allow_passing(prepared: Prepared, points: list[Point], drone: int) -> None:
    """Mark the corners that may be cut. The margin keeps those in range and out of zones."""
    needs_stop = prepared.sites.needs_stop
    for before, point in pairwise(points[1:-2]):
        has_room = min(before.leg.ground_m, point.leg.ground_m) >= LEAST_THROUGH_M
        point.may_pass = has_room and not any(needs_stop[hit.site] for hit in point.served)
    if prepared.geography.terrain:
        while too_low := cuts_out_of_band(prepared.geography, points, drone):
            for index in too_low:
                points[index].may_pass = False
