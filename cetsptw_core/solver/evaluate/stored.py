"""Solutions into and out of the state, by way of a flat array that kernels can write."""

import numpy as np

from cetsptw_core.jit import Records, entry, kernel, layout, records
from cetsptw_core.solver.by_reference import by_reference
from cetsptw_core.solver.evaluate.cost import ON_TIME, objective, total_cost
from cetsptw_core.solver.evaluate.edits import link, unlink
from cetsptw_core.solver.evaluate.legs import measure
from cetsptw_core.solver.evaluate.state import State, in_sight, launch_of
from cetsptw_core.solver.problem import Floats, Integers, Route, Solution

# A stored solution: one row a target, in the order flown, then a row whose target is -1.
STOP = layout(floats="px py", integers="target sortie drone depot")


@kernel
def store(state: State, stops: Records) -> None:
    nodes, count = state.nodes, 0
    for first in range(len(state.sorties)):
        sortie = first if state.sorties[first].earlier < 0 else -1
        while sortie >= 0:
            index = nodes[launch_of(state, sortie)].next
            while index < len(state.near):
                stop, node = stops[count], nodes[index]
                stop.target, stop.sortie, stop.px, stop.py = index, sortie, node.px, node.py
                stop.drone, stop.depot = state.sorties[sortie].drone, state.sorties[sortie].depot
                index, count = node.next, count + 1
            sortie = state.sorties[sortie].later
    stops[count].target = -1


@kernel
def remember(state: State, best: Records) -> None:
    """Store the solution if it keeps every limit and is the best yet, by priority and then objective."""
    shared = state.shared[0]
    gain = shared.best_uncollected - shared.uncollected
    if shared.excess <= ON_TIME and (
        gain > 1e-3 or (gain > -1e-3 and objective(state) < shared.best_cost - 1e-9)
    ):
        shared.best_uncollected, shared.best_cost, shared.best_step = (
            shared.uncollected,
            objective(state),
            shared.step,
        )
        store(state, best)


@entry
def load(
    arrays: State, order: Integers, sorties: Integers, points: Floats, strict: bool, best: Records
) -> None:
    """Lay a solution into empty sorties; if `strict`, without the targets that would break a limit."""
    state = by_reference(arrays)
    for sortie in range(len(state.sorties)):
        measure(state, launch_of(state, sortie), launch_of(state, sortie) + 1)
    for place in range(len(order)):
        after = state.nodes[launch_of(state, sorties[place]) + 1].prev
        at = points[place, 0], points[place, 1]
        link(state, order[place], after, at)
        if strict:
            total_cost(state)
            if state.shared[0].excess > ON_TIME or not in_sight(state, order[place], sorties[place], at):
                unlink(state, order[place])
    total_cost(state)
    remember(state, best)


def new_store(size: int) -> Records:
    stops = records(size + 1, STOP)
    stops.target = -1
    return np.asarray(stops)


def stored_solution(stored: Records) -> Solution:
    stops = stored[: np.argmax(stored["target"] < 0)].copy()
    parts = np.split(stops, np.flatnonzero(np.diff(stops["sortie"])) + 1) if len(stops) else []
    return tuple(
        Route(
            part["target"].copy(),
            np.column_stack([part["px"], part["py"]]),
            int(part["drone"][0]),
            int(part["depot"][0]),
        )
        for part in parts
    )


def solution_in(state: State) -> Solution:
    """The present solution, even if it breaks a limit."""
    store(state, stops := new_store(len(state.near)))
    return stored_solution(stops)
