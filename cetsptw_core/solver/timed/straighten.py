"""Improve hitting points in a fixed order."""

from cetsptw_core.jit import kernel
from cetsptw_core.solver.geometry import best_point, between, centre, distance, nearest_in_disk, point
from cetsptw_core.solver.spans import then
from cetsptw_core.solver.timed.clock import added_penalty, head, own, settle, tail
from cetsptw_core.solver.timed.edits import wake
from cetsptw_core.solver.timed.riders import keep_if_cheaper, next_turn, propose, rides
from cetsptw_core.solver.timed.shed import shed
from cetsptw_core.solver.timed.state import Fleet, approach, leaving

PATIENCE = 150  # turns tried in one step, which also bounds the edits that it makes


@kernel
def is_pressed(fleet: Fleet, turn: int) -> bool:
    """Whether time saved on the way to a target, or from it, would make anything less late."""
    shared, node = fleet.shared[0], fleet.nodes[turn]
    sortie, saved = fleet.sorties[node.sortie], node.radius / shared.speed
    span = then(head(fleet, node.prev), node.leg_time - saved, own(node))
    span = then(span, fleet.nodes[node.next].leg_time - saved, tail(fleet, node.next))
    return added_penalty(fleet, sortie, span, sortie.stops - 1) < -1e-6


@kernel
def improve_turn(fleet: Fleet, turn: int) -> None:
    nodes, shared = fleet.nodes, fleet.shared[0]
    node = nodes[turn]
    first, last = next_turn(fleet, turn, False), next_turn(fleet, turn, True)
    source, goal = approach(fleet, nodes[node.prev], node, nodes[node.next])
    source = source if first == node.prev else leaving(nodes[first])
    goal = goal if last == node.next else point(nodes[last])
    settle(fleet)
    is_short = (shared.excess > 0 or shared.time_weight > 0) and is_pressed(fleet, turn)
    if shed(fleet, first, turn, last, is_short):
        wake(fleet, first)
        wake(fleet, last)
        return
    here, late = point(node), is_short and shared.excess > 0 and shared.has_windows > 0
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
        propose(fleet, first, turn, at, turn, at, last)
        if keep_if_cheaper(fleet, first, last, late):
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
