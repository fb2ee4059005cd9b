"""Changes of speed under a limit on jerk, and a leg's speeds as a row of them."""

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple

_NEAR_M = 1e-5


class Ramp(NamedTuple):
    """A change of speed, or a steady one. The acceleration builds up, holds, and dies away alike."""

    start: float
    end: float
    seconds: float
    rounding_s: float = 0.0  # that the acceleration takes to build up
    idle_s: float = 0.0  # before it begins to, and after it has gone

    @property
    def metres(self) -> float:
        return (self.start + self.end) / 2 * self.seconds

    def state(self, time: float) -> tuple[float, float, float]:
        """Distance, speed and acceleration, that long after it begins."""
        start, end, seconds, rounding, idle = self
        if time > seconds / 2:
            metres, speed, push = Ramp(end, start, seconds, rounding, idle).state(seconds - time)
            return self.metres - metres, speed, -push
        active = time - idle
        if active <= 0 or start == end:
            return start * time, start, 0.0
        push = (end - start) / (seconds - 2 * idle - rounding)
        if active < rounding:
            now = push * active / rounding
            return start * time + now * active**2 / 6, start + now * active / 2, now
        since = active - rounding / 2
        return start * time + push * (since**2 / 2 + rounding**2 / 24), start + push * since, push

    def time_at(self, metres: float) -> float:
        """When it has covered that distance. Newton's method is safe on a speed that only rises."""
        start, end, seconds, rounding, idle = self
        if start == end:
            return metres / start
        if start > end:
            return seconds - Ramp(end, start, seconds, rounding, idle).time_at(self.metres - metres)
        metres = max(0.0, metres)
        time = seconds * sqrt(metres / self.metres)
        for _ in range(60):
            flown, speed, _push = self.state(time)
            if abs(flown - metres) < _NEAR_M:
                break
            time = min(seconds, time - (flown - metres) / speed) if speed > 0 else (time + seconds) / 2
        return time


class Limits(NamedTuple):
    acceleration: float
    jerk: float = inf
    smoothing_s: float = 0.0  # that the jerk itself takes to build up

    def ramp(self, start: float, end: float) -> Ramp:
        push, jerk, smoothing = self
        change = abs(end - start)
        if change < 1e-9:
            return Ramp(start, end, 0.0)
        if change < push * (push / jerk + smoothing):
            push = jerk * (sqrt(smoothing**2 + 4 * change / jerk) - smoothing) / 2
        return Ramp(start, end, change / push + push / jerk + smoothing, push / jerk, smoothing / 2)

    def metres(self, start: float, end: float) -> float:
        """Of that ramp, without the time that it takes to make one."""
        push, jerk, smoothing = self
        change, building = abs(end - start), push / jerk + smoothing
        if change < push * building:
            return (start + end) / 2 * (sqrt(smoothing**2 + 4 * change / jerk) + smoothing) * (change >= 1e-9)
        return (start + end) / 2 * (change / push + building)

    def towards(self, start: float, end: float, metres: float) -> Ramp:
        """As much of a change as fits in a distance."""
        if self.metres(start, end) <= metres:
            return self.ramp(start, end)
        share = greatest(lambda share: self.metres(start, start + share * (end - start)) - metres, 1.0)
        return self.ramp(start, start + share * (end - start))


Profile = tuple[Ramp, ...]  # from rest to rest


def steady(speed: float, metres: float) -> Ramp:
    return Ramp(speed, speed, max(metres, 0.0) / speed)


def distance(profile: Profile, time: float) -> float:
    metres = 0.0
    for ramp in profile:
        if time < ramp.seconds:
            return metres + ramp.state(max(time, 0.0))[0]
        metres, time = metres + ramp.metres, time - ramp.seconds
    return metres


def greatest(excess: Callable[[float], float], high: float, low: float = 0.0, within: float = 1e-5) -> float:
    """The greatest value between two at which a rising function is not above 0; `low` if there is none.

    This is false position with the Illinois rule. SciPy's root finders take half a second to import.
    """
    if (above := excess(high)) <= 0:
        return high
    if (below := excess(low)) >= 0:
        return low
    kept = 0
    for _ in range(60):
        middle = low + (high - low) * min(max(below / (below - above), 0.001), 0.999)
        if (value := excess(middle)) > 0:
            high, above, below, kept = middle, value, below / 2 if kept < 0 else below, -1
        else:
            low, below, above, kept = middle, value, above / 2 if kept > 0 else above, 1
        if -within < value <= 0 or high - low < 1e-9:
            break
    return low
