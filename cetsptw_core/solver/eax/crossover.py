"""Edge assembly crossover (Nagata and Kobayashi, 2013), for a path whose hitting points may move.

The legs in which two parents differ form AB-cycles, which take a leg from each in turn. Trading the legs of
one brings over a whole change of shape, however far apart its parts are in the order flown.
"""

from cetsptw_core.jit import Record, Records, entry, kernel
from cetsptw_core.solver.by_reference import by_reference
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.eax.child import try_child
from cetsptw_core.solver.eax.parents import Parents, list_stops
from cetsptw_core.solver.eax.state import PathState


@entry
def crossover(arrays: PathState, scratch: Parents, elite: Records) -> None:
    """Apply every AB-cycle between the present path and the elite one that shortens the path."""
    state, parents = by_reference(arrays), by_reference(scratch)
    nodes, shared = state.nodes, state.shared[0]
    shared.least_gain = 3e-3 * shared.length / shared.anchors
    for index in range(len(nodes)):
        is_stop = nodes[index].next >= 0 or elite[index].next >= 0
        parents.mine[index].is_stop = parents.theirs[index].is_stop = is_stop
        for stop in (parents.mine[index], parents.theirs[index]):
            stop.one = stop.other = stop.met = -1
    list_stops(state, parents, elite, parents.theirs)
    _open_legs(parents, parents.theirs)
    list_stops(state, parents, nodes, parents.mine)
    _open_legs(parents, parents.mine)
    for place in range(1, parents.counts[0].stops):
        before, after = parents.order[place - 1], parents.order[place]
        if abs(parents.theirs[before].place - parents.theirs[after].place) == 1:
            _use_leg(parents.mine, before, after)
            _use_leg(parents.theirs, before, after)
    first = below(shared, len(nodes))
    for index in range(len(nodes)):
        _follow_ab_cycles(state, parents, (first + index) % len(nodes))


@kernel
def _follow_ab_cycles(state: PathState, parents: Parents, start: int) -> None:
    """Follow unused legs, mine and theirs in turn, and try each cycle that closes."""
    ab_cycle, end = parents.ab_cycle, 0
    ab_cycle[0], parents.mine[start].met = start, 0
    while end or max(parents.mine[start].one, parents.mine[start].other) >= 0:
        here = _stop(parents, end)
        onward = max(here.one, here.other)
        if min(here.one, here.other) >= 0 and uniform(state.shared[0]) < 0.5:
            onward = min(here.one, here.other)
        _use_leg(parents.theirs if end % 2 else parents.mine, ab_cycle[end], onward)
        end += 1
        ab_cycle[end] = onward
        first = _stop(parents, end).met
        if first < 0:
            _stop(parents, end).met = end
            continue
        if try_child(state, parents, first, end):
            list_stops(state, parents, state.nodes, parents.mine)
        for place in range(first + 1, end):
            _stop(parents, place).met = -1
        end = first
    parents.mine[start].met = -1


@kernel
def _stop(parents: Parents, place: int) -> Record:
    """The stop at a place in the cycle, in the parent whose leg the cycle takes from there."""
    return (parents.theirs if place % 2 else parents.mine)[parents.ab_cycle[place]]


@kernel
def _open_legs(parents: Parents, stops: Records) -> None:
    for place in range(1, parents.counts[0].stops):
        before, after = parents.order[place - 1], parents.order[place]
        stops[before].one, stops[after].other = after, before


@kernel
def _use_leg(stops: Records, a: int, b: int) -> None:
    for stop, far in ((stops[a], b), (stops[b], a)):
        if stop.one == far:
            stop.one = -1
        else:
            stop.other = -1
