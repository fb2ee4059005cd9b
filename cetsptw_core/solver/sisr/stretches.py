"""Moves that take a stretch of targets elsewhere whole. Those that then do not fit are removed."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.routing.geometry import distance, point
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.evaluate.cost import head, own
from cetsptw_core.solver.evaluate.edits import put_in, take_out, wake
from cetsptw_core.solver.evaluate.legs import measure_stale
from cetsptw_core.solver.evaluate.segments import earliest_end
from cetsptw_core.solver.evaluate.state import State, beside, far, gap, in_sight, leaving
from cetsptw_core.solver.sisr.ruin import mark_removed, remove_string

LONGEST_STRETCH, LONGEST_RUN = 40, 150
_SLACK_LEGS, _MOST_EVICTED, _MOST_OPENINGS = 5, 12, 40


@kernel
def move_stretch(state: State, seed: int) -> bool:
    """Reverse a stretch (2-opt), or move it next to a neighbour (Or-opt). False if that looks hopeless."""
    nodes, shared, size = state.nodes, state.shared[0], len(state.near)
    other = state.near[seed, below(shared, state.near.shape[1])]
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
        _joining(state, host, seed, last, onward, backwards, backwards)
        - nodes[seed].leg_length
        - nodes[b].leg_length
    )
    if not in_place:
        added += gap(state, a, b) - nodes[onward].leg_length
    if added > _slack(state, seed):
        return False
    if not move(state, seed, count, host, backwards, backwards):
        return False
    for end in (seed, last):
        wake(state, end)
    return _loosen(state, a, b, host, onward)


@kernel
def transplant(state: State, seed: int) -> bool:
    """Cut out a stretch whose ends are neighbours, as a loop, and open it wherever it joins on best.

    So a whole excursion moves to another pass by the same place, which no string of small steps does.
    """
    nodes, shared = state.nodes, state.shared[0]
    other = state.near[seed, below(shared, state.near.shape[1])]
    if nodes[seed].sortie < 0 or nodes[other].sortie != nodes[seed].sortie or other == seed:
        return False
    a, last = (seed, other) if nodes[seed].rank < nodes[other].rank else (other, seed)
    if uniform(shared) < 0.5:
        a, last = nodes[a].prev, nodes[last].prev
    first, b = nodes[a].next, nodes[last].next
    count, index = 0, first
    while index != b and count < LONGEST_STRETCH:
        state.legs[count], count, index = index, count + 1, nodes[index].next
    if index != b or count < 3:
        return False
    closing = gap(state, a, b) + gap(state, last, first) - nodes[first].leg_length - nodes[b].leg_length
    cut, host, backwards = _opening(state, count, _slack(state, seed) - closing)
    if host < 0:
        return False
    end, onward = state.legs[cut - 1], nodes[host].next
    start = nodes[end].next
    if cut < count and not move(state, start, count - cut, host, backwards, backwards):
        return False
    if not move(state, first, cut, host if backwards or cut == count else last, backwards, backwards):
        return False
    for index in (first, last, end, start):
        wake(state, index)
    return _loosen(state, a, b, host, onward)


@kernel
def _opening(state: State, count: int, least: float) -> tuple[int, int, bool]:
    """For the loop in `legs`: after how many it opens, the node that it then follows, and whether backwards.

    The node is -1 if no place that was tried adds less than `least`.
    """
    nodes, shared = state.nodes, state.shared[0]
    before, last = nodes[nodes[state.legs[0]].prev], nodes[state.legs[count - 1]]
    cut, host, backwards = -1, -1, False
    for _ in range(min(_MOST_OPENINGS, 4 * count)):
        place = below(shared, count)
        end, start = state.legs[place], state.legs[place + 1 if place + 1 < count else 0]
        leg = state.near[end, below(shared, state.near.shape[1])]
        if nodes[leg].sortie < 0:
            continue
        leg = leg if uniform(shared) < 0.5 else nodes[leg].prev
        if nodes[leg].sortie == last.sortie and before.rank <= nodes[leg].rank <= last.rank:
            continue
        onward = nodes[leg].next
        same = gap(state, leg, start) + gap(state, end, onward)
        turned = gap(state, leg, end) + gap(state, start, onward)
        added = min(same, turned) - gap(state, end, start) - nodes[onward].leg_length
        if added < least:
            least, cut, host, backwards = added, place + 1, leg, turned < same
    return cut, host, backwards


@kernel
def _slack(state: State, seed: int) -> float:
    """The length that a move may add, in the hope that better points and joints win it back."""
    return float(2 * state.nodes[seed].radius + _SLACK_LEGS * state.shared[0].length / len(state.near))


@kernel
def _loosen(state: State, a: int, b: int, host: int, onward: int) -> bool:
    """Remove what no longer fits, once a stretch has gone from between a and b to between the other two."""
    nodes, shared = state.nodes, state.shared[0]
    first, last = host, onward
    if nodes[a].sortie == nodes[host].sortie:
        first = a if nodes[a].rank < nodes[host].rank else host
        last = b if nodes[b].rank > nodes[onward].rank else onward
    if shared.has_windows and not _evict(state, first, last):
        return False
    mends_joints = uniform(shared) < 0.7
    for end in (a, b, host, onward):
        if end < len(state.near) and nodes[end].sortie >= 0 and mends_joints and uniform(shared) < 0.6:
            remove_string(state, end, 1 + below(shared, 3))
        wake(state, end)
    return True


@kernel
def _evict(state: State, first: int, last: int) -> bool:
    """Remove the targets between two nodes that are now far outside their windows. False if too many."""
    nodes, shared = state.nodes, state.shared[0]
    measure_stale(state)
    index, time = nodes[first].next, earliest_end(head(state, first))
    grace = 2 * shared.length / len(state.near) / shared.speed
    while index != last and index < len(state.near):
        node = nodes[index]
        time += node.leg_time
        if time > node.due + grace or time < node.ready - 2 * grace:
            if shared.removed_count >= _MOST_EVICTED:
                return False
            mark_removed(state, index)
        index, time = node.next, time + own(node).duration
    for place in range(shared.removed_count):
        target = state.removed[place]
        take_out(state, target)
        wake(state, nodes[target].prev)
        wake(state, nodes[target].next)
    return True


@kernel
def move_lanes(state: State, seed: int) -> bool:
    """Fly a run of neighbouring lanes elsewhere, in the other order, or each the other way."""
    nodes, shared, size = state.nodes, state.shared[0], len(state.near)
    other = (
        state.near[seed, below(shared, state.near.shape[1])] if uniform(shared) < 0.5 else below(shared, size)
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
            state, host, first, last, b if host == a else nodes[host].next, way % 2 > 0, way > 1
        )
        if (joining := joining * (1 + uniform(shared))) < least:
            least, chosen = joining, way
    if not move(state, first, count, host, chosen % 2 > 0, chosen > 1):
        return False
    for end in (a, b, host, nodes[first].next, nodes[last].next):
        wake(state, end)
    return True


@kernel
def _joining(
    state: State, before: int, first: int, last: int, after: int, backwards: bool, turned: bool
) -> float:
    """The length that joins a stretch to two nodes. With `turned`, its lanes are flown the other way."""
    nodes = state.nodes
    head, tail = nodes[last if backwards else first], nodes[first if backwards else last]
    entry, exit = (leaving(head), point(tail)) if turned else (point(head), leaving(tail))
    return distance(leaving(nodes[before]), entry) + distance(exit, point(nodes[after]))


@kernel
def move(state: State, first: int, count: int, host: int, backwards: bool, turned: bool) -> bool:
    """Put a stretch after another node. False, with nothing done, if it would be out of sight there."""
    nodes, a, target = state.nodes, state.nodes[first].prev, first
    for _ in range(count if len(state.serves) else 0):
        if not in_sight(state, target, nodes[host].sortie, point(nodes[target])):
            return False
        target = nodes[target].next
    for place in range(count):
        state.removed[place] = nodes[a].next
        take_out(state, nodes[a].next)
    for place in range(count):
        target = state.removed[place if backwards else count - 1 - place]
        put_in(
            state,
            target,
            host,
            far(nodes[target]) if turned and nodes[target].block else point(nodes[target]),
        )
    return True
