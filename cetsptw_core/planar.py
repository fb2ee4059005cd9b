"""The paper's planar problem, from an instance to a checked answer."""

import time
from collections.abc import Callable
from math import dist, inf
from typing import Any

import numpy as np

from cetsptw_core.errors import CheckError, InputError
from cetsptw_core.model import Progress
from cetsptw_core.model.settings import Settings
from cetsptw_core.read.instance import Instance
from cetsptw_core.solver import solve
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.problem import Problem, Solution, served
from cetsptw_core.warm_up import compile_kernels

_ROUNDING = 1e-6


def instance_problem(instance: Instance) -> Problem:
    return Problem(
        centres=instance.xy[1:],
        radii=instance.radius[1:],
        ready=instance.ready[1:],
        due=instance.due[1:],
        service=instance.service[1:],
        priority=np.ones(len(instance.ids) - 1) if instance.prize is None else instance.prize[1:],
        home=instance.xy[0],
        landing=instance.xy[0],
        horizon=float(instance.due[0]),
    )


def solve_instance(
    instance: Instance,
    settings: Settings,
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: Callable[[], bool] = lambda: False,
) -> dict[str, Any]:
    """The answer as `cetsptw solve --json` prints it."""
    if instance.prize is not None and settings.method != "search":
        raise InputError(
            f"--method {settings.method} cannot choose targets by their prize. Use --method search, or "
            "remove the prize column."
        )
    compile_kernels(progress)
    problem = instance_problem(instance)

    def report(fraction: float, solution: Solution) -> None:
        if progress:
            progress(Progress(stage=f"Searching, best {problem.length(solution):.2f}", fraction=fraction))

    budget = Budget(
        seconds=settings.time_limit,
        iterations=settings.iterations,
        seed=settings.seed,
        cancel=cancel,
        report=report,
    )
    answer = solve(problem, settings.method, budget)
    seconds = time.monotonic() - budget.began
    rows = [int(target) + 1 for route in answer.solution for target in route.order]
    points = [point.tolist() for route in answer.solution for point in route.points]
    length = replayed_length(instance, rows, points)
    missed = sorted(set(range(1, len(instance.ids))) - set(rows))
    result = {
        "length": length,
        "feasible": not missed or instance.prize is not None,
        "prize": float(problem.priority[served(answer.solution)].sum()),
        "order": [instance.ids[row] for row in rows],
        "points": points,
        "seconds": seconds,
        "missed": [instance.ids[row] for row in missed],
    }
    if (bound := answer.lower_bound) == inf:
        return result | {"proved": "infeasible"}
    if bound is not None:
        gap = None if missed else 0.0 if bound >= length - _ROUNDING else 1 - bound / length
        return result | {"proved": "optimal" if gap == 0 else None, "lower_bound": bound, "gap": gap}
    return result


def replayed_length(instance: Instance, rows: list[int], points: list[list[float]]) -> float:
    """Fly a tour with none of the solver's code. Raises CheckError if it misses a disk or a window."""
    here, length, clock = instance.xy[0], 0.0, 0.0
    if len(set(rows)) < len(rows):
        raise CheckError("The tour visits a target twice.")
    for row, point in zip([*rows, 0], [*points, instance.xy[0]], strict=True):
        length += dist(here, point)
        clock = max(clock + dist(here, point), instance.ready[row])
        if dist(point, instance.xy[row]) > instance.radius[row] + _ROUNDING:
            raise CheckError(f"The tour misses the disk of {instance.ids[row]}.")
        if clock > instance.due[row] + _ROUNDING:
            raise CheckError(f"The tour is late at {instance.ids[row]}.")
        here, clock = point, clock + instance.service[row]
    return length
