"""Spare a sortie the last seconds that its battery lacks, by flying one corner in place of two turns.

The legs before and after them are drawn out until they meet. That is a little farther, but a waypoint costs
as much time as tens of metres. The solver cannot do it, since it turns only at targets.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

import numpy as np
import shapely

from cetsptw_core.errors import InputError
from cetsptw_core.flight.pace import Course
from cetsptw_core.flight.stretches import CORNER
from cetsptw_core.flight.ways import Way, threaded, way_round
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.problem import Tour

_DEAREST = 0.005  # of the sortie's length. For more, the search had better change it
_MOST_TRIES = 12


def course_of(prepared: Prepared, tour: Tour, drone: int) -> Course:
    """By the shortest way, unless that overruns the battery and one with fewer turns does not."""
    shortest = course = Course(prepared, tour, way_round(prepared, tour), drone)
    endurance, stop_s = prepared.geography.mission.endurance_s or inf, prepared.geography.motion.stop_s
    if not 0 < course.duration - endurance <= stop_s * _MOST_TRIES:
        return shortest
    spare_m = _DEAREST * course.length_m
    merges = _cheapest_first(prepared, course)
    for tries_left in range(_MOST_TRIES, 0, -1):
        if course.duration - endurance > stop_s * min(tries_left, len(merges)):
            break
        added_m, way = merges.pop(0)
        if added_m > spare_m:
            break
        try:
            other = Course(prepared, tour, way, drone)
        except InputError:  # the new legs cross a gap in the terrain
            continue
        if other.duration <= endurance:
            return other
        if other.duration < course.duration:
            course, spare_m, merges = other, spare_m - added_m, _cheapest_first(prepared, other)
    return shortest


def _cheapest_first(prepared: Prepared, course: Course) -> list[tuple[float, Way]]:
    return sorted(_merges(prepared, course), key=lambda merge: merge[0])


def _merges(prepared: Prepared, course: Course) -> Iterator[tuple[float, Way]]:
    """Each way with a corner for two turns in a row, and the length that it adds."""
    sites, way, room = prepared.sites, course.way, _room(prepared, course)
    launch, landing = prepared.problem.ends(course.tour)
    waypoints = {tuple(point.xy) for point in course.points}
    at = [index for index, station in enumerate(way) if tuple(station.xy) in waypoints]
    at = [index for index in at if not index or (way[index].xy != way[index - 1].xy).any()]
    turns = np.array([launch, *(way[index].xy for index in at), landing])
    for number, (first, last) in enumerate(pairwise(at)):
        if any(s.is_fixed or (s.site != CORNER and sites.needs_stop[s.site]) for s in way[first : last + 1]):
            continue
        corner, added_m = sites.airspace.merged(*turns[number : number + 4])
        if added_m == inf or not shapely.intersects_xy(room, *corner):
            continue
        if (between := _by_way_of(prepared, way[first : last + 1], corner)) is not None:
            yield added_m, [*way[:first], *between, *way[last + 1 :]]


def _by_way_of(prepared: Prepared, stretch: Way, corner: np.ndarray) -> Way | None:
    """None if the sites between its ends would then be out of range."""
    first, *passed, last = stretch
    order, places = np.array([s.site for s in passed], np.int64), np.array([s.xy for s in passed])
    between = threaded(prepared, np.array([first.xy, corner, last.xy]), order, places)
    if between is None:
        return None
    return [*[first] * (first.site != CORNER), *between, *[last] * (last.site != CORNER)]


def _room(prepared: Prepared, course: Course) -> shapely.Geometry:
    """Where a new corner may lie: in sight, and among the sortie's disks. Walls beyond may be unknown."""
    sites, order, path = prepared.sites, course.tour.order, np.array([point.xy for point in course.points])
    disks = shapely.buffer(shapely.points(sites.middles[order]), sites.reach[order], quad_segs=4)
    room = shapely.convex_hull(shapely.multipoints(np.vstack([path, shapely.get_coordinates(disks)])))
    return room & shapely.Point(path[0]).buffer(sites.walls.sight) if sites.walls.sight else room
