"""The launch time of one sortie, among the flights that already have theirs."""

from collections.abc import Iterator
from math import ceil, floor, inf

from cetsptw_core.flight.handover import free_after
from cetsptw_core.flight.pace import Course
from cetsptw_core.flight.track import Flight, closest_approach
from cetsptw_core.motion import GUARD_S
from cetsptw_core.problem import Prepared

_STEP_S = 5  # between launch times tried
_NUDGES_S = 0, -3, 3, -6, 6, -10, 10, 15  # from a planned one
_MOST_TRIES = 12  # of launch times whose whole flight is compared with the other drones'


def free_at(prepared: Prepared, flights: list[Flight], drone: int, pad: int) -> int:
    return ceil(free_after(prepared, ((flight.course, flight.landing) for flight in flights), drone, pad))


def launched(
    prepared: Prepared, course: Course, flights: list[Flight], planned: float | None = None
) -> Flight:
    """The best launch, on a whole second, at which this drone keeps out of the others' way."""
    mission = prepared.geography.mission
    free = free_at(prepared, flights, course.drone, course.tour.pad)
    take_off_s = prepared.geography.motion.firmware.take_off_s(course.points[0].leg.rise_m)
    wanted = max(free, floor(max(course.best_launch, 0)))
    others = [
        flight
        for flight in flights
        if flight.landing + GUARD_S > free and flight.course.drone != course.drone
    ]
    busy = [period for flight in others for period in flight.over_home]
    safest, most = None, -inf
    for options in (_near(prepared, course, free, planned), _options(prepared, course, free, wanted)):
        tries = 0
        for launch, hold, in_time in options:
            if _clashes((launch, launch + take_off_s), busy):
                continue
            if safest and not in_time:
                break
            flight = Flight(course, course.times(launch, hold))
            if any(_clashes(period, busy) for period in flight.over_home):
                continue
            apart = min((closest_approach(flight, other) for other in others), default=inf)
            if apart >= mission.safe_distance_m:
                return flight
            if apart > most:
                safest, most = flight, apart
            if (tries := tries + 1) >= _MOST_TRIES:
                break
    assert safest
    return safest


def _near(
    prepared: Prepared, course: Course, free: int, planned: float | None
) -> Iterator[tuple[int, float, bool]]:
    """Like `_options`, but within seconds of a planned launch."""
    if planned is None:
        return
    spare, best = _spare_s(prepared, course), course.best_launch
    first, last = floor(max(free, best - spare)), course.last_launch
    nearest = max(first, floor(min(planned, last)))
    if nearest > last:
        return
    yield from ((nearest + step, 0.0, True) for step in _NUDGES_S if first <= nearest + step <= last)
    for hold in range(2 * _STEP_S, int(spare - max(0, best - nearest)), _STEP_S):
        yield nearest, hold, True


def _spare_s(prepared: Prepared, course: Course) -> float:
    """How much longer it may stay in the air."""
    return max(0.0, min(600.0, prepared.problem.endurance - course.duration))


def _options(prepared: Prepared, course: Course, free: int, wanted: int) -> Iterator[tuple[int, float, bool]]:
    """Launch times with a last hold, and whether each keeps the limits: later, else earlier, else a hold."""
    spare = _spare_s(prepared, course)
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
