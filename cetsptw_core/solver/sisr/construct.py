"""Solutions that keep every limit, by cheapest insertion and by leaving targets out."""

import numpy as np

from cetsptw_core.solver.evaluate.build import lay_out, no_neighbours
from cetsptw_core.solver.evaluate.stored import stored_solution
from cetsptw_core.solver.neighbours import nearest_in_time
from cetsptw_core.solver.problem import Integers, Problem, Solution, served
from cetsptw_core.solver.sisr.steps import fill

_MOST_NEW_SORTIES = 400  # in one pass. Each empty sortie slows every insertion


def complete(problem: Problem, solution: Solution, order: Integers, follow: bool) -> Solution:
    """Insert these targets in turn into a solution that keeps every limit, each where it costs least.

    With `follow`, each goes right after the one before if it can.
    """
    near, most = nearest_in_time(problem), _MOST_NEW_SORTIES // (20 if problem.depots else 1)
    while True:
        order = order[~np.isin(order, served(solution))]
        state, best = lay_out(problem, solution, near, spare=min(len(order), most))
        fill(state, order, follow, best)
        flown, solution = len(solution), stored_solution(best)
        if len(solution) - flown < (1 if problem.depots else most):
            return solution


def trim(problem: Problem, solution: Solution) -> Solution:
    """The solution without the targets that make it break a limit."""
    return stored_solution(lay_out(problem, solution, no_neighbours(problem), spare=0, strict=True)[1])


def within_limits(problem: Problem, solution: Solution) -> Solution:
    """As much of a solution as keeps every limit, with whatever else then fits."""
    return complete(problem, trim(problem, solution), by_window(problem), follow=False)


def by_window(problem: Problem, ties: Integers | None = None) -> Integers:
    """The targets by due time, then by ready time."""
    return np.lexsort((np.arange(problem.size) if ties is None else ties, problem.ready, problem.due))
