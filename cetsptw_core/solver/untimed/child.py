"""Lay the path with one cycle's legs traded, if that is promising, and keep it if it is shorter."""

from math import sqrt

from cetsptw_core.jit import kernel
from cetsptw_core.solver.geometry import point
from cetsptw_core.solver.untimed.parents import Parents
from cetsptw_core.solver.untimed.pieces import across, smallest_loop, splice, stop_at, trade
from cetsptw_core.solver.untimed.repair import TAUT_PASSES, cover_loose, order_loose, tighten
from cetsptw_core.solver.untimed.state import (
    Ring,
    add_anchor,
    join,
    keep_step,
    move_anchor,
    open_step,
    span,
    turn_round,
    undo_step,
)

_HOPE = 0.4  # mean legs, that pulling it taut may save a cycle of four legs; more for a longer one


@kernel
def try_child(ring: Ring, parents: Parents, first: int, last: int) -> bool:
    """Trade the legs of the walk between these places. Returns whether that was shorter, and so was kept."""
    shared, counts = ring.shared[0], parents.counts[0]
    length, anchors = shared.length, shared.anchors
    least = -_HOPE * length / anchors * sqrt((last - first) / 4)
    if not trade(parents, first, last):
        return False
    while counts.gain > least:
        loop = smallest_loop(parents)
        if loop < 0:
            break
        splice(ring, parents, loop)
    if counts.gain <= least:
        return False
    open_step(ring)
    _lay(ring, parents)
    for place in range(first, last):
        if parents.walk[place] < len(ring.near):
            move_anchor(ring, parents.walk[place], point(parents.theirs[parents.walk[place]]))
    tighten(ring)
    order_loose(ring)
    if cover_loose(ring, length - least, TAUT_PASSES) and shared.length < length - shared.least_gain:
        keep_step(ring)
        return True
    undo_step(ring, length, anchors)
    return False


@kernel
def _lay(ring: Ring, parents: Parents) -> None:
    """Make the path follow the pieces."""
    nodes, shared, order = ring.nodes, ring.shared[0], parents.order
    for index in range(parents.counts[0].cuts):
        leg = parents.cuts[index]
        for place in (leg, leg + 1):
            before = place
            while before < parents.counts[0].stops - 1 and nodes[order[before]].next < 0:
                before -= 1
            if before < place:
                add_anchor(ring, order[place], order[before], point(parents.mine[order[place]]))
        shared.length -= span(nodes, order[leg], order[leg + 1])
    end = 2 * parents.cuts[0]
    while end >= 0:
        entry, far = parents.mates[end], across(parents, end)[1]
        tail, head = stop_at(parents, end), stop_at(parents, entry)
        if entry % 2 == 0:
            turn_round(ring, stop_at(parents, far), head)
        join(ring, tail, head)
        shared.length += span(nodes, tail, head)
        end = far
