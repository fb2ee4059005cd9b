"""What the search keeps from one round for the next, beside its best route and its stock of sorties."""

from collections.abc import Iterable

import numpy as np

from cetsptw_core.solver.problem import Floats, Problem, Route, served
from cetsptw_core.solver.timed.build import Score, score

_MOST_DONORS = 10
_FEW_TO_URGE, _URGE, _MOST_URGED = 3, 2, 8  # targets; times their priority, more in each round and in all

Donors = dict[Score, Route]


def with_donors(problem: Problem, donors: Donors, routes: Iterable[Route]) -> Donors:
    """The best of the old and the new, in order, and only one of any that score the same."""
    known = donors | {score(problem, route): route for route in routes}
    return {key: known[key] for key in sorted(known)[:_MOST_DONORS]}


def urged_further(urges: Floats, best: Route) -> Floats:
    """Factors on the targets' priorities, raised for the few that the best route leaves out.

    Others are then left out instead, which may be easier to fit in. Some never will, so it starts over.
    """
    out, raised = np.delete(np.arange(len(urges)), served(best)), urges.copy()
    if len(out) <= _FEW_TO_URGE:
        raised[out] = (urges[out] + _URGE) % _MOST_URGED
    return raised
