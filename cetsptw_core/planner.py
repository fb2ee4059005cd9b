"""The whole pipeline: set the mission out in the plane, solve, fly, check."""

from collections.abc import Callable
from dataclasses import replace

from cetsptw_core.check import require_sound
from cetsptw_core.flight import fly
from cetsptw_core.flight.result import make_plan
from cetsptw_core.model import Mission, Plan, Progress
from cetsptw_core.problem import Prepared, prepare
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.limits import refuse_unflyable
from cetsptw_core.solver import solve
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.problem import Route
from cetsptw_core.warm_up import compile_kernels

_FLYING_S = 2e-4  # for each site: about what timing and checking the flight take


def plan(
    mission: Mission,
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: Callable[[], bool] | None = None,
) -> Plan:
    """Find the best flights for a mission, and check them.

    `progress` is called a few times a second. Once `cancel` returns true, the best plan so far is returned.
    Raises InputError if the mission cannot be planned, and CheckError if the plan fails its check.
    """
    refuse_unflyable(mission)
    compile_kernels(progress)
    settings, tell = mission.settings, progress or (lambda _: None)
    budget = Budget(
        seconds=settings.time_limit,
        iterations=settings.iterations,
        seed=settings.seed,
        cancel=cancel or (lambda: False),
    )
    tell(Progress(stage="Preparing", fraction=0.0))
    with Geography(mission) as geography:
        prepared = prepare(geography)
        if progress:
            budget = replace(budget, report=lambda done, route: tell(_searching(prepared, done, route)))
        solution = solve(prepared.problem, settings.method, budget.less(_seconds_to_fly(prepared)))
        tell(Progress(stage="Timing and checking the flight", fraction=1.0))
        result = make_plan(prepared, solution, fly(prepared, solution.route, budget))
    require_sound(result)
    return result


def _seconds_to_fly(prepared: Prepared) -> float:
    """Time to keep back from the search: more where its estimates are likely to need mending."""
    problem, limit = prepared.problem, prepared.geography.mission.settings.time_limit or 0.0
    estimated = len(problem.detours) or prepared.sites.regions or problem.drones > 1
    return min(limit / 2, _FLYING_S * problem.size + (0.2 * limit if estimated else 0.0))


def _searching(prepared: Prepared, fraction: float, route: Route) -> Progress:
    paths = [prepared.problem.path(tour) for tour in route]
    return Progress(
        stage="Searching",
        fraction=fraction,
        length_m=prepared.problem.length(route),
        paths=tuple(tuple(map(tuple, prepared.geography.plane.unproject(path).tolist())) for path in paths),
    )
