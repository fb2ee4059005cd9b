"""Steps that move a stretch of targets whole. What they leave in the pool is then put back."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.geometry import distance, point
from cetsptw_core.solver.spans import earliest_end
from cetsptw_core.solver.timed.clock import head, own
from cetsptw_core.solver.timed.edits import put_in, take_out, wake
from cetsptw_core.solver.timed.ruin import pool, remove_string
from cetsptw_core.solver.timed.state import Fleet, beside, far, gap, in_sight, leaving, measure_stale

LONGEST_STRETCH, LONGEST_RUN = 40, 150
_SLACK_LEGS, _MOST_EVICTED, _MOST_OPENINGS = 5, 12, 40


@kernel
def move_stretch(fleet: Fleet, seed: int) -> bool:
    """Reverse a stretch (2-opt), or move it next to a neighbour (Or-opt). False if that looks hopeless."""
    nodes, shared, size = fleet.nodes, fleet.shared[0], len(fleet.near)
    other = fleet.near[seed, below(shared, fleet.near.shape[1])]
    if nodes[seed].sortie < 0 or nodes[other].sortie < 0:
        return False
    in_place = uniform(shared) < 0.4
    most = LONGEST_STRETCH if in_place else 2 + below(shared, 3 + below(shared, LONGEST_STRETCH - 3))
    last, count = seed, 1
    while count < most and nodes[last].next < size and nodes[last].next != other:
        last, count = nodes[last].next, count + 1
    a, b = nodes[seed].prev, nodes[last].next
    if count < 2 or (in_place and b != other):
        return False
    backwards = in_place or uniform(shared) < 0.5
    host = a if in_place else nodes[other].prev if backwards else other
    if host == last or (host == a and not in_place):
        return False
    onward = b if in_place else nodes[host].next
    added = (
        _joining(fleet, host, seed, last, onward, backwards, backwards)
        - nodes[seed].leg_length
        - nodes[b].leg_length
    )
    if not in_place:
        added += gap(fleet, a, b) - nodes[onward].leg_length
    if added > _slack(fleet, seed):
        return False
    if not move(fleet, seed, count, host, backwards, backwards):
        return False
    for end in (seed, last):
        wake(fleet, end)
    return _loosen(fleet, a, b, host, onward)


@kernel
def transplant(fleet: Fleet, seed: int) -> bool:
    """Cut out a stretch whose ends are neighbours, as a loop, and open it wherever it joins on best.

    So a whole excursion moves to another pass by the same place, which no string of small steps does.
    """
    nodes, shared = fleet.nodes, fleet.shared[0]
    other = fleet.near[seed, below(shared, fleet.near.shape[1])]
    if nodes[seed].sortie < 0 or nodes[other].sortie != nodes[seed].sortie or other == seed:
        return False
    a, last = (seed, other) if nodes[seed].rank < nodes[other].rank else (other, seed)
    if uniform(shared) < 0.5:
        a, last = nodes[a].prev, nodes[last].prev
    first, b = nodes[a].next, nodes[last].next
    count, index = 0, first
    while index != b and count < LONGEST_STRETCH:
        fleet.legs[count], count, index = index, count + 1, nodes[index].next
    if index != b or count < 3:
        return False
    closing = gap(fleet, a, b) + gap(fleet, last, first) - nodes[first].leg_length - nodes[b].leg_length
    cut, host, backwards = _opening(fleet, count, _slack(fleet, seed) - closing)
    if host < 0:
        return False
    end, onward = fleet.legs[cut - 1], nodes[host].next
    start = nodes[end].next
    if cut < count and not move(fleet, start, count - cut, host, backwards, backwards):
        return False
    if not move(fleet, first, cut, host if backwards or cut == count else last, backwards, backwards):
        return False
    for index in (first, last, end, start):
        wake(fleet, index)
    return _loosen(fleet, a, b, host, onward)


@kernel
def _opening(fleet: Fleet, count: int, least: float) -> tuple[int, int, bool]:
    """For the loop in `legs`: after how many it opens, the node that it then follows, and whether backwards.

    The node is -1 if no place that was tried adds less than `least`.
    """
    nodes, shared = fleet.nodes, fleet.shared[0]
    before, last = nodes[nodes[fleet.legs[0]].prev], nodes[fleet.legs[count - 1]]
    cut, host, backwards = -1, -1, False
    for _ in range(min(_MOST_OPENINGS, 4 * count)):
        place = below(shared, count)
        end, start = fleet.legs[place], fleet.legs[place + 1 if place + 1 < count else 0]
        leg = fleet.near[end, below(shared, fleet.near.shape[1])]
        if nodes[leg].sortie < 0:
            continue
        leg = leg if uniform(shared) < 0.5 else nodes[leg].prev
        if nodes[leg].sortie == last.sortie and before.rank <= nodes[leg].rank <= last.rank:
            continue
        onward = nodes[leg].next
        same = gap(fleet, leg, start) + gap(fleet, end, onward)
        turned = gap(fleet, leg, end) + gap(fleet, start, onward)
        added = min(same, turned) - gap(fleet, end, start) - nodes[onward].leg_length
        if added < least:
            least, cut, host, backwards = added, place + 1, leg, turned < same
    return cut, host, backwards


@kernel
def _slack(fleet: Fleet, seed: int) -> float:
    """What a move may add, in the hope that new points and mended joints win it back."""
    return float(2 * fleet.nodes[seed].radius + _SLACK_LEGS * fleet.shared[0].length / len(fleet.near))


@kernel
def _loosen(fleet: Fleet, a: int, b: int, host: int, onward: int) -> bool:
    """Pool what no longer fits, once a stretch has gone from between a and b to between the other two."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    first, last = host, onward
    if nodes[a].sortie == nodes[host].sortie:
        first = a if nodes[a].rank < nodes[host].rank else host
        last = b if nodes[b].rank > nodes[onward].rank else onward
    if shared.has_windows and not _evict(fleet, first, last):
        return False
    mends_joints = uniform(shared) < 0.7
    for end in (a, b, host, onward):
        if end < len(fleet.near) and nodes[end].sortie >= 0 and mends_joints and uniform(shared) < 0.6:
            remove_string(fleet, end, 1 + below(shared, 3))
        wake(fleet, end)
    return True


@kernel
def _evict(fleet: Fleet, first: int, last: int) -> bool:
    """Pool the targets between two nodes that are now far outside their windows. False if there are many."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    measure_stale(fleet)
    index, time = nodes[first].next, earliest_end(head(fleet, first))
    grace = 2 * shared.length / len(fleet.near) / shared.speed
    while index != last and index < len(fleet.near):
        node = nodes[index]
        time += node.leg_time
        if time > node.due + grace or time < node.ready - 2 * grace:
            if shared.pool_count >= _MOST_EVICTED:
                return False
            pool(fleet, index)
        index, time = node.next, time + own(node)[0]
    for place in range(shared.pool_count):
        target = fleet.pool[place]
        take_out(fleet, target)
        wake(fleet, nodes[target].prev)
        wake(fleet, nodes[target].next)
    return True


@kernel
def move_lanes(fleet: Fleet, seed: int) -> bool:
    """Fly a run of neighbouring lanes elsewhere, in the other order, or each the other way."""
    nodes, shared, size = fleet.nodes, fleet.shared[0], len(fleet.near)
    other = (
        fleet.near[seed, below(shared, fleet.near.shape[1])] if uniform(shared) < 0.5 else below(shared, size)
    )
    if nodes[seed].sortie < 0 or nodes[other].sortie < 0:
        return False
    first, last, count, block, whole = seed, seed, 1, nodes[seed].block, uniform(shared)
    while whole < 0.8 and count < LONGEST_RUN and nodes[nodes[first].prev].block == block:
        first, count = nodes[first].prev, count + 1
    while whole > 0.2 and count < LONGEST_RUN and nodes[nodes[last].next].block == block:
        last, count = nodes[last].next, count + 1
    a, b, host, onward = nodes[first].prev, nodes[last].next, other, uniform(shared) < 0.5
    while nodes[host].block and nodes[beside(nodes[host], onward)].block == nodes[host].block:
        host = beside(nodes[host], onward)
    host = host if onward else nodes[host].prev
    is_inside = (
        nodes[host].sortie == nodes[seed].sortie and nodes[first].rank <= nodes[host].rank <= nodes[last].rank
    )
    host = a if is_inside or uniform(shared) < 0.3 else host
    least, chosen = inf, 0
    for way in range(int(host == a), 4):
        joining = _joining(
            fleet, host, first, last, b if host == a else nodes[host].next, way % 2 > 0, way > 1
        )
        if (joining := joining * (1 + uniform(shared))) < least:
            least, chosen = joining, way
    if not move(fleet, first, count, host, chosen % 2 > 0, chosen > 1):
        return False
    for end in (a, b, host, nodes[first].next, nodes[last].next):
        wake(fleet, end)
    return True


@kernel
def _joining(
    fleet: Fleet, before: int, first: int, last: int, after: int, backwards: bool, turned: bool
) -> float:
    """The length that joins a stretch to two nodes. With `turned`, its lanes are flown the other way."""
    nodes = fleet.nodes
    head, tail = nodes[last if backwards else first], nodes[first if backwards else last]
    entry, exit = (leaving(head), point(tail)) if turned else (point(head), leaving(tail))
    return distance(leaving(nodes[before]), entry) + distance(exit, point(nodes[after]))


@kernel
def move(fleet: Fleet, first: int, count: int, host: int, backwards: bool, turned: bool) -> bool:
    """Put a stretch after another node. False, with nothing done, if it would be out of sight there."""
    nodes, a, target = fleet.nodes, fleet.nodes[first].prev, first
    for _ in range(count if len(fleet.serves) else 0):
        if not in_sight(fleet, target, nodes[host].sortie, point(nodes[target])):
            return False
        target = nodes[target].next
    for place in range(count):
        fleet.pool[place] = nodes[a].next
        take_out(fleet, nodes[a].next)
    for place in range(count):
        target = fleet.pool[place if backwards else count - 1 - place]
        put_in(
            fleet,
            target,
            host,
            far(nodes[target]) if turned and nodes[target].block else point(nodes[target]),
        )
    return True
