"""The kernels that Python calls to begin a path, anneal it and read it off."""

from math import inf

from cetsptw_core.jit import Records, entry
from cetsptw_core.routing.geometry import between, centre, nearest_share, point
from cetsptw_core.solver.by_reference import by_reference
from cetsptw_core.solver.chance import allowance
from cetsptw_core.solver.eax.repair import TAUT_PASSES, cover_loose, order_loose, tighten
from cetsptw_core.solver.eax.ruin import ruin
from cetsptw_core.solver.eax.state import PathState, join, keep_step, leg_length, open_step, undo_step
from cetsptw_core.solver.problem import Floats, Integers


@entry
def begin(arrays: PathState, order: Integers) -> None:
    """Lay the path through the centres in this order, and pull it taut."""
    state = by_reference(arrays)
    nodes, shared = state.nodes, state.shared[0]
    home = len(order)
    for node in nodes:
        node.prev = node.next = node.riders = -1
    open_step(state)
    last = home
    for place in range(home + 1):
        anchor = order[place] if place < home else home + 1
        join(state, last, anchor)
        shared.length += leg_length(nodes, last, anchor)
        last = anchor
    shared.anchors = home + 1
    shared.least_gain = 1e-3 * shared.length / shared.anchors
    tighten(state)
    cover_loose(state, inf, TAUT_PASSES)
    keep_step(state)


@entry
def anneal(arrays: PathState, iterations: int, temperature: float) -> None:
    state = by_reference(arrays)
    shared = state.shared[0]
    shared.least_gain = 0.08 * temperature + 1e-12
    for _ in range(iterations):
        length, anchors = shared.length, shared.anchors
        limit = length + allowance(shared, temperature)
        open_step(state)
        if ruin(state):
            tighten(state)
            order_loose(state)
            if cover_loose(state, limit, TAUT_PASSES) and shared.length <= limit:
                keep_step(state)
                continue
        undo_step(state, length, anchors)


@entry
def read_off(nodes: Records, keys: Floats, points: Floats) -> None:
    """Give each target its hitting point, and a key that sorts the targets into the order flown."""
    leg, place = len(keys), 0
    while nodes[leg].next >= 0:
        a, b = point(nodes[leg]), point(nodes[nodes[leg].next])
        if leg < len(keys):
            keys[leg], points[leg, 0], points[leg, 1] = 3 * place, a[0], a[1]
        rider = nodes[leg].riders
        while rider >= 0:
            share = nearest_share(a, b, centre(nodes[rider]))
            keys[rider] = 3 * place + 1 + share
            points[rider, 0], points[rider, 1] = between(a, b, share)
            rider = nodes[rider].next_rider
        leg, place = nodes[leg].next, place + 1
