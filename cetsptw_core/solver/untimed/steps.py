"""The untimed search's entry points: begin, anneal, read off."""

from math import inf

from cetsptw_core.jit import Records, entry
from cetsptw_core.solver.by_reference import by_reference
from cetsptw_core.solver.chance import allowance
from cetsptw_core.solver.geometry import between, centre, nearest_share, point
from cetsptw_core.solver.problem import Floats, Integers
from cetsptw_core.solver.untimed.repair import TAUT_PASSES, cover_loose, order_loose, tighten
from cetsptw_core.solver.untimed.ruin import ruin
from cetsptw_core.solver.untimed.state import Ring, join, keep_step, open_step, span, undo_step


@entry
def begin(arrays: Ring, order: Integers) -> None:
    """Lay the path through the centres in this order, and pull it taut."""
    ring = by_reference(arrays)
    nodes, shared = ring.nodes, ring.shared[0]
    home = len(order)
    for node in nodes:
        node.prev = node.next = node.riders = -1
    open_step(ring)
    last = home
    for place in range(home + 1):
        anchor = order[place] if place < home else home + 1
        join(ring, last, anchor)
        shared.length += span(nodes, last, anchor)
        last = anchor
    shared.anchors = home + 1
    shared.least_gain = 1e-3 * shared.length / shared.anchors
    tighten(ring)
    cover_loose(ring, inf, TAUT_PASSES)
    keep_step(ring)


@entry
def anneal(arrays: Ring, iterations: int, temperature: float) -> None:
    ring = by_reference(arrays)
    shared = ring.shared[0]
    shared.least_gain = 0.08 * temperature + 1e-12
    for _ in range(iterations):
        length, anchors = shared.length, shared.anchors
        limit = length + allowance(shared, temperature)
        open_step(ring)
        if ruin(ring):
            tighten(ring)
            order_loose(ring)
            if cover_loose(ring, limit, TAUT_PASSES) and shared.length <= limit:
                keep_step(ring)
                continue
        undo_step(ring, length, anchors)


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
