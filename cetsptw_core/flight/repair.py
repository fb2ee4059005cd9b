"""Go on from a route that breaks a limit, once that has been tightened to fit the real timing."""

from dataclasses import replace

from cetsptw_core.flight.faults import Faults
from cetsptw_core.flight.overruns import DEAR_REPAIR, GENTLY
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.holding import held
from cetsptw_core.solver.problem import Problem, Route
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed.build import best_of, score

_LEAST_STEPS, _STEPS_A_SITE, _MOST_STEPS = 4000, 25, 25_000  # of a repair
_RESHARING = 8  # times as many, to share the targets anew
_REPACKING, _WITH_ROOM = 16, 0.99  # likewise to start anew; of a battery, to leave room for new errors


def repaired(problem: Problem, route: Route, flown: list[Faults], budget: Budget) -> Route:
    """With the same targets and sorties, if that is cheap."""
    found = []
    # A score does not show a point that is out of range or out of sight.
    if not any(faults.far or faults.hidden for faults in flown):
        found.append(best_of(problem, held(problem, _share(problem, budget), route, GENTLY)))
        was = score(problem, route)
        if score(problem, found[0])[:3] < (0, was.forgone, DEAR_REPAIR * was.cost):
            return found[0]
    return best_of(problem, [*found, search(problem, _share(problem, budget), start=route)])


def reshared(problem: Problem, route: Route, budget: Budget) -> Route:
    """For batteries that small changes could not help."""
    found = [search(problem, _share(problem, budget, _RESHARING), start=route)]
    if len(found[0]) > len(route):
        # A sortie that is added to a finished packing has no share of the map, and so is dear.
        roomy = replace(problem, endurance=_WITH_ROOM * problem.endurance)
        found.append(search(roomy, _share(problem, budget, _REPACKING)))
    return best_of(problem, found)


def _share(problem: Problem, budget: Budget, times: int = 1) -> Budget:
    steps = times * min(_MOST_STEPS, max(_LEAST_STEPS, _STEPS_A_SITE * problem.size))
    return budget.share(0.4, 0 if budget.cancel() else min(steps, budget.iterations or steps))
