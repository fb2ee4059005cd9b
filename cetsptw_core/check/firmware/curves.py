"""Changes of speed, as sums of cubics: one begins at each moment at which the jerk changes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cetsptw_core.check.track import Floats

_SHARP_S = 1e-3  # stands for an acceleration that is there at once


class Change(NamedTuple):
    """From one speed to another, on each of many legs."""

    start: Any
    end: Any
    seconds: Any
    build_s: Any = _SHARP_S
    pause_s: Any = 0.0  # at each end

    @property
    def metres(self) -> Any:
        return self.seconds * (self.start + self.end) / 2

    def unless(self, condition: np.ndarray, other: "Change") -> "Change":
        return Change(*(np.where(condition, theirs, own) for own, theirs in zip(self, other, strict=True)))

    def integral(self, time: Any, order: int) -> Any:
        """Acceleration (1), speed (2) or distance (3), at a time within the change."""
        start, end, seconds, build, pause = self
        jerk = (end - start) / (build * (seconds - 2 * pause - build) + 1e-30)
        moments = (pause, pause + build, seconds - pause - build, seconds - pause)
        a, b, c, d = (math.prod([np.maximum(time - moment, 0.0)] * order) for moment in moments)
        return jerk * (a - b - c + d) / math.factorial(order) + (0.0, start, start * time)[order - 1]


class Stretches(NamedTuple):
    """Legs in the order flown, and what the autopilot is told for each."""

    ground_m: Floats
    rise_m: Floats
    metres: Floats  # along it, as the autopilot measures
    turn: Floats  # degrees from the leg before, seen from above
    unit: Floats  # east, north and up, a row each
    asked_ms: Floats
    radius_m: Floats  # of its end
    through: np.ndarray  # its end, into the next of these legs
    begun_ms: Floats  # asked for when the leg began, if the order for its own speed came after that; else 0

    @property
    def from_rest(self) -> np.ndarray:
        return ~previous(self.through)

    def limit(self, across: Any, vertical: Any) -> Floats:
        """Along each leg, of something that is limited across and vertically."""
        east, north, up = self.unit
        return np.asarray(1 / np.maximum(np.hypot(east, north) / across, np.abs(up) / vertical))


class Flown(NamedTuple):
    """How an autopilot flies those legs."""

    changes: list[Change]  # from rest to rest
    overlap_s: Floats  # at its end, with the next leg's
    lag_s: Floats
    settling_s: Floats


def previous(values: np.ndarray) -> np.ndarray:
    """For each leg, the value of the one before. The first gets the last one's, which ends at rest."""
    return np.roll(values, 1, axis=-1)


def following(values: np.ndarray) -> np.ndarray:
    return np.roll(values, -1, axis=-1)


def quickest(start: Any, end: Any, push: Any, jerk: float, smoothing_s: float = 0.0) -> Change:
    gain = np.abs(end - start)
    build_s = np.minimum(push / jerk, np.sqrt(smoothing_s**2 / 4 + gain / jerk) - smoothing_s / 2)
    build_s, changes = np.maximum(build_s, 1e-12), gain >= 1e-9
    seconds = gain / (jerk * build_s) + build_s + smoothing_s
    return Change(start, np.where(changes, end, start), seconds * changes, build_s, smoothing_s / 2 * changes)


def cruise(speed: Floats, metres: Floats) -> Change:
    return Change(speed, speed, np.maximum(metres, 0.0) / speed)


def bisect(holds: Callable[[Floats], np.ndarray], good: Any, wanted: Floats) -> Floats:
    """For each leg, the value nearest to `wanted`, on the way from `good`, for which something holds."""
    good = np.where(holds(wanted), wanted, good)
    while (is_open := np.abs(wanted - good) > 2e-5 * np.minimum(1.0, np.abs(wanted)) + 1e-9).any():
        middle = (good + wanted) / 2
        is_good = holds(middle) & is_open
        good, wanted = np.where(is_good, middle, good), np.where(is_open & ~is_good, middle, wanted)
    return np.asarray(good, float)
