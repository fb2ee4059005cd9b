"""Plan a mission again after a small change, and keep close to its last route."""

from dataclasses import replace

import numpy as np

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.holding import held
from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Problem, Route, served
from cetsptw_core.solver.search import improve, search, within_limits
from cetsptw_core.solver.timed.build import best_of, score
from cetsptw_core.solver.timed.count import only_packs
from cetsptw_core.solver.timed.effort import Heats

_STEPS, _HEATS = 1_000, Heats(0.1, 0.1, 0.1, 0.2)
_EASING_HEATS, _EASING_STEPS = (0.05, 0.15, 0.3, 0.5), 25  # in turn; for each target
_WORTH_A_CHANGE = 1.01  # a pilot would rather know the route than save less
_DOUBT = 0.01  # of a battery: how well the way round zones and structures is estimated


def mend(problem: Problem, budget: Budget, last: Route) -> Route:
    """Fit a change into an earlier route, with too little heat to melt the rest, unless a limit is set.

    A whole route that overruns by less than the estimates' error is left for the real timing to judge.
    """
    if not budget.is_unlimited:
        return search(problem, budget, last)
    # The last route is at the edge of its limits, which rounding may have put it over.
    placed = _placed(problem, last)
    eased = _eased(problem, budget, placed)
    if _may_fit(problem, eased):
        return eased
    start = within_limits(problem, placed if score(problem, eased).excess else eased)
    mended = improve(problem, start, replace(budget, iterations=_STEPS + 10 * problem.size), start, _HEATS)
    kept = best_of(problem, [start, place(problem, start).route or start]) if start else start
    old, new = score(problem, kept), score(problem, mended)
    if old[:2] <= new[:2] and old.cost < _WORTH_A_CHANGE * new.cost:
        mended = kept
    has_lost = not np.isin(served(last), served(mended)).all()
    return search(problem, budget, mended) if has_lost else mended


def _placed(problem: Problem, route: Route) -> Route:
    by_drone = route if problem.pads else tuple(sorted(route, key=lambda tour: tour.drone))
    return (place(problem, by_drone).route if score(problem, by_drone).excess else None) or by_drone


def _eased(problem: Problem, budget: Budget, route: Route) -> Route:
    """Nearer to its limits by small changes. To cut a tight route back could cost it a sortie."""
    for seed, heat in enumerate(_EASING_HEATS):
        if not score(problem, route).excess:
            break
        share = replace(budget.share(1.0, _STEPS + _EASING_STEPS * problem.size), seed=seed)
        route = best_of(problem, [route, *held(problem, share, route, heat)])
    return route


def _may_fit(problem: Problem, route: Route) -> bool:
    is_estimated = problem.ground.has_walls or problem.ground.has_slopes or len(problem.posts.circles) > 0
    if not (is_estimated and only_packs(problem, route)):
        return False
    roomy = replace(problem, endurance=(1 + _DOUBT) * problem.endurance)
    return score(problem, route).excess > 0 == score(roomy, route).excess
