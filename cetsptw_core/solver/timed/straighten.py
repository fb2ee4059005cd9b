"""Improve hitting points in a fixed order.

A point on a straight stretch, or shared with a neighbour, blocks the move of the turn next to it. So a turn
moves together with those riders, which are then threaded onto the two new legs.
"""

from cetsptw_core.jit import kernel
from cetsptw_core.solver.geometry import (
    Point,
    best_point,
    between,
    centre,
    chord,
    distance,
    nearest_in_disk,
    point,
)
from cetsptw_core.solver.spans import earliest_end, then
from cetsptw_core.solver.timed.clock import head, own, penalty, settle, tail
from cetsptw_core.solver.timed.edits import MOVED, note, undo, wake
from cetsptw_core.solver.timed.state import (
    SAME_PLACE,
    Fleet,
    approach,
    bends,
    in_sight,
    leaving,
    measure,
    measure_stale,
    travel,
)

MOST_RIDERS = 10  # on each side of a turn
PATIENCE = 150  # turns tried in one step, which also bounds the edits that it makes


@kernel
def rides(fleet: Fleet, index: int) -> bool:
    """Whether a node is a target that adds no length where it is."""
    if index >= len(fleet.near) or fleet.nodes[index].block:
        return False
    node = fleet.nodes[index]
    a, b = fleet.nodes[node.prev], fleet.nodes[node.next]
    through = node.leg_length + b.leg_length
    return bool(through - distance(leaving(a), point(b)) <= 1e-7 * through) and not (
        bends(fleet, a, node) or bends(fleet, node, b)
    )


@kernel
def thread(fleet: Fleet, first: int, start: Point, time: float, last: int, end: Point) -> float:
    """Propose points for the targets between two nodes, on the line between two points where possible.

    Each is served as early as it can be, but no time is spent waiting that could be spent flying on.
    Returns about when the end is reached.
    """
    nodes, shared = fleet.nodes, fleet.shared[0]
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
        time = max(time + distance(start, at) / shared.speed, node.ready) + own(node)[0]
        start, index = at, node.next
    return float(time + distance(start, end) / shared.speed)


@kernel
def try_turn(fleet: Fleet, first: int, turn: int, last: int, at: Point, pressed: bool) -> bool:
    """Move a turn and its riders, and keep that if it lowers the cost."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    node = nodes[turn]
    node.new_x, node.new_y = at
    time = thread(fleet, first, leaving(nodes[first]), earliest_end(head(fleet, first)), turn, at)
    thread(fleet, turn, at, max(time, node.ready) + own(node)[0], last, point(nodes[last]))
    index, start, gain = first, leaving(nodes[first]), 0.0
    while index != last:
        a = nodes[index]
        index = a.next
        b = nodes[index]
        end = point(b) if index == last else (b.new_x, b.new_y)
        if index != last and not in_sight(fleet, index, b.sortie, end):
            return False
        gain += b.leg_length - travel(fleet, a, start, b, end)[0]
        start = end
    if gain <= shared.least_gain and not pressed:
        return False
    cost, kept = settle(fleet), shared.edit_count
    index = nodes[first].next
    while index != last:
        note(fleet, MOVED, index)
        nodes[index].px, nodes[index].py = nodes[index].new_x, nodes[index].new_y
        index = nodes[index].next
    measure(fleet, first, last)
    if settle(fleet) < cost - shared.least_gain * shared.length_weight:
        return True
    undo(fleet, kept)
    measure_stale(fleet)
    return False


@kernel
def is_pressed(fleet: Fleet, turn: int) -> bool:
    """Whether time saved on the way to a target, or from it, would make anything less late."""
    shared, node = fleet.shared[0], fleet.nodes[turn]
    sortie, saved = fleet.sorties[node.sortie], node.radius / shared.speed
    span = then(head(fleet, node.prev), node.leg_time - saved, own(node))
    span = then(span, fleet.nodes[node.next].leg_time - saved, tail(fleet, node.next))
    return penalty(shared, sortie, span, sortie.stops - 1) < sortie.penalty - 1e-6


@kernel
def improve_turn(fleet: Fleet, turn: int) -> None:
    nodes, shared = fleet.nodes, fleet.shared[0]
    node = nodes[turn]
    first, last = node.prev, node.next
    for _ in range(MOST_RIDERS):
        if not rides(fleet, first):
            break
        first = nodes[first].prev
    for _ in range(MOST_RIDERS):
        if not rides(fleet, last):
            break
        last = nodes[last].next
    source, goal = approach(fleet, nodes[node.prev], node, nodes[node.next])
    source = source if first == node.prev else leaving(nodes[first])
    goal = goal if last == node.next else point(nodes[last])
    settle(fleet)
    here, late = point(node), shared.excess > 0 and is_pressed(fleet, turn)
    shortest = best_point(source, goal, centre(node), node.radius)
    gain = (
        distance(source, here) + distance(here, goal) - distance(source, shortest) - distance(shortest, goal)
    )
    for attempt in range(4 if late else 2):
        if attempt < 2:
            if gain <= shared.least_gain and not (late and attempt == 0):
                continue
            at = between(here, shortest, 0.4 if attempt else 1.0)
        else:  # serve it sooner, or nearer to what follows, by about as much as the sortie is late
            at = nearest_in_disk(source if attempt == 2 else goal, centre(node), node.radius)
            end = source if attempt == 2 else goal
            nearer = distance(end, here) - distance(end, at)
            if nearer <= shared.least_gain:
                continue
            at = between(here, at, min(1.0, 1.001 * shared.excess * shared.speed / nearer))
        if try_turn(fleet, first, turn, last, at, late):
            index = first
            while index != nodes[last].next:
                if index in (first, last) or (index != turn and not rides(fleet, index)):
                    wake(fleet, index)
                index = nodes[index].next
            return


@kernel
def straighten(fleet: Fleet, patience: int) -> None:
    """Improve the woken targets' points, and then their neighbours', up to `patience` in all."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    while shared.woken_count:
        shared.woken_count -= 1
        target = fleet.woken[shared.woken_count]
        nodes[target].woken = 0
        if patience > 0 and nodes[target].sortie >= 0 and nodes[target].radius > 0:
            patience -= 1
            improve_turn(fleet, target)
