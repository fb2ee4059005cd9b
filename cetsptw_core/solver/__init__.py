"""Arrays in, solution out. Nothing here knows a map, a file, a clock time or an aircraft."""

from dataclasses import replace

from cetsptw_core.errors import InputError
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.problem import Problem, Result, Solution
from cetsptw_core.solver.replan import replan
from cetsptw_core.solver.search import search

# Both keep a table of all pairs.
MOST_TARGETS = {"pnstw": 2000, "exact": 1000}


def solve(problem: Problem, method: str, budget: Budget, last: Solution | None = None) -> Result:
    """`pnstw` and `exact` model one sortie of straight legs in still air, with a stop at every target.

    `search` keeps close to the `last` solution, if one is given.
    """
    if not problem.size:
        return Result(())
    if method == "search":
        return Result(search(problem, budget) if last is None else replan(problem, budget, last))
    if problem.size > MOST_TARGETS[method]:
        raise InputError(
            f"--method {method} takes up to {MOST_TARGETS[method]} targets, and there are {problem.size}. "
            "Use --method search."
        )
    stop_s = problem.stop_s
    problem = replace(
        problem, service=problem.service + stop_s, takeoff_s=problem.takeoff_s + stop_s, stop_s=0.0, hop_s=0.0
    )
    if method == "pnstw":
        from cetsptw_core.solver.pnstw import pnstw

        return pnstw(problem, budget)
    from cetsptw_core.solver.exact import exact

    return exact(problem, budget)
