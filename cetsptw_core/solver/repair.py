"""Bring a solution that breaks a limit back within it, with as little change as will do."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

from cetsptw_core.solver.budget import CHAINS, Budget
from cetsptw_core.solver.cooling import cool
from cetsptw_core.solver.evaluate.build import best_of, score
from cetsptw_core.solver.params import PARAMS
from cetsptw_core.solver.problem import Problem, Solution
from cetsptw_core.solver.search import search
from cetsptw_core.solver.sisr.chain import SisrChain

_LEAST_STEPS, _MOST_STEPS = 4_000, 25_000
_FINAL_TEMPERATURE = 0.1
_TRIES = 1, 5, 2  # factors on the temperature and the steps. Each try goes on from the best before it
_DEAR = 1.003  # times the cost, beyond which a cold repair may be bettered by a search


def repair(problem: Problem, budget: Budget, solution: Solution, *, keeps_points: bool) -> Solution:
    """A solution that keeps every limit: by cold annealing if that is cheap, and else by a short search.

    Unless it `keeps_points`, some hitting points are no longer allowed, and only the search would move them.
    """
    steps = min(_MOST_STEPS, max(_LEAST_STEPS, PARAMS.repair_steps * problem.size))
    steps = 0 if budget.cancel() else min(steps, budget.iterations or steps)
    found: list[Solution] = []
    best, was = solution, score(problem, solution)
    for factor in _TRIES if keeps_points else ():
        share = budget.share(0.3, factor * steps)
        found += anneal_cold(problem, share, best, factor * PARAMS.repair_temperature)
        if score(problem, best := best_of(problem, found))[:3] < (0, was.uncollected, _DEAR * was.cost):
            return best
    return best_of(problem, [*found, search(problem, budget.share(0.4, steps), start=solution)])


def anneal_cold(problem: Problem, budget: Budget, solution: Solution, temperature: float) -> list[Solution]:
    """What each chain comes to with the same targets and no more sorties. It may still break a limit."""

    def run(worker: int) -> Solution:
        chain, steps = SisrChain(problem, solution, budget.seed, worker), budget.iterations or 0
        chain.hold_to(solution)
        for _ in cool(chain.advance, steps, budget.seconds_left, temperature, _FINAL_TEMPERATURE, Event()):
            if budget.cancel():
                break
        return chain.held()

    if budget.spent:
        return [solution]
    with ThreadPoolExecutor(CHAINS) as threads:
        return list(threads.map(run, range(CHAINS)))
