"""Subpath crossover: take over a stretch from an elite solution, which an earlier round ended in.

Annealing seldom finds a whole detour at once, with the points that let one leg serve several targets.
Solutions that were found apart each have some good ones.
"""

from collections.abc import Sequence

import numpy as np

from cetsptw_core.jit import Record, Records, kernel
from cetsptw_core.routing.geometry import Point
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.evaluate.edits import put_in, take_out, wake
from cetsptw_core.solver.evaluate.state import ELITE, State, beside, in_sight
from cetsptw_core.solver.problem import Solution
from cetsptw_core.solver.sisr.ruin import mark_removed

_HOME, _LEFT_OUT = -1, -2
_LONGEST = 50  # targets, on either solution's way
_FIRST_MEETING = 0.7  # chance that the stretch ends where the solutions first meet again, and so on


def elite_records(solutions: Sequence[Solution], size: int) -> Records:
    """The solutions as the kernel reads them: a row for each solution, and a column for each target."""
    elite_pool = np.zeros((len(solutions), size), ELITE)
    elite_pool["prev"] = elite_pool["next"] = _LEFT_OUT
    for elite, solution in zip(elite_pool, solutions, strict=True):
        for route in solution:
            order = np.pad(route.order, 1, constant_values=_HOME)
            elite["prev"][route.order], elite["next"][route.order] = order[:-2], order[2:]
            elite["px"][route.order], elite["py"][route.order] = route.points.T
    return elite_pool


@kernel
def subpath_crossover(state: State, seed: int) -> bool:
    """Fly as an elite solution does, from where it parts from this one to where they meet again.

    The targets that this displaces are removed, to be inserted again.
    """
    nodes, shared = state.nodes, state.shared[0]
    elite = state.elite_pool[below(shared, len(state.elite_pool))]
    node, given = nodes[seed], elite[seed]
    if node.sortie < 0 or given.next == _LEFT_OUT:
        return False
    onward, turned = uniform(shared) < 0.5, given.next == node.prev or given.prev == node.next
    if not (turned or shared.has_windows or given.next == node.next or given.prev == node.prev):
        turned = uniform(shared) < 0.5
    start = seed
    while beside(elite[start], onward != turned) == beside(nodes[start], onward):
        start = beside(nodes[start], onward)
    end, count = _meeting(state, elite, start, onward, turned)
    if not count:
        return False
    for place in range(count):
        target = state.legs[place]
        if not in_sight(state, target, node.sortie, _entry(nodes[target], elite[target], turned)):
            return False
    index = start
    while index != end:
        mark_removed(state, index)
        take_out(state, index)
        index = beside(nodes[index], onward)
    for place in range(count):
        target = state.legs[place]
        if nodes[target].sortie >= 0:
            wake(state, nodes[target].prev)
            wake(state, nodes[target].next)
            take_out(state, target)
        at = _entry(nodes[target], elite[target], turned)
        put_in(state, target, nodes[end].prev if onward else end, at)
    removed, shared.removed_count = shared.removed_count, 0
    for place in range(removed):
        if nodes[state.removed[place]].sortie < 0:
            mark_removed(state, state.removed[place])
    wake(state, start)
    wake(state, end)
    return True


@kernel
def _meeting(state: State, elite: Records, start: int, onward: bool, turned: bool) -> tuple[int, int]:
    """A node that both solutions come to, and how many of the elite's targets, put in `legs`, precede it."""
    nodes, shared, size = state.nodes, state.shared[0], len(state.near)
    shared.listing += 1
    last = start
    for _ in range(_LONGEST):
        if last < size:
            last = beside(nodes[last], onward)
            nodes[last].listed = shared.listing
    meeting, index = (-1, 0), start
    for count in range(min(_LONGEST, size)):
        state.legs[count] = index
        index = beside(elite[index], onward != turned)
        if index == _HOME:
            return (last, count + 1) if last >= size else meeting
        if nodes[index].listed == shared.listing:
            meeting = index, count + 1
            if uniform(shared) < _FIRST_MEETING:
                break
    return meeting


@kernel
def _entry(node: Record, given: Record, turned: bool) -> Point:
    """The elite's point for a target. A lane that is flown the other way is entered at its other end."""
    if turned and node.block:
        return node.x + node.far_x - given.px, node.y + node.far_y - given.py
    return given.px, given.py
