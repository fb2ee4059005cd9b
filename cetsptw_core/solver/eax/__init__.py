"""The search where time does not matter: a genetic algorithm with edge assembly crossover (EAX).

Many short annealings give the first population. A path holds only the targets at which it turns, its anchors.
Every other target rides on a leg that passes through its disk, so a cluster of overlapping disks costs no
more to move than one.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import inf

import numpy as np

from cetsptw_core.solver.budget import CHAINS, Budget
from cetsptw_core.solver.eax.chain import EaxChain, Individual, shortest
from cetsptw_core.solver.eax.population import MOST_STEPS, SPARE_ANCHORS, Population
from cetsptw_core.solver.incumbent import FEW_TO_PLACE, WORTH_PLACING, Incumbent
from cetsptw_core.solver.neighbours import nearest
from cetsptw_core.solver.params import PARAMS
from cetsptw_core.solver.problem import Problem, Solution
from cetsptw_core.solver.progress import ProgressReporter

_MOST_PLACED = 3  # of a population's paths, beside the best of all


class EaxSearch:
    """Evolves one population after another. Each call of `run` goes on from the last."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._rng = problem, np.random.default_rng(seed)
        new_chain = partial(EaxChain, problem, nearest(problem.centres), seed)
        with ThreadPoolExecutor(CHAINS) as threads:
            self._chains = list(threads.map(new_chain, range(CHAINS)))

    @property
    def effort(self) -> int:
        """The number of anchors in the best path, which the number of steps is scaled by."""
        return self._best.anchors

    @property
    def _best(self) -> Individual:
        return shortest(chain.best for chain in self._chains)

    def run(self, budget: Budget) -> Solution:
        """The best solution reached, never worse than the start. With no limit, there is one population."""
        incumbent = Incumbent(self._problem, budget, self._best.solution())
        reporter, each = ProgressReporter(budget, lambda: self._best.solution()), self.effort + SPARE_ANCHORS
        usual = PARAMS.eax_steps * each if budget.seconds is None else inf
        steps_left = total = usual if budget.iterations is None else budget.iterations
        with ThreadPoolExecutor(CHAINS) as threads:
            while True:
                steps, champion = int(min(steps_left, MOST_STEPS * each)), self._best
                shares = 1 - steps_left / max(total, 1), steps / max(total, 1)
                population = Population(self._chains, threads, reporter, incumbent.seconds_to_search, shares)
                population.breed(steps)
                population.evolve(self._rng, champion)
                self._place(incumbent, population.paths)
                for chain in self._chains:
                    chain.resume(self._best)
                steps_left -= steps
                if steps_left <= 0 or incumbent.is_out_of_time or incumbent.seconds_to_search <= 0:
                    return incumbent.solution

    def _place(self, incumbent: Incumbent, population: list[Individual]) -> None:
        """Give the best paths their exact hitting points, which may change their ranking."""
        best = self._best
        incumbent.offer(solution := best.solution())
        if not incumbent.can_place:
            return
        incumbent.place(solution)
        population.sort(key=lambda path: path.length)
        for path in population[: _MOST_PLACED if self._problem.size <= FEW_TO_PLACE else 1]:
            if best.length < path.length < WORTH_PLACING * best.length and not incumbent.is_out_of_time:
                incumbent.place(path.solution())
