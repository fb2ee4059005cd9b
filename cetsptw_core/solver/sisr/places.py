"""Find where a target costs least. Cheap bounds rule out nearly every leg before it is weighed."""

from cetsptw_core.jit import Record, kernel
from cetsptw_core.routing.geometry import centre, distance, point
from cetsptw_core.solver.evaluate.cost import added_penalty, head, own, tail, total_cost
from cetsptw_core.solver.evaluate.segments import merge
from cetsptw_core.solver.evaluate.state import State, far, launch_of, leaving
from cetsptw_core.solver.sisr.insert import Place, weigh_leg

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
def _least_delay(state: State, node: Record, after: int) -> float:
    """A bound on the cost of the time that it adds there."""
    shared, a = state.shared[0], state.nodes[after]
    sortie = state.sorties[a.sortie]
    if node.block:
        return 0.0
    coming = max(0.0, distance(leaving(a), centre(node)) - node.radius) / shared.fastest
    going = max(0.0, distance(centre(node), point(state.nodes[a.next])) - node.radius) / shared.fastest
    segment = merge(merge(head(state, after), coming, own(node)), going, tail(state, a.next))
    return added_penalty(state, sortie, segment, sortie.stops - state.nodes[a.next].leg_stops)


@kernel
def _list(state: State, after: int, count: int) -> int:
    """Add a leg to the list, once. It has no branch, which the processor would too often mispredict."""
    a, listing = state.nodes[after], state.shared[0].listing
    is_new = a.listed != listing
    state.legs[count], a.listed = after, listing
    return count + int(is_new)


@kernel
def _bound(state: State, node: Record, count: int, limit: float) -> int:
    """Write the listed legs' bounds into `keys`, and keep those under `limit`. Returns their number."""
    nodes, legs, bounds, kept = state.nodes, state.legs, state.keys, 0
    length_weight, lateness_weight = state.shared[0].length_weight, state.shared[0].lateness_weight
    for place in range(count):
        a = nodes[legs[place]]
        b = nodes[a.next]
        clash = lateness_weight * max(0.0, a.ready + a.service - node.due, node.ready + node.service - b.due)
        least = length_weight * _least_added(node, a, b) + clash
        legs[kept], bounds[kept] = legs[place], least
        kept += int(max(least, clash) < limit)
    return kept


@kernel
def _is_twin(state: State, empty: Record) -> bool:
    if empty.earlier < 0:
        return False
    before = state.sorties[empty.earlier]
    return bool(before.count == 0 and before.drone == empty.drone and before.depot == empty.depot)


@kernel
def _least_clash(state: State, node: Record, sortie: Record) -> float:
    """A bound on what it costs to serve a target between the same drone's earlier and later sorties."""
    shared = state.shared[0]
    late = max(sortie.before.earliest - node.due, node.ready - sortie.after.latest) - sortie.late
    return float(shared.lateness_weight * late)


@kernel
def list_near_legs(state: State, target: int, everywhere: bool, limit: float) -> int:
    """Write the legs near a target into `legs`, with bounds in `keys`. Returns their number."""
    nodes, shared, count = state.nodes, state.shared[0], 0
    node, hole = nodes[target], nodes[target].hole
    shared.listing += 1
    for _ in range(30):
        if hole >= 0 and nodes[hole].sortie < 0:
            hole = nodes[hole].hole
    if hole >= 0 and nodes[hole].sortie >= 0:
        onward, back = hole, nodes[hole].prev
        for _ in range(AROUND_HOLE):
            if nodes[onward].next >= 0:
                count, onward = _list(state, onward, count), nodes[onward].next
            if back >= 0:
                count, back = _list(state, back, count), nodes[back].prev
    for choice in range(len(state.near) if everywhere else state.near.shape[1]):
        neighbour = choice if everywhere else state.near[target, choice]
        if nodes[neighbour].sortie >= 0:
            count = _list(state, neighbour, count)
            count = _list(state, nodes[neighbour].prev, count)
    return _bound(state, node, count, limit)


@kernel
def list_end_legs(state: State, target: int, limit: float) -> int:
    """Write every sortie's first and last leg into `legs`, with bounds in `keys`. Returns their number."""
    nodes, shared, count = state.nodes, state.shared[0], 0
    node, first = nodes[target], launch_of(state, 0)
    alone = distance(centre(nodes[first]), centre(node)) + distance(centre(node), centre(nodes[first + 1]))
    is_near = len(state.serves) or node.block or shared.length_weight * (alone - 2 * node.radius) < limit
    may_open = bool(is_near) and not shared.no_new_sorties
    in_days, most_clash = shared.scheduled and not len(state.serves), max(0.0, limit)
    for index in range(len(state.sorties)):
        sortie, launch = state.sorties[index], launch_of(state, index)
        if len(state.serves) and not state.serves[target, sortie.depot]:
            continue
        if in_days and _least_clash(state, node, sortie) > most_clash:
            continue
        if sortie.count:
            count = _list(state, launch, count)
            count = _list(state, nodes[launch + 1].prev, count)
        elif may_open and not _is_twin(state, sortie):
            count = _list(state, launch, count)
    return _bound(state, node, count, limit)


@kernel
def cheapest_place(state: State, target: int, everywhere: bool, blink: float, limit: float) -> Place:
    """The best place for a target that costs less than `limit`."""
    total_cost(state)
    best = (limit, -1, (0.0, 0.0))
    for ends in range(2):
        count = (
            list_end_legs(state, target, best[0])
            if ends
            else list_near_legs(state, target, everywhere, limit)
        )
        best = _best_listed(state, target, count, best, blink)
    return best


@kernel
def _best_listed(state: State, target: int, count: int, best: Place, blink: float) -> Place:
    """The better of `best` and the listed legs. The least bounds come first, to rule out the others."""
    legs, bounds, node = state.legs, state.keys, state.nodes[target]
    for turn in range(count):
        chosen, least = turn, bounds[turn]
        for place in range(turn + 1, count if turn < _IN_ORDER else 0):
            chosen, least = place if bounds[place] < least else chosen, min(bounds[place], least)
        after, legs[chosen], bounds[chosen] = legs[chosen], legs[turn], bounds[turn]
        if least < best[0]:
            a = state.nodes[after]
            added = state.shared[0].length_weight * _least_added(node, a, state.nodes[a.next])
            if added + _least_delay(state, node, after) < best[0]:
                best = weigh_leg(state, target, after, best, blink if turn < count - 1 else 0.0)
        elif turn < _IN_ORDER:
            break
    return best
