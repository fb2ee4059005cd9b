"""How few batteries might do, judged by quick annealings with too few."""

from math import ceil, inf
from threading import Event

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.cooling import STEPS_A_SECOND, cool
from cetsptw_core.solver.problem import Problem, Route
from cetsptw_core.solver.timed import TimedSearch
from cetsptw_core.solver.timed.count import Needed, aloft_s, only_packs

_STEPS, _MOST_TRIES, _HOT, _COLD = 30, 4, 3.0, 0.4  # steps for each target
_AFFORDABLE = 300  # steps for each target that a limit must allow
_MOST_TARGETS = 2_000  # more get too few steps each to do much better than a try
_FIRST_GUESS = 0.75  # of the time that the first route is aloft
_MIGHT_FIT, _WILL_FIT = 0.05, 0.015  # a try's overrun, as a share of its batteries, that a round takes off


def sorties_needed(problem: Problem, start: Route, budget: Budget) -> Needed | None:
    """Fewer than the start has. Nothing, if more than batteries matter or there is no time to find out."""
    steps = min(inf if budget.iterations is None else budget.iterations, budget.seconds_left * STEPS_A_SECOND)
    is_affordable = problem.size <= min(_MOST_TARGETS, steps / _AFFORDABLE)
    may_need_all_drones = problem.drones > 1 and problem.horizon < inf
    if may_need_all_drones or not (is_affordable and only_packs(problem, start) and problem.endurance < inf):
        return None
    count = max(1, int(_FIRST_GUESS * aloft_s(problem, start) / problem.endurance))
    chain = TimedSearch(problem, start, budget.seed, 0)
    chunk = problem.size + 10  # the price of an overrun moves once in each
    for _ in range(_MOST_TRIES):
        if count >= len(start):
            break
        chain.restart(start, count)
        for _ in cool(chain.advance, _STEPS * chunk, inf, _HOT, _COLD, Event(), chunk):
            if budget.spent:
                return None
        over = chain.overrun
        if over <= _MIGHT_FIT * count:
            return Needed(count, count + max(0, ceil(over - _WILL_FIT * count)))
        count += ceil(over - _MIGHT_FIT * count)
    return None
