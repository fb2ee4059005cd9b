"""Move turns together with the targets that ride on their legs.

A point on a straight stretch, or shared with a neighbour, would block the move of the turn next to it. So it
is threaded onto the new leg.
"""

from cetsptw_core.jit import kernel
from cetsptw_core.routing.geometry import Point, best_point, between, centre, chord, distance, point
from cetsptw_core.solver.evaluate.cost import head, own, total_cost
from cetsptw_core.solver.evaluate.edits import MOVED, note, undo
from cetsptw_core.solver.evaluate.legs import SAME_PLACE, bends, measure, measure_stale, travel
from cetsptw_core.solver.evaluate.segments import earliest_end
from cetsptw_core.solver.evaluate.state import State, beside, in_sight, leaving
from cetsptw_core.solver.params import PARAMS

_ROUNDING = 1e-6


@kernel
def rides(state: State, index: int) -> bool:
    """Whether a node is a target that adds no length where it is."""
    if index >= len(state.near) or state.nodes[index].block:
        return False
    node = state.nodes[index]
    a, b = state.nodes[node.prev], state.nodes[node.next]
    through = node.leg_length + b.leg_length
    return bool(through - distance(leaving(a), point(b)) <= 1e-7 * through) and not (
        bends(state, a, node) or bends(state, node, b)
    )


@kernel
def next_turn(state: State, index: int, onward: bool) -> int:
    """The first node before or after this one that does not ride."""
    for _ in range(PARAMS.most_riders + 1):
        index = beside(state.nodes[index], onward)
        if not rides(state, index):
            break
    return index


@kernel
def _thread(state: State, first: int, start: Point, time: float, last: int, end: Point) -> float:
    """Propose points for the targets between two nodes, on the line between two points where possible.

    Each is served as early as it can be, but no time is spent waiting that could be spent flying on.
    Returns about when the end is reached.
    """
    nodes, shared = state.nodes, state.shared[0]
    length = distance(start, end)
    index, farthest = nodes[last].prev, 1.0
    while index != first:
        node = nodes[index]
        enters, leaves = chord(start, end, centre(node), node.radius)
        farthest = min(farthest, leaves) if enters <= leaves else farthest
        node.farthest = (1 - farthest) * length  # as the distance still to go
        index = node.prev
    index = nodes[first].next
    while index != last:
        node = nodes[index]
        enters, leaves = chord(start, end, centre(node), node.radius)
        if enters <= leaves:
            length = distance(start, end) + 1e-12
            apart = 20 * SAME_PLACE if shared.stop_s > 0 and node.service == 0 else 0.0
            wanted = min(max(apart, (node.ready - time) * shared.speed), length - node.farthest) / length
            at = between(start, end, max(enters, min(leaves, wanted)))
        else:
            at = best_point(start, end, centre(node), node.radius)
        node.new_x, node.new_y = at
        time = max(time + distance(start, at) / shared.speed, node.ready) + own(node).duration
        start, index = at, node.next
    return float(time + distance(start, end) / shared.speed)


@kernel
def propose(state: State, first: int, one: int, at: Point, other: int, then_at: Point, last: int) -> None:
    """New points between two nodes, by way of two turns. Nodes that come in a row may be the same."""
    nodes = state.nodes
    index, start = first, leaving(nodes[first])
    time = earliest_end(head(state, first)) if state.shared[0].has_windows else 0.0
    for turn, end in ((one, at), (other, then_at), (last, point(nodes[last]))):
        if turn != index:
            node = nodes[turn]
            node.new_x, node.new_y = end
            time = max(_thread(state, index, start, time, turn, end), node.ready) + own(node).duration
            index, start = turn, end


@kernel
def keep_if_cheaper(state: State, first: int, last: int, may_be_longer: bool) -> bool:
    """Move to the points proposed between two nodes, if that costs less, or saves a waypoint for free."""
    nodes, shared = state.nodes, state.shared[0]
    index, start, gain = first, leaving(nodes[first]), 0.0
    while index != last:
        a = nodes[index]
        index = a.next
        b = nodes[index]
        end = point(b) if index == last else (b.new_x, b.new_y)
        if index != last and not in_sight(state, index, b.sortie, end):
            return False
        gain += b.leg_length - travel(state, a, start, b, end)[0]
        start = end
    if gain <= shared.least_gain and not may_be_longer:
        return False
    sortie = state.sorties[nodes[first].sortie]
    cost, stops, kept = total_cost(state), sortie.stops, shared.edit_count
    index = nodes[first].next
    while index != last:
        note(state, MOVED, index)
        nodes[index].px, nodes[index].py = nodes[index].new_x, nodes[index].new_y
        index = nodes[index].next
    measure(state, first, last)
    if cost - total_cost(state) > (
        -_ROUNDING if sortie.stops < stops else shared.least_gain * shared.length_weight
    ):
        return True
    undo(state, kept)
    measure_stale(state)
    return False
