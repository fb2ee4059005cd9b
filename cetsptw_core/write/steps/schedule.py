"""Turns planned times into the speeds and holds that a firmware takes.

Each is worked out from the time that the rounded values before it really give, so errors never add up.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import pairwise

from cetsptw_core.model import PHOTO_S, Mission, Sortie
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.motion.legs import seconds_to_reach
from cetsptw_core.motion.runs import Run
from cetsptw_core.write.steps.legs import fastest_ms, run_through
from cetsptw_core.write.steps.route import Photo, Point

HEADROOM = 1.1  # over cruise speed, to win back what added stops and longer holds cost
_SLOWEST_MS = 0.1
_EARLY_S = 0.25  # not worth a change of speed
_NOISE_S = 0.02  # from rounded coordinates and times
_LATE_S = 0.9

Step = float | Photo  # seconds to hover, or a photo, which takes PHOTO_S


@dataclass
class Stop:
    """A waypoint as a file holds it."""

    lon: float
    lat: float
    alt_m: float
    steps: list[Step] = field(default_factory=list)
    speed_ms: float = 0.0  # on the leg that leaves
    through: bool = False  # flown through, not stopped at


@dataclass(frozen=True)
class Rules:
    """What a firmware can take."""

    # Tried in turn until the schedule holds: the step of a hold, and how far over cruise speed to go.
    tactics: tuple[tuple[float, float], ...]
    top_speed_ms: float = math.inf
    # Shares a stop among as many waypoints as its steps need, and gives the seconds that this adds.
    spread: Callable[[Stop, Point, Aircraft], tuple[list[Stop], float]] | None = None


@dataclass(frozen=True)
class Schedule:
    stops: list[Stop]
    duration_s: float  # from the first waypoint to the end of the last
    warnings: tuple[str, ...]


def schedule(
    mission: Mission, sortie: Sortie, points: list[Point], rules: Rules, through: Collection[int] = ()
) -> Schedule:
    """Speeds and holds for a route that stops at every point, but for those in `through`."""
    halts = [index for index in range(len(points)) if index not in through]
    stretches = [points[first : last + 1] for first, last in pairwise(halts)]
    tolerated_s = min(_LATE_S, mission.settings.time_margin / 2) + 2 * _NOISE_S
    spare_s = min(_LATE_S, _spare_seconds(mission, sortie)) + 2 * _NOISE_S
    for step_s, headroom in rules.tactics:
        flight = _Flight(mission, rules, stretches, step_s, headroom)
        if flight.worst_lag_s <= tolerated_s and flight.final_lag_s <= spare_s:
            break
    warnings = []
    if flight.hurried:
        warnings.append(
            f"Some legs are up to {HEADROOM - 1:.0%} faster than cruise speed, to win back the time that "
            "this format's added stops and rounded holds cost."
        )
    if flight.final_lag_s > 2 * _LATE_S:
        warnings.append(
            f"Sortie {sortie.number} lands {flight.final_lag_s:.0f} s later than planned, because of this "
            "format's speed limit or added stops."
        )
    return Schedule(flight.stops, flight.clock_s - points[0].arrive_s, tuple(warnings))


def _spare_seconds(mission: Mission, sortie: Sortie) -> float:
    land_by = mission.settings.land_by
    before_deadline = land_by.timestamp() - sortie.landing.timestamp() if land_by else math.inf
    return max(0.0, min((mission.endurance_s or math.inf) - sortie.duration_s, before_deadline))


class _Flight:
    """One attempt at the schedule, flown stop by stop on a running clock."""

    def __init__(
        self, mission: Mission, rules: Rules, stretches: list[list[Point]], step_s: float, headroom: float
    ) -> None:
        self._mission, self._rules, self._step_s = mission, rules, step_s
        halts = [stretches[0][0], *(stretch[-1] for stretch in stretches)]
        runs = [run_through(mission, stretch) for stretch in stretches]
        caps = [min(fastest_ms(mission, stretch, headroom), rules.top_speed_ms) for stretch in stretches]
        arrivals, departures = self._wanted_times(halts, [*map(Run.seconds, runs, caps)])
        aircraft, climb_m = mission.aircraft, halts[0].alt_m
        self.clock_s = seconds_to_reach(climb_m, climb_m, aircraft.climb_ms, aircraft.acceleration_ms2)
        self.stops: list[Stop] = []
        self.worst_lag_s, self.hurried = 0.0, False
        speed_ms = 0.0
        for index, (stretch, run) in enumerate(zip(stretches, runs, strict=True)):
            self._halt(stretch[0], departures[index])
            usual = [speed_ms, round(stretch[0].speed_ms, 2)]
            speed_ms = _speed(run, arrivals[index + 1] - self.clock_s, usual, caps[index])
            self.hurried |= speed_ms > fastest_ms(mission, stretch, 1.0) + 0.01
            self.stops[-1].speed_ms = speed_ms
            self.stops += [
                Stop(p.lon, p.lat, p.alt_m, speed_ms=speed_ms, through=True) for p in stretch[1:-1]
            ]
            self.clock_s += run.seconds(speed_ms)
            self.worst_lag_s = max(self.worst_lag_s, self.clock_s - stretch[-1].arrive_s)
        self._halt(halts[-1], departures[-1])
        self.stops[-1].speed_ms = speed_ms
        self.final_lag_s = self.clock_s - halts[-1].depart_s

    def _wanted_times(self, halts: list[Point], quickest_s: list[float]) -> tuple[list[float], list[float]]:
        """The planned arrivals and departures, brought forward where time cannot be won back later."""
        arrivals, departures = [p.arrive_s for p in halts], [p.depart_s for p in halts]
        for index in reversed(range(len(halts))):
            point = halts[index]
            if index + 1 < len(halts):
                in_time_s = min(point.depart_s, arrivals[index + 1] - quickest_s[index])
                departures[index] = max(in_time_s, point.depart_s - point.early_s)
            busy_s = self._round_up(sum(service.duration_s for service in point.services))
            earliest_s = point.arrive_s - (halts[index - 1].early_s if index else 0.0)
            arrivals[index] = max(min(point.arrive_s, departures[index] - busy_s), earliest_s)
        return arrivals, departures

    def _halt(self, point: Point, depart_s: float) -> None:
        stop = Stop(point.lon, point.lat, point.alt_m)
        free_s = self.clock_s
        for service in point.services:
            free_s = max(free_s, service.earliest_s - _EARLY_S)
            if service.photo:
                self._hover(stop, self._round_up(free_s - self.clock_s))
                stop.steps.append(service.photo)
                free_s = self.clock_s
                self.clock_s += PHOTO_S
            free_s += service.duration_s
        # A wait is rounded down, since the next leg can always be slower. A service is never cut short.
        wait_s = math.floor((depart_s - self.clock_s + _NOISE_S / 2) / self._step_s) * self._step_s
        needed_s = max(self._round_up(free_s - self.clock_s), 0.0)
        self._hover(stop, wait_s if wait_s > needed_s + _EARLY_S else needed_s)
        spread = self._rules.spread
        stops, added_s = spread(stop, point, self._mission.aircraft) if spread else ([stop], 0.0)
        self.stops += stops
        self.clock_s += added_s
        self.worst_lag_s = max(self.worst_lag_s, self.clock_s - point.depart_s)

    def _hover(self, stop: Stop, seconds: float) -> None:
        if seconds > 0:
            stop.steps.append(round(float(seconds), 3))
            self.clock_s += seconds

    def _round_up(self, seconds: float) -> float:
        return math.ceil((seconds - min(_NOISE_S, self._step_s / 10)) / self._step_s) * self._step_s


def _speed(run: Run, seconds: float, usual_ms: list[float], cap_ms: float) -> float:
    """The plainest speed that does a run in the time given."""
    if run.legs[0].vertical:
        return min(run.legs[0].limit_ms, cap_ms)
    best_s = min(max(seconds, run.seconds(cap_ms)), run.seconds(_SLOWEST_MS))

    def is_on_time(speed_ms: float) -> bool:
        allowed = _SLOWEST_MS <= speed_ms <= cap_ms + 1e-9
        return (
            allowed and best_s - _EARLY_S <= run.seconds(speed_ms) <= max(best_s, seconds + _NOISE_S) + 1e-9
        )

    if usual := next(filter(is_on_time, usual_ms), None):
        return usual
    exact = run.speed_for(seconds, _SLOWEST_MS, max(cap_ms, _SLOWEST_MS))
    rounded = [math.ceil(exact * scale - 1e-6) / scale for scale in (10, 100, 1_000, 10_000)]
    return next(filter(is_on_time, rounded), rounded[-1])
