"""Branch and bound over orders.

The best flight through some of the targets in a given order is no longer than any flight
through all that keeps that order. A branch puts one more target at each place where its window allows.
"""

import heapq
from itertools import count
from math import inf

import numpy as np

from cetsptw_core.jit import Records
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.build import score
from cetsptw_core.solver.exact.bounds import STOP, weigh
from cetsptw_core.solver.placement import SPARE, place
from cetsptw_core.solver.problem import Integers, Problem, Result, Route, Solution
from cetsptw_core.solver.search import search

GAP = 1e-6  # relative; the cone solver's accuracy allows no finer proof
_WORTH_A_CONE = 1.0  # the most that mending a path is guessed to add, for each unit that it is late


def exact(problem: Problem, budget: Budget) -> Result:
    steps = 500 * problem.size if budget.iterations is None else budget.iterations
    return branch_and_bound(problem, search(problem, budget.share(0.3, steps)), budget)


def branch_and_bound(problem: Problem, solution: Solution, budget: Budget) -> Result:
    """Prove a solution best or better it. One that leaves targets out is kept only if none can serve all."""
    known = score(problem, solution)
    upper = inf if known.uncollected else known.length
    stops, bounds = _stops(problem), np.zeros((problem.size + 1, problem.size + 1))
    serial = count(0, -1)  # among equal bounds, the newest and so deepest first
    queue = [(0.0, next(serial), np.zeros(0, np.int16).tobytes())]
    unsettled = inf  # the least bound of an order whose placement could not be verified
    for taken in count():
        if not queue or queue[0][0] >= upper * (1 - GAP) or budget.spent:
            break
        lower, _, packed = heapq.heappop(queue)
        if budget.report and taken % 1000 == 0:
            budget.report(min(lower / upper, 1.0), solution)
        order, is_other = np.frombuffer(packed, np.int16).astype(np.int64), np.ones(problem.size, bool)
        is_other[order] = False
        path, others = stops[np.concatenate([[-2], order, [-1]])], stops[:-2][is_other]
        bound, chosen, late = weigh(path, others, upper * (1 - GAP), bounds)
        if (lower := max(lower, bound)) >= upper * (1 - GAP):
            continue
        # The quick bound is blind to what a window adds to the length, and to the last digits.
        if len(order) and (not len(others) or upper - lower < max(_WORTH_A_CONE * late, 1e-4 * upper)):
            relaxed = place(problem, _through(problem, order), spare=-1e-9)
            if (lower := max(lower, relaxed.bound)) >= upper * (1 - GAP):
                continue
        if not len(others):
            spared = (
                place(problem, _through(problem, order), spare=spare).solution for spare in (SPARE, 0.0)
            )
            for whole in filter(None, (relaxed.solution, *spared)):
                found = score(problem, whole)
                if not found.excess and found.length < upper:
                    solution, upper = whole, found.length
            unsettled = min(unsettled, lower)
            continue
        target = np.int16(others["target"][chosen]).tobytes()
        for leg, bound in enumerate(bounds[chosen, : len(order) + 1].tolist()):
            if bound < upper * (1 - GAP):
                heapq.heappush(
                    queue, (max(lower, bound), next(serial), packed[: 2 * leg] + target + packed[2 * leg :])
                )
    lower = min(queue[0][0] if queue else inf, unsettled)
    return Result(solution, lower_bound=upper if lower >= upper * (1 - 10 * GAP) else lower)


def _through(problem: Problem, order: Integers) -> Solution:
    return (Route(order, problem.centres[order]),)


def _stops(problem: Problem) -> Records:
    """The targets, then home and the landing point."""
    stops = np.zeros(problem.size + 2, STOP)
    stops["x"], stops["y"] = stops["px"], stops["py"] = np.vstack(
        [problem.centres, problem.home, problem.landing]
    ).T
    stops["radius"][:-2], stops["target"] = problem.radii, np.arange(len(stops))
    stops["ready"] = problem.speed * np.append(problem.ready, [problem.opens, 0])
    stops["due"] = problem.speed * np.append(problem.due, [inf, problem.horizon - problem.landing_s])
    stops["service"] = problem.speed * np.append(problem.service, [problem.takeoff_s, 0])
    return stops
