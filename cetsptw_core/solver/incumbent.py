"""The best solution of a search so far. Orders get their exact hitting points here, while there is time."""

import time
from math import inf

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.build import Score, score
from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Problem, Solution, served

WORTH_PLACING = 1.01  # of the best cost before placement
FEW_TO_PLACE = 250  # targets, of which more than the best order is placed
_ONLY_JUST_S = 1e-2  # late by less, an order may keep its windows with no time to spare
_PLACEMENT_S, _READING_OFF_S = 1e-4, 5e-6  # for each target; the first until it has been measured
_MOST_FOR_PLACING = 0.3  # of the time


class Incumbent:
    def __init__(self, problem: Problem, budget: Budget, start: Solution) -> None:
        self._problem, self._budget = problem, budget
        self.solution, self.score = start, score(problem, start)
        self._placed: set[bytes] = set()
        self._measured_s = 0.0

    @property
    def _placing_s(self) -> float:
        return self._measured_s or _PLACEMENT_S * self._problem.size

    @property
    def can_place(self) -> bool:
        """Whether there is time for exact placement. If not, searching gains more with that time."""
        return self._placing_s < _MOST_FOR_PLACING * (self._budget.seconds or inf)

    @property
    def seconds_to_search(self) -> float:
        kept_back = self._placing_s if self.can_place else _READING_OFF_S * self._problem.size
        return self._budget.seconds_left - kept_back

    @property
    def is_out_of_time(self) -> bool:
        return self._budget.seconds_left < 3 * self._measured_s or self._budget.spent

    def offer(self, solution: Solution) -> Score:
        new = score(self._problem, solution)
        if new < self.score:
            self.solution, self.score = solution, new
        return new

    def place(self, solution: Solution) -> None:
        """Offer this order with its best points, unless that has been done."""
        problem, budget, key = self._problem, self._budget, served(solution).tobytes()
        can_move = problem.radii.any() or problem.lanes is None
        if solution and can_move and key not in self._placed and budget.seconds_left > 0:
            self._placed.add(key)
            began = time.monotonic()
            placed = place(problem, solution, seconds=budget.seconds_left).solution
            if placed and 0 < self.offer(placed).excess < _ONLY_JUST_S:
                self.offer(
                    place(problem, solution, spare=0, seconds=budget.seconds_left).solution or solution
                )
            self._measured_s = time.monotonic() - began
