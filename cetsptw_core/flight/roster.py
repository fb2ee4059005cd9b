"""Give each sortie a drone and a launch time, so that no two drones meet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations, pairwise
from math import ceil, floor, inf

import numpy as np

from cetsptw_core.flight.cuts import place_on
from cetsptw_core.flight.handover import Deadlines, free_after
from cetsptw_core.flight.pace import Course
from cetsptw_core.flight.timing import Times
from cetsptw_core.geo.plane import Floats
from cetsptw_core.model import Mission
from cetsptw_core.motion import GUARD_S
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.problem import Route

_RAMP_S, _SAMPLE_S = 14.0, 1.0  # at each end of a leg, where the speed may change
_STEP_S = 5  # between launch times tried
_MOST_URGENT = 4  # sorties that are given their launch times out of turn
_MOST_TRIES = 12  # of launch times whose whole flight is compared with the other drones'


@dataclass(frozen=True)
class Flight:
    course: Course
    times: Times

    @property
    def launch(self) -> float:
        return self.times.depart[0]

    @property
    def landing(self) -> float:
        return self.times.arrive[-1]

    @property
    def over_home(self) -> list[tuple[float, float]]:
        """When it climbs from the launch point, and when it descends to land."""
        return [(self.launch, self.times.depart[1]), (self.times.arrive[-2], self.landing)]

    def track(self, seconds: Floats) -> Floats:
        """Positions (x, y, height) at these times."""
        times, *axes = self._samples
        return np.column_stack([np.interp(seconds, times, axis) for axis in axes])

    @cached_property
    def _samples(self) -> Floats:
        """Times and places, between which the flight is nearly straight and steady."""
        points, times = self.course.points, self.times
        rows = [
            (self.launch, *points[0].xy, points[0].height),
            (times.arrive[1], *points[1].xy, points[1].height),
        ]
        for index, flown in times.passages.items():
            ramp = np.arange(0, min(_RAMP_S, flown.seconds / 2), _SAMPLE_S)
            for time in (*ramp, flown.seconds / 2, *(flown.seconds - ramp[::-1])):
                rows.append(
                    (times.depart[index] + time, *place_on(flown, points[index], points[index + 1], time))
                )
        rows.append((times.depart[-2], *points[-2].xy, points[-2].height))
        return np.array([*rows, (self.landing, *points[-1].xy, points[-1].height)]).T


def closest_approach(one: Flight, other: Flight) -> float:
    """In metres; infinite if they are never in the air together."""
    begin, end = max(one.launch, other.launch), min(one.landing, other.landing)
    if begin > end:
        return inf
    seconds = np.linspace(begin, end, min(200_000, 2 + int((end - begin) * 2)))
    apart = one.track(seconds) - other.track(seconds)
    step = np.diff(apart, axis=0)
    share = np.clip(-(apart[:-1] * step).sum(axis=1) / ((step**2).sum(axis=1) + 1e-30), 0, 1)
    return float(np.linalg.norm(apart[:-1] + share[:, None] * step, axis=1).min())


def safe_distance(mission: Mission) -> float:
    return 0.9 * min(mission.settings.separation, 10.0)


def rosters(prepared: Prepared, route: Route) -> Iterator[list[Flight]]:
    """The solver's own sharing of the sorties and then, with several drones, one that keeps them all busy.

    If a sortie of the first launches too late, more follow in which the others give way to it.
    """
    laid: dict[tuple[int, int], Course] = {}

    def course(index: int, drone: int) -> Course:
        if (index, drone) not in laid:
            laid[index, drone] = Course(prepared, route[index], drone)
        return laid[index, drone]

    # The drones that fly take the lowest heights.
    used = sorted({tour.drone for tour in route})
    courses = [course(index, used.index(tour.drone) + 1) for index, tour in enumerate(route)]
    yield (flights := _in_turn(prepared, courses, []))
    if prepared.problem.drones == 1 or len(route) < 2:
        return
    yield _shared_out(prepared, courses, course)
    urgent: list[Course] = []
    for _ in range(_MOST_URGENT):
        late = next((f.course for f in flights if f.launch > f.course.last_launch), None)
        if late is None or late in urgent:
            return
        urgent.append(late)
        yield (flights := _in_turn(prepared, courses, urgent))


def eased(prepared: Prepared, flights: list[Flight]) -> list[Flight]:
    """The same sorties, with their visits away from the ends of their windows."""
    problem, flights = prepared.problem, sorted(flights, key=lambda flight: flight.launch)
    deadlines = Deadlines(
        prepared, max(f.landing for f in flights) if problem.minimise_time else problem.horizon
    )
    courses = []
    for course in (flight.course for flight in reversed(flights)):
        land_by = deadlines.of(course)
        courses.append(course.eased(land_by))
        deadlines.launches_by(course, min(course.last_launch, land_by - course.quickest_s) - 1)
    again: list[Flight] = []
    for course in reversed(courses):
        again.append(_launch(prepared, course, again))
    return again


def least_apart(flights: list[Flight]) -> float:
    """The closest that two drones come."""
    pairs = ((a, b) for a, b in combinations(flights, 2) if a.course.drone != b.course.drone)
    return min((closest_approach(a, b) for a, b in pairs), default=inf)


def _in_turn(prepared: Prepared, courses: list[Course], urgent: list[Course]) -> list[Flight]:
    flights: list[Flight] = []
    waiting = list(courses)
    while waiting:
        firsts = {course.drone: course for course in reversed(waiting[: _stays(waiting).count(0)])}.values()
        course = min(
            firsts,
            key=lambda c: (
                c not in urgent,
                max(_free_at(prepared, flights, c.drone, c.tour.pad), c.best_launch),
                c.drone,
            ),
        )
        waiting.remove(course)
        flights.append(_launch(prepared, course, flights))
    return flights


def _shared_out(
    prepared: Prepared, courses: list[Course], course: Callable[[int, int], Course]
) -> list[Flight]:
    """The most urgent and then the longest sortie first, each to the drone that is free soonest."""
    flights: list[Flight] = []
    urgency = [
        (stay, c.last_launch, max(0, c.best_launch), -c.duration)
        for stay, c in zip(_stays(courses), courses, strict=True)
    ]
    for index in sorted(range(len(courses)), key=urgency.__getitem__):
        drones, wanted = range(1, prepared.problem.drones + 1), courses[index].best_launch
        drone = min(
            drones, key=lambda drone: max(wanted, _free_at(prepared, flights, drone, courses[index].tour.pad))
        )
        flights.append(_launch(prepared, course(index, drone), flights))
    return flights


def _stays(courses: list[Course]) -> list[int]:
    """For each, how many times the crew has moved before it."""
    return list(accumulate((a.tour.pad != b.tour.pad for a, b in pairwise(courses)), initial=0))


def _free_at(prepared: Prepared, flights: list[Flight], drone: int, pad: int) -> int:
    return ceil(free_after(prepared, ((flight.course, flight.landing) for flight in flights), drone, pad))


def _launch(prepared: Prepared, course: Course, flights: list[Flight]) -> Flight:
    """The best launch, on a whole second, at which this drone keeps out of the others' way."""
    mission = prepared.geography.mission
    free = _free_at(prepared, flights, course.drone, course.tour.pad)
    take_off_s = prepared.geography.motion.firmware.take_off_s(course.points[0].leg.rise_m)
    wanted = max(free, floor(max(course.best_launch, 0)))
    others = [
        flight
        for flight in flights
        if flight.landing + GUARD_S > free and flight.course.drone != course.drone
    ]
    busy = [period for flight in others for period in flight.over_home]
    safest, most, tries = None, -inf, 0
    for launch, hold, in_time in _options(prepared, course, free, wanted):
        if _clashes((launch, launch + take_off_s), busy):
            continue
        if safest and not in_time:
            break
        flight = Flight(course, course.times(launch, hold))
        if any(_clashes(period, busy) for period in flight.over_home):
            continue
        apart = min((closest_approach(flight, other) for other in others), default=inf)
        if apart > most:
            safest, most = flight, apart
        tries += 1
        if most >= safe_distance(mission) or tries >= _MOST_TRIES:
            break
    assert safest
    return safest


def _options(prepared: Prepared, course: Course, free: int, wanted: int) -> Iterator[tuple[int, float, bool]]:
    """Launch times with a last hold, and whether each keeps the limits: later, else earlier, else a hold."""
    spare = min(600.0, prepared.problem.endurance - course.duration)
    last = min(course.last_launch, prepared.problem.horizon - course.duration, wanted + 3600)
    later = range(wanted, floor(max(last, wanted)) + 1, _STEP_S)
    earlier = range(wanted - _STEP_S, max(free, ceil(wanted - spare)) - 1, -_STEP_S)
    for launch in (*later, *earlier):
        yield launch, 0.0, True
    for launch in (*later[:60:4], *earlier[:60:4]):
        for hold in range(2 * _STEP_S, int(spare - max(0, wanted - launch)), 2 * _STEP_S):
            yield launch, hold, True
    while True:
        wanted += _STEP_S
        yield wanted, 0.0, False


def _clashes(period: tuple[float, float], busy: list[tuple[float, float]]) -> bool:
    return any(period[0] < end + GUARD_S and begin < period[1] + GUARD_S for begin, end in busy)
