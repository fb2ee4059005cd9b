"""About how long some lanes take to fly, which decides between patterns. The search has the last word."""

from collections.abc import Callable
from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.geo.lanes.swath import Lane, length_of
from cetsptw_core.geo.plane import Floats
from cetsptw_core.jit import Record, Records, entry, kernel, layout

Integers = NDArray[np.int64]

_STEPS, _LONGEST_S = 16, 25.0  # of the table of what a leg loses at its ends; longer legs lose no more
_PACE = layout(
    "speed max_speed lane_speed wind_x wind_y longest_m home_x home_y home_weight", "", lost_s=_STEPS + 1
)
_NEARBY, _MOST_IMPROVED = 12, 80


class Pace:
    """`seconds` gives the time of a leg of some length and speed between two right-angled turns."""

    def __init__(self, seconds: Callable[[float, float], float], home: Floats, **figures: float) -> None:
        self.record = np.zeros(1, _PACE)
        speed = min(figures["speed"], figures["lane_speed"])
        lengths = _LONGEST_S * speed * np.linspace(0, 1, _STEPS + 1) ** 2
        lost_s = [seconds(length, speed) - length / speed for length in lengths.tolist()]
        others = {
            "longest_m": lengths[-1],
            "home_x": home[0],
            "home_y": home[1],
            "home_weight": 1,
            "lost_s": lost_s,
        }
        for name, value in (figures | others).items():
            self.record[name] = value

    def on_the_way(self, share: float = 0.0) -> "Pace":
        """The same, for lanes that are not all of a flight. The ways from and to home count by that share."""
        other = object.__new__(Pace)
        other.record = self.record.copy()
        other.record["home_weight"] = share
        return other

    def seconds(self, lanes: list[Lane]) -> float:
        return self._tour(lanes)[0]

    def toil(self, lanes: list[Lane]) -> float:
        """For patterns of very different kinds: their time, and that of their length on top."""
        return self.seconds(lanes) + sum(length_of(lane.path) for lane in lanes) / float(
            self.record["speed"][0]
        )

    def in_order(self, lanes: list[Lane]) -> list[Lane]:
        """Each turned the way that it is flown."""
        order = self._tour(lanes)[1].tolist()
        return [lanes[end // 2]._replace(path=lanes[end // 2].path[:: -1 if end % 2 else 1]) for end in order]

    def _tour(self, lanes: list[Lane]) -> tuple[float, Integers]:
        if not lanes:
            return 0.0, np.zeros(0, np.int64)
        ends, order = (
            np.array([[*lane.path[0], *lane.path[-1], 0] for lane in lanes]),
            np.zeros(len(lanes), np.int64),
        )
        legs = np.vstack([np.diff(lane.path, axis=0) for lane in lanes])
        return _improved_tour(ends, legs, self.record, order), order


@kernel
def leg_s(pace: Record, dx: float, dy: float, on_a_lane: bool) -> float:
    """The mean of both ways: what the wind gives on one leg of a round trip, it takes on the others.

    Turning a run of lanes round then changes only its two ends, so improving a tour cannot go in circles.
    """
    length = sqrt(dx * dx + dy * dy) + 1e-9
    helped = (dx * pace.wind_x + dy * pace.wind_y) / length
    ahead = sqrt(pace.speed**2 - pace.wind_x**2 - pace.wind_y**2 + helped**2)
    most = min(pace.max_speed, pace.lane_speed if on_a_lane else inf)
    cruise_s = (length / min(ahead + helped, most) + length / min(ahead - helped, most)) / 2
    place = min(sqrt(length / pace.longest_m), 0.99999) * _STEPS
    low, high = pace.lost_s[int(place)], pace.lost_s[int(place) + 1]
    return float(cruise_s + low + (high - low) * (place - int(place)))


@kernel
def _link_s(lanes: Floats, pace: Record, left: int, entered: int) -> float:
    """Between two ends, each numbered as twice its lane or one more. Home is -1."""
    ax, ay, bx, by = pace.home_x, pace.home_y, pace.home_x, pace.home_y
    if left >= 0:
        ax, ay = lanes[left // 2, left % 2 * 2], lanes[left // 2, left % 2 * 2 + 1]
    if entered >= 0:
        bx, by = lanes[entered // 2, entered % 2 * 2], lanes[entered // 2, entered % 2 * 2 + 1]
    return leg_s(pace, bx - ax, by - ay, False) * (pace.home_weight if min(left, entered) < 0 else 1.0)


@kernel
def _greedy(lanes: Floats, pace: Record, first: int, order: Integers) -> float:
    """From one end, always on to the nearest, looking first among the lanes that were laid next to this."""
    count = len(lanes)
    seconds, end = _link_s(lanes, pace, -1, first), first
    for place in range(count):
        order[place], here, least, entered = end, end // 2, inf, -1
        lanes[here, 4] = -1 - lanes[here, 4]  # its row, which is below 0 while it counts as flown
        x, y = lanes[here, 2 - end % 2 * 2], lanes[here, 3 - end % 2 * 2]
        for span in (_NEARBY, count):
            for other in range(2 * max(0, here - span), 2 * min(count, here + span) if entered < 0 else 0):
                lane, column = other // 2, other % 2 * 2
                apart = (lanes[lane, column] - x) ** 2 + (lanes[lane, column + 1] - y) ** 2
                if lanes[lane, 4] >= 0 and apart < least:
                    least, entered = apart, other
        seconds, end = seconds + _link_s(lanes, pace, end ^ 1, entered), entered
    for lane in range(count):
        lanes[lane, 4] = -1 - lanes[lane, 4]
    return seconds


@kernel
def nearest_first(lanes: Floats, pace: Record, order: Integers) -> float:
    """The time between the lanes, by the best of four starts. `order` gets the ends that are entered."""
    least, best = inf, 0
    for first in (0, 1, 2 * len(lanes) - 2, 2 * len(lanes) - 1):
        seconds = _greedy(lanes, pace, first, order)
        if seconds < least:
            least, best = seconds, first
    return _greedy(lanes, pace, best, order)


@kernel
def _rearrange(lanes: Floats, pace: Record, order: Integers, first: int, last: int) -> float:
    """Fly a run of lanes in the other order, each the other way, or both. Returns any gain."""
    before = order[first - 1] ^ 1 if first else -1
    after = order[last + 1] if last + 1 < len(order) else -1
    now = _link_s(lanes, pace, before, order[first]) + _link_s(lanes, pace, order[last] ^ 1, after)
    inside = 0.0  # gained between them, if the turns are at their other ends
    for place in range(first, last):
        inside += _link_s(lanes, pace, order[place] ^ 1, order[place + 1])
        inside -= _link_s(lanes, pace, order[place], order[place + 1] ^ 1)
    for backwards, turned in ((1, 1), (1, 0), (0, 1)):
        head, tail = (order[last], order[first]) if backwards else (order[first], order[last])
        gain = (
            now - _link_s(lanes, pace, before, head ^ turned) - _link_s(lanes, pace, tail ^ turned ^ 1, after)
        )
        gain += inside * (backwards != turned)
        if gain > 1e-6:
            for place in range((last - first + 1) // 2 * backwards):
                order[first + place], order[last - place] = order[last - place], order[first + place]
            for place in range(first, last + 1):
                order[place] ^= turned
            return gain
    return 0.0


@entry
def _improved_tour(lanes: Floats, legs: Floats, pace: Records, order: Integers) -> float:
    seconds, gain = nearest_first(lanes, pace[0], order), 1.0
    while gain and len(lanes) <= _MOST_IMPROVED:
        gain = 0.0
        for first in range(len(lanes)):
            for last in range(first, len(lanes)):
                gain += _rearrange(lanes, pace[0], order, first, last)
        seconds -= gain
    for leg in range(len(legs)):
        seconds += leg_s(pace[0], legs[leg, 0], legs[leg, 1], True)
    return seconds
