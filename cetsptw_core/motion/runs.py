"""Legs flown one after another, without stopping between them."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

from cetsptw_core.motion.legs import seconds_to_reach

_BISECTIONS = 40


@dataclass(frozen=True)
class Leg:
    length_m: float  # over the ground, or the change of height if that is all there is
    azimuth: float
    limit_ms: float  # set by the climb or descent rate
    vertical: bool


@dataclass(frozen=True)
class Run:
    """Legs flown from rest to rest at one commanded speed, without stopping between them."""

    legs: list[Leg]
    acceleration: float
    radius_m: float  # of acceptance, within which each corner is turned

    def arrivals(self, speed_ms: float) -> list[float]:
        """Seconds from the start of the run to the end of each leg."""
        tops = [leg.limit_ms if leg.vertical else min(speed_ms, leg.limit_ms) for leg in self.legs]
        corners = [self._corner_speed(before, after) for before, after in pairwise(self.legs)]
        ends = [0.0, *(min(corner, *pair) for corner, pair in zip(corners, pairwise(tops), strict=True)), 0.0]
        gains = [2 * self.acceleration * leg.length_m for leg in self.legs]
        for index, gain in enumerate(gains):
            ends[index + 1] = min(ends[index + 1], math.sqrt(ends[index] ** 2 + gain))
        for index, gain in reversed(list(enumerate(gains))):
            ends[index] = min(ends[index], math.sqrt(ends[index + 1] ** 2 + gain))
        return list(accumulate(map(self._leg_seconds, self.legs, tops, ends, ends[1:])))

    def seconds(self, speed_ms: float) -> float:
        return self.arrivals(speed_ms)[-1]

    def speed_for(self, seconds: float, slowest_ms: float, fastest_ms: float) -> float:
        """The least speed that does the run in that time, or else as soon as it can be done."""
        seconds = max(seconds, self.seconds(fastest_ms))
        for _ in range(_BISECTIONS):
            middle = (slowest_ms + fastest_ms) / 2
            if self.seconds(middle) > seconds:
                slowest_ms = middle
            else:
                fastest_ms = middle
        return fastest_ms

    def _corner_speed(self, before: Leg, after: Leg) -> float:
        turn = math.radians(abs((after.azimuth - before.azimuth + 180) % 360 - 180))
        cut_m = min(self.radius_m, before.length_m / 2, after.length_m / 2)
        return math.sqrt(self.acceleration * cut_m / math.tan(turn / 2)) if turn else math.inf

    def _leg_seconds(self, leg: Leg, top_ms: float, entry_ms: float, exit_ms: float) -> float:
        # A leg entered and left on the move is the middle of a longer one that is flown from rest to rest.
        before_m, after_m = (speed * speed / (2 * self.acceleration) for speed in (entry_ms, exit_ms))
        whole_m = before_m + leg.length_m + after_m
        whole_s = seconds_to_reach(whole_m, whole_m, top_ms, self.acceleration)
        return whole_s - (entry_ms + exit_ms) / self.acceleration
