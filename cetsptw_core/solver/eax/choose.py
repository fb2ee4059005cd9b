"""Which legs to break, and which to join them to."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.eax.repair import leg_near
from cetsptw_core.solver.eax.state import PathState, leg_length


@kernel
def some_anchor(state: PathState) -> int:
    """Mostly a target at which the path turns, so that a crowd of riders does not draw all the effort."""
    shared = state.shared[0]
    for _ in range(12):
        target = below(shared, len(state.near))
        if state.nodes[target].next >= 0:
            break
    return target


@kernel
def wander(state: PathState, target: int) -> int:
    """A target near this one: a few hops over the neighbour lists, or any if the path has few turns."""
    shared = state.shared[0]
    if uniform(shared) * shared.anchors < 5:
        return below(shared, len(state.near))
    for _ in range(1 + below(shared, 2)):
        target = state.near[target, below(shared, state.near.shape[1])]
    return target


@kernel
def any_leg(state: PathState) -> int:
    return leg_near(state.nodes, below(state.shared[0], len(state.near)))


@kernel
def long_leg(state: PathState) -> int:
    """The longest of a few. Such legs join clusters, whose targets are on no neighbour list of each other."""
    nodes, longest, chosen = state.nodes, -1.0, -1
    for _ in range(6):
        leg = any_leg(state)
        if uniform(state.shared[0]) < 0.5 and leg != len(state.near):
            leg = nodes[leg].prev
        length = leg_length(nodes, leg, nodes[leg].next)
        if length > longest:
            longest, chosen = length, leg
    return chosen


@kernel
def far_partner(state: PathState, a: int) -> int:
    """Of a few legs anywhere, the cheapest to cut with this one and join crosswise."""
    nodes, least, chosen = state.nodes, inf, a
    for _ in range(12):
        c = any_leg(state)
        b, d = nodes[a].next, nodes[c].next
        joined = min(
            leg_length(nodes, a, d) + leg_length(nodes, c, b),
            leg_length(nodes, a, c) + leg_length(nodes, b, d),
        )
        if c != a and joined - leg_length(nodes, c, d) < least:
            least, chosen = joined - leg_length(nodes, c, d), c
    return chosen
