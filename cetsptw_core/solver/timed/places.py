"""Find where a target costs least. Cheap bounds rule out nearly every leg before it is weighed."""

from cetsptw_core.jit import Record, kernel
from cetsptw_core.solver.geometry import centre, distance, point
from cetsptw_core.solver.spans import earliest_end, then
from cetsptw_core.solver.timed.clock import added_penalty, head, own, settle, tail
from cetsptw_core.solver.timed.insert import Place, weigh_leg
from cetsptw_core.solver.timed.state import Fleet, far, launch_of, leaving

AROUND_HOLE = 6  # legs tried on each side of where the target was
_IN_ORDER = 2  # legs that are tried by their bounds. Sorting the rest would take longer than it saves


@kernel
def _least_added(node: Record, a: Record, b: Record) -> float:
    """A bound on the length that a target adds between two nodes."""
    through = distance(leaving(a), centre(node)) + distance(far(node), point(b))
    if node.block:
        through = min(through, distance(leaving(a), far(node)) + distance(centre(node), point(b)))
    flown = b.leg_length if max(a.prev, b.next) >= 0 else 0.0  # an empty sortie's leg is not
    return float(through + node.own_length - 2 * node.radius - flown)


@kernel
def _least_delay(fleet: Fleet, node: Record, after: int) -> float:
    """A bound on the cost of the time that it adds there."""
    shared, a = fleet.shared[0], fleet.nodes[after]
    sortie = fleet.sorties[a.sortie]
    if node.block:
        return 0.0
    coming = max(0.0, distance(leaving(a), centre(node)) - node.radius) / shared.fastest
    going = max(0.0, distance(centre(node), point(fleet.nodes[a.next])) - node.radius) / shared.fastest
    span = then(then(head(fleet, after), coming, own(node)), going, tail(fleet, a.next))
    return added_penalty(fleet, sortie, span, sortie.stops - fleet.nodes[a.next].leg_stops)


@kernel
def _list(fleet: Fleet, after: int, count: int) -> int:
    """Add a leg to the list, once. Here and in `_bound`, a branch would too often be guessed wrong."""
    a, listing = fleet.nodes[after], fleet.shared[0].listing
    is_new = a.listed != listing
    fleet.legs[count], a.listed = after, listing
    return count + int(is_new)


@kernel
def _bound(fleet: Fleet, node: Record, count: int, limit: float) -> int:
    """Write the listed legs' bounds into `keys`, and keep those under `limit`. Returns their number."""
    nodes, legs, bounds, kept = fleet.nodes, fleet.legs, fleet.keys, 0
    length_weight, lateness_weight = fleet.shared[0].length_weight, fleet.shared[0].lateness_weight
    for place in range(count):
        a = nodes[legs[place]]
        b = nodes[a.next]
        clash = lateness_weight * max(0.0, a.ready + a.service - node.due, node.ready + node.service - b.due)
        least = length_weight * _least_added(node, a, b) + clash
        legs[kept], bounds[kept] = legs[place], least
        kept += int(max(least, clash) < limit)
    return kept


@kernel
def _is_twin(fleet: Fleet, empty: Record) -> bool:
    if empty.earlier < 0:
        return False
    before = fleet.sorties[empty.earlier]
    return bool(before.count == 0 and before.drone == empty.drone and before.pad == empty.pad)


@kernel
def _least_clash(fleet: Fleet, node: Record, sortie: Record) -> float:
    """A bound on what it costs to serve a target between the same drone's earlier and later sorties."""
    shared = fleet.shared[0]
    free = earliest_end((sortie.before_0, sortie.before_1, sortie.before_2, sortie.before_3))
    late = max(free - node.due, node.ready - sortie.after_2) - shared.day_late[sortie.drone]
    return float(shared.lateness_weight * late)


@kernel
def list_near_legs(fleet: Fleet, target: int, everywhere: bool, limit: float) -> int:
    """Write the legs near a target into `legs`, with bounds in `keys`. Returns their number."""
    nodes, shared, count = fleet.nodes, fleet.shared[0], 0
    node, hole = nodes[target], nodes[target].hole
    shared.listing += 1
    for _ in range(30):
        if hole >= 0 and nodes[hole].sortie < 0:
            hole = nodes[hole].hole
    if hole >= 0 and nodes[hole].sortie >= 0:
        onward, back = hole, nodes[hole].prev
        for _ in range(AROUND_HOLE):
            if nodes[onward].next >= 0:
                count, onward = _list(fleet, onward, count), nodes[onward].next
            if back >= 0:
                count, back = _list(fleet, back, count), nodes[back].prev
    for choice in range(len(fleet.near) if everywhere else fleet.near.shape[1]):
        neighbour = choice if everywhere else fleet.near[target, choice]
        if nodes[neighbour].sortie >= 0:
            count = _list(fleet, neighbour, count)
            count = _list(fleet, nodes[neighbour].prev, count)
    return _bound(fleet, node, count, limit)


@kernel
def list_end_legs(fleet: Fleet, target: int, limit: float) -> int:
    """The same for the first and last leg of every sortie."""
    nodes, shared, count = fleet.nodes, fleet.shared[0], 0
    node, first = nodes[target], launch_of(fleet, 0)
    alone = distance(centre(nodes[first]), centre(node)) + distance(centre(node), centre(nodes[first + 1]))
    is_near = len(fleet.serves) or node.block or shared.length_weight * (alone - 2 * node.radius) < limit
    may_open = bool(is_near) and not shared.no_new_sorties
    in_days, most_clash = shared.chained and not len(fleet.serves), max(0.0, limit)
    for index in range(len(fleet.sorties)):
        sortie, launch = fleet.sorties[index], launch_of(fleet, index)
        if len(fleet.serves) and not fleet.serves[target, sortie.pad]:
            continue
        if in_days and _least_clash(fleet, node, sortie) > most_clash:
            continue
        if sortie.count:
            count = _list(fleet, launch, count)
            count = _list(fleet, nodes[launch + 1].prev, count)
        elif may_open and not _is_twin(fleet, sortie):
            count = _list(fleet, launch, count)
    return _bound(fleet, node, count, limit)


@kernel
def cheapest_place(fleet: Fleet, target: int, everywhere: bool, blink: float, limit: float) -> Place:
    """The best place for a target that costs less than `limit`."""
    settle(fleet)
    best = (limit, -1, (0.0, 0.0))
    for ends in range(2):
        count = (
            list_end_legs(fleet, target, best[0])
            if ends
            else list_near_legs(fleet, target, everywhere, limit)
        )
        best = _best_listed(fleet, target, count, best, blink)
    return best


@kernel
def _best_listed(fleet: Fleet, target: int, count: int, best: Place, blink: float) -> Place:
    """The legs with the least bounds are tried first, so that few of the others need to be."""
    legs, bounds, node = fleet.legs, fleet.keys, fleet.nodes[target]
    for turn in range(count):
        chosen, least = turn, bounds[turn]
        for place in range(turn + 1, count if turn < _IN_ORDER else 0):
            chosen, least = place if bounds[place] < least else chosen, min(bounds[place], least)
        after, legs[chosen], bounds[chosen] = legs[chosen], legs[turn], bounds[turn]
        if least < best[0]:
            a = fleet.nodes[after]
            added = fleet.shared[0].length_weight * _least_added(node, a, fleet.nodes[a.next])
            if added + _least_delay(fleet, node, after) < best[0]:
                best = weigh_leg(fleet, target, after, best, blink if turn < count - 1 else 0.0)
        elif turn < _IN_ORDER:
            break
    return best
