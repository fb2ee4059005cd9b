"""Pull the path taut, and bend it until it touches every disk again."""

from math import inf, sqrt

from cetsptw_core.jit import Record, Records, kernel
from cetsptw_core.routing.geometry import (
    best_point,
    between,
    centre,
    distance,
    gap_squared,
    good_point,
    lens_corner,
    point,
)
from cetsptw_core.solver.chance import sort_by, uniform
from cetsptw_core.solver.eax.state import PathState, add_anchor, drop_anchor, leg_length, move_anchor
from cetsptw_core.solver.params import PARAMS

TAUT_PASSES = 3
FEW_LEGS = 24  # up to this many, trying every leg is as quick as looking for the near ones
LASTING = 0.8  # the least share of a bend that is taken to be left after tightening
NEIGHBOURS = 8  # whose legs are weighed for a target


@kernel
def touches(nodes: Records, a: int, b: int, node: Record) -> bool:
    """Whether the leg from a to b touches a node's disk, allowing for rounding."""
    return bool(gap_squared(point(nodes[a]), point(nodes[b]), centre(node)) <= (node.radius + 1e-10) ** 2)


@kernel
def share_corner(state: PathState, first: int, second: int) -> None:
    """Move two anchors to where their rims cross, if that is shorter. Alone, each blocks the other."""
    nodes = state.nodes
    one, two = nodes[first], nodes[second]
    a, b = point(nodes[one.prev]), point(nodes[two.next])
    corner = lens_corner(
        between(point(one), point(two), 0.5), centre(one), one.radius, centre(two), two.radius
    )
    now = distance(a, point(one)) + leg_length(nodes, first, second) + distance(point(two), b)
    if now - distance(a, corner) - distance(corner, b) > state.shared[0].least_gain:
        move_anchor(state, first, corner)
        move_anchor(state, second, corner)


@kernel
def tighten(state: PathState) -> None:
    """Move each waiting anchor to its best point, or drop it if the path touches its disk without it."""
    nodes, shared = state.nodes, state.shared[0]
    patience = 40 + 20 * shared.waiting_count
    while shared.waiting_count:
        shared.waiting_count -= 1
        anchor = state.waiting[shared.waiting_count]
        node = nodes[anchor]
        node.waiting = 0
        patience -= 1
        if node.next < 0 or patience < 0:
            continue
        if touches(nodes, node.prev, node.next, node):
            drop_anchor(state, anchor)
            continue
        a, b = point(nodes[node.prev]), point(nodes[node.next])
        to = best_point(a, b, centre(node), node.radius)
        before, after = distance(a, point(node)), distance(point(node), b)
        if before + after - distance(a, to) - distance(to, b) > shared.least_gain:
            move_anchor(state, anchor, to)
        first, second = (node.prev, anchor) if before < after else (anchor, node.next)
        if min(before, after) < 0.3 * node.radius and max(first, second) < len(state.near):
            share_corner(state, first, second)


@kernel
def leg_near(nodes: Records, target: int) -> int:
    """The leg that leaves or carries a target; -1 if that is gone."""
    leg = target if nodes[target].next >= 0 else nodes[target].leg
    return leg if nodes[leg].next >= 0 else -1


@kernel
def weigh_leg(nodes: Records, node: Record, leg: int, best: tuple[float, int]) -> tuple[float, int]:
    """The better of `best` and this leg, by about what bending it to a disk adds; -1 if it touches."""
    a, b = point(nodes[leg]), point(nodes[nodes[leg].next])
    gap = sqrt(gap_squared(a, b, centre(node))) - node.radius
    if gap <= 1e-10:
        return -1.0, leg
    direct = distance(a, b)
    if 4 * gap * gap >= best[0] * (best[0] + 2 * direct):  # even a bend in mid-leg would cost more
        return best
    towards, away = good_point(a, b, centre(node), node.radius)
    at = between(centre(node), towards, node.radius / away)
    added = max(0.0, distance(a, at) + distance(at, b) - direct)
    return (added, leg) if added < best[0] else best


@kernel
def cheapest_leg(state: PathState, target: int) -> tuple[float, int]:
    nodes, shared = state.nodes, state.shared[0]
    node, home = nodes[target], len(state.near)
    last_leg = node.leg
    if nodes[last_leg].next >= 0 and touches(nodes, last_leg, nodes[last_leg].next, node):
        return -1.0, last_leg
    few, shared.listing = shared.anchors <= FEW_LEGS, shared.listing + 1
    changed = 0 if few else min(shared.emptied_count, FEW_LEGS)
    best, leg = (inf, home), home
    for choice in range(shared.anchors if few else changed + 2 * min(NEIGHBOURS, state.near.shape[1]) + 3):
        if few:
            leg = nodes[leg].next if choice else home
        elif choice < 3:
            leg = (last_leg, nodes[last_leg].prev, home)[choice]
        elif choice < 3 + changed:
            leg = state.emptied[shared.emptied_count + 2 - choice]
        else:
            neighbour = state.near[target, (choice - 3 - changed) // 2]
            leg = leg_near(nodes, neighbour) if (choice - changed) % 2 else nodes[neighbour].prev
        if leg < 0 or nodes[leg].listed == shared.listing or nodes[leg].next < 0:
            continue
        nodes[leg].listed = shared.listing
        weighed = weigh_leg(nodes, node, leg, best)
        if weighed[0] < 0:
            return weighed
        if weighed[0] < best[0] and (best[0] == inf or uniform(shared) > PARAMS.eax_blink_rate):
            best = weighed
    return best


@kernel
def order_loose(state: PathState) -> None:
    """Put the loose targets in random order, or those far from the changed legs first."""
    nodes, shared = state.nodes, state.shared[0]
    by_gap = uniform(shared) < 0.9
    outside = 0
    for place in range(shared.loose_count):
        target = state.loose[place]
        node, gap = nodes[target], inf
        if nodes[node.leg].next >= 0 and touches(nodes, node.leg, nodes[node.leg].next, node):
            continue
        for recent in range(min(shared.emptied_count, FEW_LEGS)):
            leg = state.emptied[recent]
            if nodes[leg].next >= 0:
                squared = gap_squared(point(nodes[leg]), point(nodes[nodes[leg].next]), centre(node))
                if squared < gap:
                    gap, node.leg = squared, leg
        gap = sqrt(gap) - node.radius
        if gap > 0:
            state.loose[place], state.loose[outside] = state.loose[outside], target
            state.keys[outside] = -gap * (0.5 + uniform(shared)) if by_gap else uniform(shared)
            outside += 1
    sort_by(state.loose, state.keys, outside)


@kernel
def cover_loose(state: PathState, limit: float, taut_passes: int) -> bool:
    """Find each loose target a leg, or make it an anchor. Gives up once the path is longer than `limit`."""
    nodes, shared = state.nodes, state.shared[0]
    passes, bent = 0, True
    while bent:
        # Tightening can shake targets loose without end. Bending alone cannot: it only adds anchors.
        passes, bent, place = passes + 1, False, 0
        while place < shared.loose_count:
            target = state.loose[place]
            node = nodes[target]
            place += 1
            if node.next >= 0:
                continue
            added, node.leg = cheapest_leg(state, target)
            if shared.length + LASTING * added > limit:
                return False
            if added >= 0:
                a, b = point(nodes[node.leg]), point(nodes[nodes[node.leg].next])
                add_anchor(state, target, node.leg, best_point(a, b, centre(node), node.radius))
                bent = True
                if passes <= taut_passes:
                    tighten(state)
                if shared.length > limit:
                    return False
    return True
