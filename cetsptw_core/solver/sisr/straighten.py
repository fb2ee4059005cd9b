"""Local search on the hitting points, with the order fixed."""

from cetsptw_core.jit import kernel
from cetsptw_core.routing.geometry import best_point, between, centre, distance, nearest_in_disk, point
from cetsptw_core.solver.evaluate.cost import added_penalty, head, own, tail, total_cost
from cetsptw_core.solver.evaluate.edits import wake
from cetsptw_core.solver.evaluate.legs import approach
from cetsptw_core.solver.evaluate.segments import merge
from cetsptw_core.solver.evaluate.state import State, leaving
from cetsptw_core.solver.sisr.riders import keep_if_cheaper, next_turn, propose, rides
from cetsptw_core.solver.sisr.shed import shed


@kernel
def is_pressed(state: State, turn: int) -> bool:
    """Whether time saved on the way to a target, or from it, would make anything less late."""
    shared, node = state.shared[0], state.nodes[turn]
    sortie, saved = state.sorties[node.sortie], node.radius / shared.speed
    segment = merge(head(state, node.prev), node.leg_time - saved, own(node))
    segment = merge(segment, state.nodes[node.next].leg_time - saved, tail(state, node.next))
    return added_penalty(state, sortie, segment, sortie.stops - 1) < -1e-6


@kernel
def improve_turn(state: State, turn: int) -> None:
    nodes, shared = state.nodes, state.shared[0]
    node = nodes[turn]
    first, last = next_turn(state, turn, False), next_turn(state, turn, True)
    source, goal = approach(state, nodes[node.prev], node, nodes[node.next])
    source = source if first == node.prev else leaving(nodes[first])
    goal = goal if last == node.next else point(nodes[last])
    total_cost(state)
    is_short = (shared.excess > 0 or shared.time_weight > 0) and is_pressed(state, turn)
    if shed(state, first, turn, last, is_short):
        wake(state, first)
        wake(state, last)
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
        propose(state, first, turn, at, turn, at, last)
        if keep_if_cheaper(state, first, last, late):
            index = first
            while index != nodes[last].next:
                if index in (first, last) or (index != turn and not rides(state, index)):
                    wake(state, index)
                index = nodes[index].next
            return


@kernel
def straighten(state: State, patience: int) -> None:
    """Improve the woken targets' points, and then their neighbours', up to `patience` in all."""
    nodes, shared = state.nodes, state.shared[0]
    while shared.woken_count:
        shared.woken_count -= 1
        target = state.woken[shared.woken_count]
        nodes[target].woken = 0
        if patience > 0 and nodes[target].sortie >= 0 and nodes[target].radius > 0:
            patience -= 1
            improve_turn(state, target)
