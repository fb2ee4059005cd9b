"""Lower bounds on a flight that keeps a partial order, and on what each other target must add to it.

A leg is no shorter than its shadow on any vector of at most unit length. Give each leg such a vector, and the
least sum of the shadows has a closed form: that is the dual of the cone program, so any vectors give a true
bound. The same shadows bound the time between any two stops. Times here are distances flown.
"""

from math import inf

from cetsptw_core.jit import Record, Records, entry, kernel, layout
from cetsptw_core.routing.geometry import Point, best_point, centre, distance, nearest_in_disk, point
from cetsptw_core.solver.problem import Floats

# `ux` and `uy` are the vector of the leg out. Service starts between `earliest` and `latest`. It also starts
# no sooner than `after` plus the shadow on the leg in of the point's offset from the centre, and no later
# than
# `before` plus that on the leg out.
STOP = layout(
    floats="x y radius ready due service px py ux uy earliest latest after before", integers="target"
)
_MOST_ROUNDS, _CLOSE = 12, 1e-4
_ROUNDING = 1e-7


@kernel
def _vector(stop: Record) -> Point:
    return stop.ux, stop.uy


@kernel
def _unit(a: Point, b: Point, otherwise: Point) -> Point:
    length = distance(a, b)
    return ((b[0] - a[0]) / length, (b[1] - a[1]) / length) if length > 1e-9 else otherwise


@kernel
def _shadow(a: Record, b: Record, vector: Point) -> float:
    return float((b.x - a.x) * vector[0] + (b.y - a.y) * vector[1])


@kernel
def _gap(a: Record, b: Record) -> float:
    return float(max(0.0, distance(centre(a), centre(b)) - a.radius - b.radius))


@kernel
def _tighten(path: Records) -> float:
    """Move points and vectors towards their best (Chambolle and Pock, 2011), and return the bound."""
    step, bound = 1e-9, 0.0
    for leg in range(len(path) - 1):
        a, b = path[leg], path[leg + 1]
        a.ux, a.uy = _unit(point(a), point(b), (0.0, 0.0))
        step += 0.7 * b.radius / len(path)
    for _ in range(_MOST_ROUNDS):
        for _ in range(16):
            behind = point(path[0])
            for place in range(1, len(path)):
                a, b = path[place - 1], path[place]
                pulled = b.px + step * (b.ux - a.ux), b.py + step * (b.uy - a.uy)
                x, y = nearest_in_disk(pulled, centre(b), b.radius)
                ahead, b.px, b.py = (2 * x - b.px, 2 * y - b.py), x, y
                turned = (
                    a.ux + (ahead[0] - behind[0]) / (4 * step),
                    a.uy + (ahead[1] - behind[1]) / (4 * step),
                )
                a.ux, a.uy = nearest_in_disk(turned, (0.0, 0.0), 1.0)
                behind = ahead
        length = bound = 0.0
        for leg in range(len(path) - 1):
            a, b = path[leg], path[leg + 1]
            length += distance(point(a), point(b))
            bound += _shadow(a, b, _vector(a)) - b.radius * distance(_vector(a), _vector(b))
        if length - bound <= _CLOSE * length:
            break
    return bound


@kernel
def _onward(
    times: tuple[float, float], a: Record, b: Record, coming: Point, going: Point
) -> tuple[float, float]:
    """`after` and `earliest` at b, from those at a."""
    after = max(times[0] - a.radius * distance(coming, going), times[1] - a.radius)
    after += a.service + _shadow(a, b, going)
    return after, max(b.ready, after - b.radius, times[1] + a.service + _gap(a, b))


@kernel
def _is_in_time(times: tuple[float, float], stop: Record, coming: Point) -> bool:
    room = stop.before + stop.radius * distance(coming, _vector(stop)) - times[0]
    return bool(min(room, stop.latest - times[1]) >= -_ROUNDING)


@kernel
def _keeps_time(path: Records) -> bool:
    """Work out each stop's times. False if a window cannot be kept."""
    path[0].after = path[0].earliest = path[0].ready
    path[-1].before = path[-1].latest = path[-1].due
    for leg in range(len(path) - 2, -1, -1):
        a, b = path[leg], path[leg + 1]
        a.before = min(b.before + b.radius * distance(_vector(a), _vector(b)), b.latest + b.radius)
        a.before -= a.service + _shadow(a, b, _vector(a))
        a.latest = min(a.due, a.before + a.radius, b.latest - a.service - _gap(a, b))
    for leg in range(len(path) - 1):
        a, b = path[leg], path[leg + 1]
        b.after, b.earliest = _onward((a.after, a.earliest), a, b, _vector(path[leg - 1]), _vector(a))
        if not _is_in_time((b.after, b.earliest), b, _vector(a)):
            return False
    return True


@kernel
def _added(path: Records, leg: int, other: Record) -> tuple[float, float]:
    """What a target adds on a leg: at least, and about. Infinite if a window would be missed."""
    a, b = path[leg], path[leg + 1]
    if a.earliest + a.service > other.due + _ROUNDING or other.ready + other.service > b.latest + _ROUNDING:
        return inf, inf
    at = best_point(point(a), point(b), centre(other), other.radius)
    before, old = _vector(path[leg - 1]), _vector(a)
    coming, going = _unit(point(a), at, old), _unit(at, point(b), old)
    times = _onward((a.after, a.earliest), a, other, before, coming)
    if times[1] > other.due + _ROUNDING or not _is_in_time(_onward(times, other, b, coming, going), b, going):
        return inf, inf
    least = _shadow(a, other, coming) + _shadow(other, b, going) - _shadow(a, b, old)
    least -= other.radius * distance(coming, going)
    least -= a.radius * (distance(before, coming) - distance(before, old))
    least -= b.radius * (distance(going, _vector(b)) - distance(old, _vector(b)))
    most = distance(point(a), at) + distance(at, point(b)) - distance(point(a), point(b))
    return max(least, 0.0), (max(least, 0.0) + most) / 2


@kernel
def _lateness(path: Records) -> float:
    time, late = path[0].ready, 0.0
    for leg in range(len(path) - 1):
        a, b = path[leg], path[leg + 1]
        time = max(time + a.service + distance(point(a), point(b)), b.ready)
        late = max(late, time - b.due)
    return late


@entry
def weigh(path: Records, others: Records, upper: float, bounds: Floats) -> tuple[float, int, float]:
    """A bound, the other target to place next, and how late the shortest path is.

    `bounds` gets a bound for each other target on each leg, and its last row is for scratch.
    """
    base = _tighten(path)
    if base >= upper or not _keeps_time(path):
        return inf, 0, 0.0
    room, chosen, smallest = min(upper - base, 1e9), 0, inf
    sums = bounds[len(others)]
    for choice in range(len(others)):
        other, tree = others[choice], 0.0
        other.earliest, other.latest, other.after = inf, -inf, inf  # its first and last leg, and least cost
        for leg in range(len(path) - 1):
            least, about = _added(path, leg, other)
            bounds[choice, leg] = base + least
            if base + least < upper:
                other.earliest, other.latest = min(other.earliest, leg), leg
                other.after = min(other.after, least)
                tree += max(0.05, 1 - about / room) ** 6  # a guess at the size of that branch
        if tree == 0:
            return inf, 0, 0.0
        if tree < smallest:
            smallest, chosen = tree, choice
    # Targets that can only go on legs that do not meet add their costs.
    for leg in range(len(path) - 1):
        sums[leg] = sums[leg - 1] if leg else 0.0
        for other in others:
            if other.latest == leg:
                first = int(other.earliest)
                sums[leg] = max(sums[leg], other.after + (sums[first - 2] if first > 1 else 0.0))
    return base + sums[len(path) - 2], chosen, _lateness(path)
