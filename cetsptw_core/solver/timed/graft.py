"""Take over a stretch from a route that was found before.

Annealing seldom finds a whole detour at once, with the points that let one leg serve several targets. Routes
that were found apart each have some good ones.
"""

from collections.abc import Sequence

import numpy as np

from cetsptw_core.jit import Record, Records, kernel, layout
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.geometry import Point
from cetsptw_core.solver.problem import Route
from cetsptw_core.solver.timed.edits import put_in, take_out, wake
from cetsptw_core.solver.timed.ruin import pool
from cetsptw_core.solver.timed.state import Fleet, beside, in_sight

_DONOR = layout(floats="px py", integers="prev next")  # a target in such a route, and those on either side
_HOME, _LEFT_OUT = -1, -2
_LONGEST = 50  # targets, on either route's way
_FIRST_MEETING = 0.7  # chance that the stretch ends where the routes first meet again, and so on


def donors_of(routes: Sequence[Route], size: int) -> Records:
    """By route and target."""
    donors = np.zeros((len(routes), size), _DONOR)
    donors["prev"] = donors["next"] = _LEFT_OUT
    for donor, route in zip(donors, routes, strict=True):
        for tour in route:
            order = np.pad(tour.order, 1, constant_values=_HOME)
            donor["prev"][tour.order], donor["next"][tour.order] = order[:-2], order[2:]
            donor["px"][tour.order], donor["py"][tour.order] = tour.points.T
    return donors


@kernel
def graft(fleet: Fleet, seed: int) -> bool:
    """From where a donor parts from this route to where they meet again, fly as it does. Pools the rest."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    donor = fleet.donors[below(shared, len(fleet.donors))]
    node, given = nodes[seed], donor[seed]
    if node.sortie < 0 or given.next == _LEFT_OUT:
        return False
    onward, turned = uniform(shared) < 0.5, given.next == node.prev or given.prev == node.next
    if not (turned or shared.has_windows or given.next == node.next or given.prev == node.prev):
        turned = uniform(shared) < 0.5
    start = seed
    while beside(donor[start], onward != turned) == beside(nodes[start], onward):
        start = beside(nodes[start], onward)
    end, count = _meeting(fleet, donor, start, onward, turned)
    if not count:
        return False
    for place in range(count):
        target = fleet.legs[place]
        if not in_sight(fleet, target, node.sortie, _entry(nodes[target], donor[target], turned)):
            return False
    index = start
    while index != end:
        pool(fleet, index)
        take_out(fleet, index)
        index = beside(nodes[index], onward)
    for place in range(count):
        target = fleet.legs[place]
        if nodes[target].sortie >= 0:
            wake(fleet, nodes[target].prev)
            wake(fleet, nodes[target].next)
            take_out(fleet, target)
        at = _entry(nodes[target], donor[target], turned)
        put_in(fleet, target, nodes[end].prev if onward else end, at)
    pooled, shared.pool_count = shared.pool_count, 0
    for place in range(pooled):
        if nodes[fleet.pool[place]].sortie < 0:
            pool(fleet, fleet.pool[place])
    wake(fleet, start)
    wake(fleet, end)
    return True


@kernel
def _meeting(fleet: Fleet, donor: Records, start: int, onward: bool, turned: bool) -> tuple[int, int]:
    """A node that both routes come to. Writes the donor's targets before it into `legs`, and counts them."""
    nodes, shared, size = fleet.nodes, fleet.shared[0], len(fleet.near)
    shared.listing += 1
    last = start
    for _ in range(_LONGEST):
        if last < size:
            last = beside(nodes[last], onward)
            nodes[last].listed = shared.listing
    meeting, index = (-1, 0), start
    for count in range(min(_LONGEST, size)):
        fleet.legs[count] = index
        index = beside(donor[index], onward != turned)
        if index == _HOME:
            return (last, count + 1) if last >= size else meeting
        if nodes[index].listed == shared.listing:
            meeting = index, count + 1
            if uniform(shared) < _FIRST_MEETING:
                break
    return meeting


@kernel
def _entry(node: Record, given: Record, turned: bool) -> Point:
    """A lane that is flown the other way is entered at its other end."""
    if turned and node.block:
        return node.x + node.far_x - given.px, node.y + node.far_y - given.py
    return given.px, given.py
