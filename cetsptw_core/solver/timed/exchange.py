"""Ways to change the sortie or the drone of many targets at once."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.geometry import distance, point
from cetsptw_core.solver.spans import then
from cetsptw_core.solver.timed.clock import head, overrun, tail
from cetsptw_core.solver.timed.edits import trade_days, wake
from cetsptw_core.solver.timed.state import Fleet, gap, launch_of, leaving
from cetsptw_core.solver.timed.stretches import LONGEST_RUN, move


@kernel
def _count(fleet: Fleet, first: int, end: int) -> int:
    """How many targets there are from `first` up to `end`, or more than a step can move."""
    count = 0
    while first != end and count <= LONGEST_RUN:
        first, count = fleet.nodes[first].next, count + 1
    return count


@kernel
def _joined(fleet: Fleet, a: int, b: int) -> float:
    """About how late a sortie would be that flew one sortie up to `a`, and another from `b`."""
    shared = fleet.shared[0]
    time = gap(fleet, a, b) / shared.fastest
    span = then(head(fleet, a), time, tail(fleet, b))
    return span[3] + overrun(shared, span, 0)


@kernel
def exchange_tails(fleet: Fleet, seed: int, room: float) -> bool:
    """Cut two sorties and join them crosswise (2-opt*), unless that costs more than `room`."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    other = fleet.near[seed, below(shared, fleet.near.shape[1])]
    one, two = nodes[seed].sortie, nodes[other].sortie
    if uniform(shared) < 0.15:  # a launch is nobody's neighbour
        two = below(shared, len(fleet.sorties))
        other = launch_of(fleet, two) if uniform(shared) < 0.5 else nodes[launch_of(fleet, two) + 1].prev
    elif two >= 0 and uniform(shared) < 0.5:
        other = nodes[other].prev
    if min(one, two) < 0 or one == two or (shared.no_new_sorties and not fleet.sorties[two].count):
        return False
    a, c = seed if uniform(shared) < 0.5 else nodes[seed].prev, other
    b, d = nodes[a].next, nodes[c].next
    turned = min(nodes[seed].due, nodes[c].due) == inf and uniform(shared) < 0.5
    if turned:
        added = distance(leaving(nodes[a]), leaving(nodes[c])) + distance(point(nodes[b]), point(nodes[d]))
        late = max(0.0, head(fleet, a)[0] + head(fleet, c)[0] - shared.endurance)
        late += max(0.0, tail(fleet, b)[0] + tail(fleet, d)[0] - shared.endurance)
    else:
        added = gap(fleet, a, d) + gap(fleet, c, b)
        late = _joined(fleet, a, d) + _joined(fleet, c, b)
    added -= nodes[b].leg_length + nodes[d].leg_length
    if shared.length_weight * added + shared.lateness_weight * (late - shared.excess) > room:
        return False
    launch = launch_of(fleet, two)
    first, end = (nodes[launch].next, d) if turned else (d, launch + 1)
    given, taken = _count(fleet, b, launch_of(fleet, one) + 1), _count(fleet, first, end)
    if max(given, taken) > LONGEST_RUN:
        return False
    if not move(fleet, first, taken, a, turned, turned):
        return False
    if not move(fleet, b, given, launch if turned else c, turned, turned):
        return False
    if not turned and _are_apart(fleet, one, two) and uniform(shared) < 0.8:
        trade_days(fleet, one, two)
    for index in (a, b, c, d):
        wake(fleet, index)
    return True


@kernel
def _are_apart(fleet: Fleet, one: int, two: int) -> bool:
    """Whether two sorties are in different days."""
    return bool(not len(fleet.serves) and fleet.sorties[one].drone != fleet.sorties[two].drone)


@kernel
def _apart_s(fleet: Fleet, one: int, two: int) -> float:
    a, b = fleet.sorties[one], fleet.sorties[two]
    return float(abs(a.before_0 + a.before_1 - b.before_0 - b.before_1))


@kernel
def reschedule(fleet: Fleet, seed: int) -> bool:
    """Fly a sortie at another time or backwards, or have two drones trade the rest of their days."""
    sorties, shared = fleet.sorties, fleet.shared[0]
    one, two = fleet.nodes[seed].sortie, below(shared, len(sorties))
    if one < 0 or len(fleet.serves) or sorties[one].count > LONGEST_RUN:
        return False
    if _are_apart(fleet, one, two) and uniform(shared) < 0.7:
        for _ in range(8):  # of a few, the one that is ready at the most similar time
            another = below(shared, len(sorties))
            if _are_apart(fleet, one, another) and _apart_s(fleet, one, another) < _apart_s(fleet, one, two):
                two = another
        trade_days(fleet, one, two)
        return True
    turned = sorties[two].count > 0 or uniform(shared) < 0.3
    launch = launch_of(fleet, one if sorties[two].count else two)
    return move(fleet, fleet.nodes[launch_of(fleet, one)].next, sorties[one].count, launch, turned, turned)
