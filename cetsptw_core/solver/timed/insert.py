"""What it costs to serve a target on a leg, at the best point of its disk."""

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import uniform
from cetsptw_core.solver.geometry import (
    Point,
    best_point,
    between,
    centre,
    chord,
    nearest_in_disk,
    point,
)
from cetsptw_core.solver.spans import then
from cetsptw_core.solver.timed.clock import added_penalty, head, own, tail
from cetsptw_core.solver.timed.state import (
    SAME_PLACE,
    Fleet,
    approach,
    face,
    far,
    in_sight,
    launch_of,
    leaving,
    lost_at,
    may_swerve,
    must_halt,
    swerves,
    travel,
    with_ends,
)

Place = tuple[float, int, Point]  # added cost, the node to follow (-1: stay out), hitting point


@kernel
def weigh_point(fleet: Fleet, target: int, after: int, at: Point, limit: float) -> tuple[float, float]:
    """The cost of the added length and of the added time, or a bound once it is past `limit`."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    node, a = nodes[target], nodes[after]
    b, sortie = nodes[a.next], fleet.sorties[a.sortie]
    node.prev = after
    length_in, time_in, stops_in = travel(fleet, a, leaving(a), node, at)
    length_out, time_out, stops_out = travel(fleet, node, (at[0] + node.dx, at[1] + node.dy), b, point(b))
    added = length_in + node.own_length + length_out - (b.leg_length if sortie.count else 0.0)
    added *= shared.length_weight
    added += 0.0 if sortie.count else shared.sortie_cost + shared.drive_price * sortie.opening
    if added >= limit:
        return added, 0.0
    halts = must_halt(fleet, a, node, at, b)
    lost = lost_at(fleet, a, node, at, b) if halts else 0.0
    stops = sortie.stops - b.leg_stops + stops_in + node.own_stops + stops_out
    # A new turn makes stops of the neighbours that were passed.
    if length_in > SAME_PLACE:
        time_in = with_ends(shared, length_in, time_in, (a.lost if a.halts else 2 * lost, lost), 2 * halts)
        stops += halts * (2 - a.halts)
    if length_out > SAME_PLACE:
        time_out = with_ends(shared, length_out, time_out, (lost, b.lost if b.halts else 2 * lost), 2 * halts)
        stops += max(halts, b.halts)
    if may_swerve(fleet):
        coming = swerves(fleet, a, leaving(a), node, at)
        going = swerves(fleet, node, (at[0] + node.dx, at[1] + node.dy), b, point(b))
        time_in, time_out = time_in + coming * shared.swerve_s, time_out + going * shared.swerve_s
        stops += coming + going
    span = then(then(head(fleet, after), time_in, own(node)), time_out, tail(fleet, a.next))
    return added, added_penalty(fleet, sortie, span, stops)


@kernel
def weigh_leg(fleet: Fleet, target: int, after: int, best: Place, blink: float) -> Place:
    """The better of `best` and serving the target next after this node."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    node, a = nodes[target], nodes[after]
    b = nodes[a.next]
    if len(fleet.serves) and not fleet.serves[target, fleet.sorties[a.sortie].pad]:
        return best
    if node.block:
        for _ in range(2 * (uniform(shared) >= blink)):
            face(node, far(node))
            added, delay = weigh_point(fleet, target, after, centre(node), best[0])
            if added + delay < best[0]:
                best = (added + delay, after, centre(node))
        return best
    if uniform(shared) < blink:
        return best
    source, goal = approach(fleet, a, node, b)
    at = best_point(source, goal, centre(node), node.radius)
    for attempt in range(3):
        if attempt:  # the shortest way is late: try being served as soon, then as near the next, as can be
            at = nearest_in_disk(source if attempt == 1 else goal, centre(node), node.radius)
        if not in_sight(fleet, target, a.sortie, at):
            pad = centre(nodes[launch_of(fleet, a.sortie)])
            nearest = nearest_in_disk(pad, centre(node), node.radius)
            at = between(nearest, at, 0.999 * chord(nearest, at, pad, shared.sight)[1])
        added, delay = weigh_point(fleet, target, after, at, best[0])
        if added + delay < best[0]:
            best = (added + delay, after, at)
        saving = shared.lateness_weight * 2 * node.radius / shared.speed
        if delay <= 1e-9 or not shared.has_windows or added + delay - saving >= best[0]:
            break
    return best
