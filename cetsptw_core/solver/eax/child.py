"""Build the child that one AB-cycle gives, if that is promising, and keep it if it is shorter."""

from math import sqrt

from cetsptw_core.jit import kernel
from cetsptw_core.routing.geometry import point
from cetsptw_core.solver.eax.parents import Parents
from cetsptw_core.solver.eax.pieces import across, smallest_loop, splice, stop_at, trade
from cetsptw_core.solver.eax.repair import TAUT_PASSES, cover_loose, order_loose, tighten
from cetsptw_core.solver.eax.state import (
    PathState,
    add_anchor,
    join,
    keep_step,
    leg_length,
    move_anchor,
    open_step,
    turn_round,
    undo_step,
)

_HOPE = 0.4  # mean legs, that pulling it taut may save a cycle of four legs; more for a longer one


@kernel
def try_child(state: PathState, parents: Parents, first: int, last: int) -> bool:
    """Apply the AB-cycle between these places. Returns whether the child was shorter, and so was kept."""
    shared, counts = state.shared[0], parents.counts[0]
    length, anchors = shared.length, shared.anchors
    least = -_HOPE * length / anchors * sqrt((last - first) / 4)
    if not trade(parents, first, last):
        return False
    while counts.gain > least:
        loop = smallest_loop(parents)
        if loop < 0:
            break
        splice(state, parents, loop)
    if counts.gain <= least:
        return False
    open_step(state)
    _lay(state, parents)
    for place in range(first, last):
        if parents.ab_cycle[place] < len(state.near):
            move_anchor(state, parents.ab_cycle[place], point(parents.theirs[parents.ab_cycle[place]]))
    tighten(state)
    order_loose(state)
    if cover_loose(state, length - least, TAUT_PASSES) and shared.length < length - shared.least_gain:
        keep_step(state)
        return True
    undo_step(state, length, anchors)
    return False


@kernel
def _lay(state: PathState, parents: Parents) -> None:
    """Make the path follow the pieces."""
    nodes, shared, order = state.nodes, state.shared[0], parents.order
    for index in range(parents.counts[0].cuts):
        leg = parents.cuts[index]
        for place in (leg, leg + 1):
            before = place
            while before < parents.counts[0].stops - 1 and nodes[order[before]].next < 0:
                before -= 1
            if before < place:
                add_anchor(state, order[place], order[before], point(parents.mine[order[place]]))
        shared.length -= leg_length(nodes, order[leg], order[leg + 1])
    end = 2 * parents.cuts[0]
    while end >= 0:
        entry, far = parents.mates[end], across(parents, end)[1]
        tail, head = stop_at(parents, end), stop_at(parents, entry)
        if entry % 2 == 0:
            turn_round(state, stop_at(parents, far), head)
        join(state, tail, head)
        shared.length += leg_length(nodes, tail, head)
        end = far
