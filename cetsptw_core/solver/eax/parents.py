"""Two paths over the same targets, as crossing sees them: through every target that is an anchor of either.

A leg of such a path goes by the place of the target that it leaves.
"""

from typing import NamedTuple

import numpy as np

from cetsptw_core.jit import Records, kernel, layout, records
from cetsptw_core.routing.geometry import between, centre, nearest_share, point
from cetsptw_core.solver.chance import sort_by
from cetsptw_core.solver.eax.state import PathState
from cetsptw_core.solver.problem import Integers

# `one` and `other` are at the far ends of its legs that no cycle has used, or -1. `met` is its place on the
# walk that looks for a cycle, if that leaves it by a leg of this path.
_STOP = layout(floats="px py", integers="is_stop place one other met")
_COUNTS = layout(floats="gain", integers="stops cuts")


class Parents(NamedTuple):
    mine: Records  # by node: the path that is changed
    theirs: Records  # and the one that it takes legs from
    counts: Records
    order: Integers  # my stops, from home to the landing point
    ab_cycle: Integers
    cuts: Integers  # my legs that the child lacks, in order
    loops: Integers  # by piece between cuts: the first piece of its loop, or -1 on the path
    mates: Integers  # by loose end: the end that it joins. A cut leg's are twice its number, and one more


def new_parents(size: int) -> Parents:
    nodes = size + 2
    mine, theirs = np.asarray(records(2 * nodes, _STOP)).reshape(2, -1)
    return Parents(mine, theirs, np.asarray(records(1, _COUNTS)), *np.zeros((5, 2 * nodes + 1), np.int64))


@kernel
def list_stops(state: PathState, parents: Parents, nodes: Records, stops: Records) -> None:
    """Put a path's anchors in `order`, with those of its riders that are stops, and give each a point."""
    order, count, leg = parents.order, 0, len(state.near)
    while leg >= 0:
        order[count], state.keys[count], first, count = leg, count, count, count + 1
        stops[leg].px, stops[leg].py = point(nodes[leg])
        stops[leg].is_stop, rider = 1, nodes[leg].riders
        while rider >= 0:
            if stops[rider].is_stop:
                a, b = point(nodes[leg]), point(nodes[nodes[leg].next])
                share = nearest_share(a, b, centre(nodes[rider]))
                stops[rider].px, stops[rider].py = between(a, b, share)
                order[count], state.keys[count], count = rider, first + (1 + share) / 3, count + 1
            rider = nodes[rider].next_rider
        leg = nodes[leg].next
    sort_by(order, state.keys, count)
    for place in range(count):
        stops[order[place]].place = place
    parents.counts[0].stops = count
