"""Litchi's waypoint CSV."""

import math
from dataclasses import replace
from itertools import pairwise

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import GEOD
from cetsptw_core.model import Plan, Sortie
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.motion.legs import seconds_to_reach
from cetsptw_core.write.formats import Written
from cetsptw_core.write.steps.limits import SHORTER_SORTIES, require_room
from cetsptw_core.write.steps.route import SIDESTEP_M, Photo, Point, gap_m, route_of
from cetsptw_core.write.steps.schedule import HEADROOM, Rules, Step, Stop, schedule
from cetsptw_core.write.steps.text import degrees, number

_WAYPOINTS, _ACTIONS, _ACTIONS_PER_PHOTO = 99, 15, 3
_SHORTEST_M, _LONGEST_M, _WHOLE_ROUTE_M = 0.65, 1_990.0, 30_000.0
_LOWEST_M, _HIGHEST_M = -200.0, 500.0
_LONGEST_STAY_S = 32.0
_NONE, _STAY, _PHOTO, _ROTATE, _TILT = -1, 0, 1, 4, 5
_HEADER = [
    *["latitude", "longitude", "altitude(m)", "heading(deg)", "curvesize(m)", "rotationdir"],
    *["gimbalmode", "gimbalpitchangle"],
    *[f"action{part}{index}" for index in range(1, _ACTIONS + 1) for part in ("type", "param")],
    *["altitudemode", "speed(m/s)", "poi_latitude", "poi_longitude", "poi_altitude(m)", "poi_altitudemode"],
    *["photo_timeinterval", "photo_distinterval"],
]


def write(plan: Plan, sortie: Sortie) -> Written:
    points = route_of(plan.mission, sortie, _SHORTEST_M, _LONGEST_M)
    rules = Rules(tactics=((0.001, 1.0), (0.001, HEADROOM)), top_speed_ms=15.0, spread=_spread)
    timed = schedule(plan.mission, sortie, points, rules)
    stops = timed.stops
    require_room(sortie, len(stops), _WAYPOINTS, "waypoints", "Litchi")
    _require_reach(sortie, points, stops)
    headings = [GEOD.inv(a.lon, a.lat, b.lon, b.lat)[0] for a, b in pairwise(stops)]
    rows = [_HEADER, *map(_row, stops, [*headings, headings[-1]])]
    return Written("".join(",".join(row) + "\n" for row in rows).encode(), timed.warnings)


def _require_reach(sortie: Sortie, points: list[Point], stops: list[Stop]) -> None:
    length_m = sum(gap_m(a, b) for a, b in pairwise(points))
    if length_m > _WHOLE_ROUTE_M:
        raise InputError(
            f"Sortie {sortie.number} is {length_m / 1000:.1f} km long, but Litchi takes "
            f"{_WHOLE_ROUTE_M / 1000:g} km. {SHORTER_SORTIES}."
        )
    if outside := [stop.alt_m for stop in stops if not _LOWEST_M <= stop.alt_m <= _HIGHEST_M]:
        raise InputError(
            f"Sortie {sortie.number} flies at {max(outside, key=abs):+.0f} m from its launch point, "
            f"but Litchi takes {_LOWEST_M:+g} to {_HIGHEST_M:+g} m. Launch nearer the targets' height, "
            "or change --altitude."
        )


def _spread(stop: Stop, point: Point, aircraft: Aircraft) -> tuple[list[Stop], float]:
    """Where 15 actions are too few, step up and down on the spot, since each waypoint brings 15 more."""
    rate_ms = min(aircraft.climb_ms, aircraft.descent_ms)
    move_s = seconds_to_reach(SIDESTEP_M, SIDESTEP_M, rate_ms, aircraft.acceleration_ms2)
    groups: list[list[Step]] = [[]]
    for step in stop.steps:
        if isinstance(step, Photo):
            if len(_actions(groups[-1])) + _ACTIONS_PER_PHOTO > _ACTIONS:
                groups.append([])
            groups[-1].append(step)
            continue
        while step > 0:
            if len(_actions(groups[-1])) == _ACTIONS:
                groups.append([])
                step -= move_s
                continue
            groups[-1].append(min(step, _LONGEST_STAY_S))
            step -= _LONGEST_STAY_S
    if len(groups) % 2 == 0:  # end where it began, so that the next leg is the planned one
        groups.append([])
    added_s = sum(map(_hovering_s, groups)) + move_s * (len(groups) - 1) - _hovering_s(stop.steps)
    for steps in reversed(groups):  # the moves count as hovering, so the last long stay can give way to them
        if steps and not isinstance(last := steps[-1], Photo) and last > added_s:
            steps[-1], added_s = last - added_s, 0.0
        if any(isinstance(step, Photo) for step in steps):
            break
    stops = [
        replace(stop, alt_m=stop.alt_m + point.sidestep_m * (index % 2), steps=steps, speed_ms=rate_ms)
        for index, steps in enumerate(groups)
    ]
    return stops, added_s


def _hovering_s(steps: list[Step]) -> float:
    return math.fsum(step for step in steps if not isinstance(step, Photo))


def _actions(steps: list[Step]) -> list[tuple[int, int]]:
    actions = []
    for step in steps:
        if isinstance(step, Photo):
            actions += [
                (_ROTATE, round(step.heading) % 360),
                (_TILT, round(min(step.pitch, 30))),
                (_PHOTO, 0),
            ]
        else:
            actions.append((_STAY, round(step * 1000)))
    return actions


def _row(stop: Stop, heading: float) -> list[str]:
    actions = _actions(stop.steps)
    actions += [(_NONE, 0)] * (_ACTIONS - len(actions))
    place = [degrees(stop.lat), degrees(stop.lon), number(stop.alt_m, 2), str(round(heading) % 360)]
    no_curve_or_gimbal, above_launch, no_poi_or_interval = ["0"] * 4, "0", ["0"] * 4 + ["-1"] * 2
    return [
        *place,
        *no_curve_or_gimbal,
        *(str(value) for action in actions for value in action),
        above_launch,
        number(stop.speed_ms),
        *no_poi_or_interval,
    ]
