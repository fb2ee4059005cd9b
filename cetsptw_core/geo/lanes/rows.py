"""Kernels that lay straight lanes over an area, row by row, and find how long they take to fly."""

from math import ceil, cos, inf, sin, sqrt

from cetsptw_core.geo.lanes.pace import Integers, leg_s, nearest_first
from cetsptw_core.geo.plane import Floats
from cetsptw_core.jit import Record, Records, entry, kernel, layout

# `ahead` is infinite for a sensor, which reaches as far in every direction. A lane spans what lies within
# `band` to its sides.
RULES = layout(floats="reach edge band ahead least_m", integers="")
# Rows are spread evenly for a `shift` of 0, and otherwise packed from that side. Gaps up to `bridge` are
# flown.
PATTERN = layout(floats="angle shift bridge seconds", integers="lanes")
_LOW, _HIGH, _START, _END = range(4)  # of a stretch: what it spans, and the least that its lane must


@kernel
def _insert(stretches: Floats, count: int, low: float, high: float, start: float, end: float) -> int:
    """Keep the stretches in order of their low ends."""
    place = count
    while place and stretches[place - 1, _LOW] > low:
        for column in range(4):
            stretches[place, column] = stretches[place - 1, column]
        place -= 1
    stretches[place, _LOW], stretches[place, _HIGH] = low, high
    stretches[place, _START], stretches[place, _END] = start, end
    return count + 1


@kernel
def _beyond(rules: Record, aside: float) -> float:
    """How far past its end a lane covers, this far to its side."""
    return float(rules.ahead) if rules.ahead < inf else sqrt(max(0.0, rules.reach**2 - aside**2))


@kernel
def _stretches(turned: Floats, rules: Record, band: tuple[float, float, float], found: Floats) -> int:
    """Of the area in a band: one for each edge there, and one for each run of its inside along the lane."""
    bottom, middle, top = band
    level = max(bottom, min(middle, top - 1e-7))  # a last lane may lie beside what is left of its band
    count, crossings, spare = 0, 0, len(found) - len(turned)
    for index in range(len(turned)):
        ax, ay, bx, by = turned[index, 0], turned[index, 1], turned[index, 2], turned[index, 3]
        if by < ay:
            ax, ay, bx, by = bx, by, ax, ay
        if by <= bottom or ay >= top:
            continue
        slope = (bx - ax) / (by - ay) if by > ay else 0.0
        if ay <= level < by:
            crossings = _insert(found[spare:], crossings, ax + slope * (level - ay), 0.0, 0.0, 0.0)
        if ay < bottom:
            ax, ay = ax + slope * (bottom - ay), bottom
        if by > top:
            bx, by = bx - slope * (by - top), top
        at_a, at_b = _beyond(rules, ay - middle), _beyond(rules, by - middle)
        count = _insert(
            found, count, min(ax, bx), max(ax, bx), min(ax + at_a, bx + at_b), max(ax - at_a, bx - at_b)
        )
    for index in range(spare, spare + crossings - 1, 2):
        count = _insert(found, count, found[index, _LOW], found[index + 1, _LOW], inf, -inf)
    return count


@kernel
def _band(
    rules: Record, shift: float, low: float, high: float, row: int, rows: int
) -> tuple[float, float, float]:
    """Its bottom, its lane and its top."""
    if rows == 1:
        return low - 1, (low + high) / 2, high + 1
    spare = rules.edge - rules.reach
    step = (high - low - 2 * spare) / rows if shift == 0 else 2 * rules.reach
    first = high - spare - rows * step if shift > 0 else low + spare
    bottom, top = first + row * step, first + (row + 1) * step
    middle = min(max((bottom + top) / 2, low + spare + step / 2), high - spare - step / 2)
    bottom, top = low - 1 if row == 0 else bottom, high + 1 if row == rows - 1 else top
    return (bottom, middle, top) if rules.band == inf else (middle - rules.band, middle, middle + rules.band)


@kernel
def _lay(edges: Floats, rules: Record, pattern: Record, work: Floats, lanes: Floats) -> int:
    """Rows of `lanes` get both ends and the number of the row. -1 if there is no room for them."""
    turned, found, east, north = (
        work[: len(edges)],
        work[len(edges) :],
        cos(pattern.angle),
        sin(pattern.angle),
    )
    low, high = inf, -inf
    for index in range(len(edges)):
        for column in (0, 2):
            x, y = edges[index, column], edges[index, column + 1]
            turned[index, column], turned[index, column + 1] = x * east + y * north, y * east - x * north
        low, high = min(low, turned[index, 1]), max(high, turned[index, 1])
    rows, count = max(1, ceil((high - low - 2 * rules.edge) / (2 * rules.reach) - 1e-9) + 1), 0
    for row in range(rows):
        band = _band(rules, pattern.shift, low, high, row, rows)
        stretches, index, y = _stretches(turned, rules, band, found), 0, band[1]
        first = count
        while index < stretches:
            reached, start, end = found[index, _HIGH], inf, -inf
            while index < stretches and found[index, _LOW] <= reached + 1e-6:
                reached = max(reached, found[index, _HIGH])
                start, end, index = min(start, found[index, _START]), max(end, found[index, _END]), index + 1
            if end - start < rules.least_m:
                start, end = (start + end - rules.least_m) / 2, (start + end + rules.least_m) / 2
            if count > first and start - lanes[count - 1, 2] <= pattern.bridge:
                lanes[count - 1, 0], lanes[count - 1, 2] = (
                    min(start, lanes[count - 1, 0]),
                    max(end, lanes[count - 1, 2]),
                )
            elif count == len(lanes):
                return -1
            else:
                lanes[count, 0], lanes[count, 2], lanes[count, 4], count = start, end, row, count + 1
        for index in range(first, count):
            for column in (0, 2):
                x = lanes[index, column]
                lanes[index, column], lanes[index, column + 1] = x * east - y * north, x * north + y * east
    return count


@entry
def try_patterns(
    edges: Floats,
    rules: Records,
    pace: Records,
    patterns: Records,
    work: Floats,
    lanes: Floats,
    order: Integers,
) -> None:
    """Give each pattern its number of lanes and its time. `lanes` is left with the last one's.

    `work` needs four columns, and four times the rows of `edges`.
    """
    for index in range(len(patterns)):
        pattern = patterns[index]
        pattern.lanes = count = _lay(edges, rules[0], pattern, work, lanes)
        pattern.seconds = nearest_first(lanes[:count], pace[0], order) if count > 0 else inf
        for lane in range(count):
            dx, dy = lanes[lane, 2] - lanes[lane, 0], lanes[lane, 3] - lanes[lane, 1]
            pattern.seconds += leg_s(pace[0], dx, dy, True)
