"""What it costs to serve a target on a leg, at the best point of its disk."""

from cetsptw_core.jit import kernel
from cetsptw_core.routing.geometry import (
    Point,
    best_point,
    between,
    centre,
    chord,
    nearest_in_disk,
    point,
)
from cetsptw_core.solver.chance import uniform
from cetsptw_core.solver.evaluate.cost import added_penalty, head, own, tail
from cetsptw_core.solver.evaluate.legs import SAME_PLACE, approach, lost_at, must_halt, travel, with_waypoints
from cetsptw_core.solver.evaluate.segments import merge
from cetsptw_core.solver.evaluate.state import State, face, far, in_sight, launch_of, leaving

Place = tuple[float, int, Point]  # added cost, the node to follow (-1: stay out), hitting point


@kernel
def weigh_point(state: State, target: int, after: int, at: Point, limit: float) -> tuple[float, float]:
    """What inserting a target at this point adds, as the cost of length and that of time.

    Once the first is past `limit`, the second is not worked out.
    """
    nodes, shared = state.nodes, state.shared[0]
    node, a = nodes[target], nodes[after]
    b, sortie = nodes[a.next], state.sorties[a.sortie]
    node.prev = after
    left = at[0] + node.dx, at[1] + node.dy
    coming, going = travel(state, a, leaving(a), node, at), travel(state, node, left, b, point(b))
    length_in, length_out = coming[0], going[0]
    added = length_in + node.own_length + length_out - (b.leg_length if sortie.count else 0.0)
    added *= shared.length_weight
    added += 0.0 if sortie.count else shared.sortie_cost + shared.drive_price * sortie.opening
    if added >= limit:
        return added, 0.0
    halts = must_halt(state, a, node, at, b)
    lost = lost_at(state, a, node, at, b) if halts else 0.0
    # A new turn makes stops of the neighbours that were passed.
    lost_before, lost_after = a.lost if a.halts else 2 * lost, b.lost if b.halts else 2 * lost
    time_in, stops_in = with_waypoints(state, a, leaving(a), node, at, coming, (lost_before, lost), halts > 0)
    time_out, stops_out = with_waypoints(state, node, left, b, point(b), going, (lost, lost_after), halts > 0)
    stops = sortie.stops - b.leg_stops + stops_in + node.own_stops + stops_out
    stops += halts * (2 - a.halts) * (length_in > SAME_PLACE) + max(halts, b.halts) * (
        length_out > SAME_PLACE
    )
    segment = merge(merge(head(state, after), time_in, own(node)), time_out, tail(state, a.next))
    return added, added_penalty(state, sortie, segment, stops)


@kernel
def weigh_leg(state: State, target: int, after: int, best: Place, blink: float) -> Place:
    """The better of `best` and serving the target next after this node."""
    nodes, shared = state.nodes, state.shared[0]
    node, a = nodes[target], nodes[after]
    b = nodes[a.next]
    if len(state.serves) and not state.serves[target, state.sorties[a.sortie].depot]:
        return best
    if node.block:
        for _ in range(2 * (uniform(shared) >= blink)):
            face(node, far(node))
            added, delay = weigh_point(state, target, after, centre(node), best[0])
            if added + delay < best[0]:
                best = (added + delay, after, centre(node))
        return best
    if uniform(shared) < blink:
        return best
    source, goal = approach(state, a, node, b)
    at = best_point(source, goal, centre(node), node.radius)
    for attempt in range(3):
        if attempt:  # the shortest way is late: try being served as soon, then as near the next, as can be
            at = nearest_in_disk(source if attempt == 1 else goal, centre(node), node.radius)
        if not in_sight(state, target, a.sortie, at):
            depot = centre(nodes[launch_of(state, a.sortie)])
            nearest = nearest_in_disk(depot, centre(node), node.radius)
            at = between(nearest, at, 0.999 * chord(nearest, at, depot, shared.sight)[1])
        added, delay = weigh_point(state, target, after, at, best[0])
        if added + delay < best[0]:
            best = (added + delay, after, at)
        saving = shared.lateness_weight * 2 * node.radius / shared.speed
        if delay <= 1e-9 or not shared.has_windows or added + delay - saving >= best[0]:
            break
    return best
