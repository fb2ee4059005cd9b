"""Changes of speed, as sums of cubics: one begins at each moment at which the jerk changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_SHARP_S = 1e-3  # stands for an acceleration that is there at once


class Change(NamedTuple):
    """From one speed to another. Its fields may be arrays, to follow many at once."""

    start: Any
    end: Any
    seconds: Any
    build_s: Any = _SHARP_S
    pause_s: Any = 0.0  # at each end

    @property
    def metres(self) -> Any:
        return self.seconds * (self.start + self.end) / 2

    def integral(self, time: Any, order: int) -> Any:
        """Acceleration (1), speed (2) or distance (3), at a time within the change."""
        start, end, seconds, build, pause = self
        jerk = (end - start) / (build * (seconds - 2 * pause - build) + 1e-30)
        a, b, c, d = (
            time - pause,
            time - pause - build,
            time - seconds + pause + build,
            time - seconds + pause,
        )
        pieces = (
            (a * (a > 0)) ** order - (b * (b > 0)) ** order - (c * (c > 0)) ** order + (d * (d > 0)) ** order
        )
        return jerk * pieces / math.factorial(order) + (0.0, start, start * time)[order - 1]


@dataclass
class Stretch:
    """One leg: its shape, and how an autopilot flies it."""

    ground_m: float
    rise_m: float
    metres: float  # along it, as the autopilot measures
    heading: tuple[float, float]  # east and north, of unit length
    asked_ms: float
    radius_m: float  # of its end
    through: bool  # at its end
    begun_ms: float  # asked for when the leg began, if the order for its own speed came after that; else 0
    changes: list[Change] = field(default_factory=list)  # from rest to rest
    overlap_s: float = 0.0  # at its end, with the next leg's
    lag_s: float = 0.0
    settling_s: float = 0.0

    @property
    def unit(self) -> tuple[float, float, float]:
        whole = math.hypot(self.ground_m, self.rise_m) or 1.0
        return (
            self.heading[0] * self.ground_m / whole,
            self.heading[1] * self.ground_m / whole,
            self.rise_m / whole,
        )

    def limit(self, across: float, vertical: float) -> float:
        """Along the leg, of something that is limited across and vertically."""
        east, north, up = self.unit
        return 1 / max(math.hypot(east, north) / across, abs(up) / vertical)


def degrees_between(first: Stretch, second: Stretch) -> float:
    (ax, ay), (bx, by) = first.heading, second.heading
    return math.degrees(abs(math.atan2(ax * by - ay * bx, ax * bx + ay * by)))


def quickest(start: float, end: float, push: float, jerk: float, smoothing_s: float = 0.0) -> Change:
    if (gain := abs(end - start)) < 1e-9:
        return Change(start, start, 0.0)
    build_s = min(push / jerk, math.sqrt(smoothing_s**2 / 4 + gain / jerk) - smoothing_s / 2)
    return Change(start, end, gain / (jerk * build_s) + build_s + smoothing_s, build_s, smoothing_s / 2)


def cruise(speed: float, metres: float) -> Change:
    return Change(speed, speed, max(metres, 0.0) / speed)


def bisect(holds: Callable[[float], bool], good: float, wanted: float) -> float:
    """The value nearest to `wanted`, on the way from `good`, for which something holds."""
    if holds(wanted):
        return wanted
    while abs(wanted - good) > 2e-5 * min(1.0, abs(wanted)) + 1e-9:
        middle = (good + wanted) / 2
        good, wanted = (middle, wanted) if holds(middle) else (good, middle)
    return good
