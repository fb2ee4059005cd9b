"""Run one method on one instance. Every length comes from a replay that uses none of the solver's code."""

import time
from dataclasses import dataclass

from cetsptw_core.errors import CheckError
from cetsptw_core.model.settings import Settings
from cetsptw_core.planar import instance_problem, replayed_length, solve_instance
from cetsptw_core.read.instance import Instance
from cetsptw_core.solver.problem import Solution

METHODS = ("search", "pnstw", "PyVRP", "PyVRP + placement")


@dataclass(frozen=True)
class Result:
    length: float | None  # None unless every target is served in time
    seconds: float


def run(method: str, instance: Instance, seconds: float) -> dict[str, Result]:
    """PyVRP's run gives two results. Placement comes on top of its time limit."""
    if method != "PyVRP":
        answer = solve_instance(instance, Settings(method=method, time_limit=seconds))
        return {method: Result(answer["length"] if answer["feasible"] else None, answer["seconds"])}
    from benchmarks.rival import then_placed, through_centres

    problem, began = instance_problem(instance), time.monotonic()
    solution = through_centres(problem, seconds)
    as_is = Result(_verified(instance, solution), time.monotonic() - began)
    placed = then_placed(problem, solution)
    return {method: as_is, METHODS[-1]: Result(_verified(instance, placed), time.monotonic() - began)}


def _verified(instance: Instance, solution: Solution) -> float | None:
    (route,) = solution
    try:
        length = replayed_length(instance, (route.order + 1).tolist(), route.points.tolist())
    except CheckError:
        return None
    return length if len(route.order) == len(instance.ids) - 1 else None
