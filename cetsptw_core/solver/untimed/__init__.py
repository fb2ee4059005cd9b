"""The search where time does not matter: many short annealings give a brood of paths, which are then crossed.

A path holds only the targets at which it turns, its anchors. Every other target rides on a leg that passes
through its disk, so a cluster of overlapping disks costs no more to move than one.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import inf

import numpy as np

from cetsptw_core.solver.budget import CHAINS, Budget
from cetsptw_core.solver.keeper import FEW_TO_PLACE, WORTH_PLACING, Keeper
from cetsptw_core.solver.neighbours import nearest
from cetsptw_core.solver.problem import Problem, Route
from cetsptw_core.solver.untimed.brood import MOST_STEPS, SPARE_ANCHORS, Brood
from cetsptw_core.solver.untimed.chain import Chain, Path, shortest
from cetsptw_core.solver.watch import Watch

_USUAL_STEPS = 320  # for each anchor, on each chain
_MOST_PLACED = 3  # of a brood's paths, beside the best of all


class UntimedSearch:
    """Each run goes on from the last."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._rng = problem, np.random.default_rng(seed)
        new_chain = partial(Chain, problem, nearest(problem.centres), seed)
        with ThreadPoolExecutor(CHAINS) as threads:
            self._chains = list(threads.map(new_chain, range(CHAINS)))

    @property
    def effort(self) -> int:
        """How many things there are to arrange."""
        return self._best.anchors

    @property
    def _best(self) -> Path:
        return shortest(chain.best for chain in self._chains)

    def run(self, budget: Budget) -> Route:
        """The best route that it reaches, never worse than its start. With no limit, there is one brood."""
        keeper = Keeper(self._problem, budget, self._best.route())
        watch, each = Watch(budget, lambda: self._best.route()), self.effort + SPARE_ANCHORS
        usual = _USUAL_STEPS * each if budget.seconds is None else inf
        steps_left = total = usual if budget.iterations is None else budget.iterations
        with ThreadPoolExecutor(CHAINS) as threads:
            while True:
                steps, champion = int(min(steps_left, MOST_STEPS * each)), self._best
                shares = 1 - steps_left / max(total, 1), steps / max(total, 1)
                brood = Brood(self._chains, threads, watch, keeper.seconds_to_search, shares)
                brood.breed(steps)
                brood.evolve(self._rng, champion)
                self._place(keeper, brood.paths)
                for chain in self._chains:
                    chain.resume(self._best)
                steps_left -= steps
                if steps_left <= 0 or keeper.is_out_of_time or keeper.seconds_to_search <= 0:
                    return keeper.route

    def _place(self, keeper: Keeper, brood: list[Path]) -> None:
        """Exact points gain some orders more than others, so the best does not always stay the best."""
        best = self._best
        keeper.offer(route := best.route())
        if not keeper.can_place:
            return
        keeper.place(route)
        brood.sort(key=lambda path: path.length)
        for path in brood[: _MOST_PLACED if self._problem.size <= FEW_TO_PLACE else 1]:
            if best.length < path.length < WORTH_PLACING * best.length and not keeper.is_out_of_time:
                keeper.place(path.route())
