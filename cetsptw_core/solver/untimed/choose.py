"""Which legs to break, and which to join them to."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.untimed.repair import leg_near
from cetsptw_core.solver.untimed.state import Ring, span


@kernel
def some_anchor(ring: Ring) -> int:
    """Mostly a target at which the path turns, so that a crowd of riders does not draw all the effort."""
    shared = ring.shared[0]
    for _ in range(12):
        target = below(shared, len(ring.near))
        if ring.nodes[target].next >= 0:
            break
    return target


@kernel
def wander(ring: Ring, target: int) -> int:
    """A target near this one: a few hops over the neighbour lists, or any if the path has few turns."""
    shared = ring.shared[0]
    if uniform(shared) * shared.anchors < 5:
        return below(shared, len(ring.near))
    for _ in range(1 + below(shared, 2)):
        target = ring.near[target, below(shared, ring.near.shape[1])]
    return target


@kernel
def any_leg(ring: Ring) -> int:
    return leg_near(ring.nodes, below(ring.shared[0], len(ring.near)))


@kernel
def long_leg(ring: Ring) -> int:
    """The longest of a few. Such legs join clusters, whose targets are on no neighbour list of each other."""
    nodes, longest, chosen = ring.nodes, -1.0, -1
    for _ in range(6):
        leg = any_leg(ring)
        if uniform(ring.shared[0]) < 0.5 and leg != len(ring.near):
            leg = nodes[leg].prev
        length = span(nodes, leg, nodes[leg].next)
        if length > longest:
            longest, chosen = length, leg
    return chosen


@kernel
def far_partner(ring: Ring, a: int) -> int:
    """Of a few legs anywhere, the cheapest to cut with this one and join crosswise."""
    nodes, least, chosen = ring.nodes, inf, a
    for _ in range(12):
        c = any_leg(ring)
        b, d = nodes[a].next, nodes[c].next
        joined = min(span(nodes, a, d) + span(nodes, c, b), span(nodes, a, c) + span(nodes, b, d))
        if c != a and joined - span(nodes, c, d) < least:
            least, chosen = joined - span(nodes, c, d), c
    return chosen
