"""Fleet minimisation: rounds in which the exploring chain must do with one sortie fewer than the best.

A sortie fewer is often worth several per cent. Annealing seldom empties a sortie by itself, since a hot
solution is longer than a cold one and needs more batteries.
"""

from cetsptw_core.solver.evaluate.timetable import timetables
from cetsptw_core.solver.params import PARAMS
from cetsptw_core.solver.problem import Problem, Solution, served, without

_FEW_WITH_WINDOWS = 4  # sorties. With more, their number changes freely anyway


class FleetMinimiser:
    """Decides when to try a sortie fewer, and remembers the numbers that proved far too few."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._fewest, self._last_try = problem, 1, 0

    def to_try(self, best: Solution, *, again: bool) -> int | None:
        """One sortie fewer than the best has, if that may succeed and is new or is to be tried `again`."""
        problem, fewer = self._problem, len(best) - 1
        if (
            fewer < self._fewest
            or len(served(best)) < problem.size
            or (fewer == self._last_try and not again)
        ):
            return None
        if problem.has_windows and len(best) > _FEW_WITH_WINDOWS:
            return None
        aloft_s = sum(table.duration for table in timetables(problem, best))
        if (
            aloft_s - problem.takeoff_s - problem.landing_s
            >= PARAMS.worth_a_sortie_fewer * fewer * problem.endurance
        ):
            return None
        self._last_try = fewer
        return fewer

    def note_overrun(self, sorties: int, overrun: float) -> None:
        """Take in how a try with so many sorties ended. Its overrun is in whole batteries."""
        if overrun > PARAMS.hopeless_overrun * sorties:
            self._fewest = sorties + 1


def only_packs(problem: Problem, solution: Solution) -> bool:
    """Whether all targets are served, and only the limits on one sortie keep them from sharing it."""
    is_plain = not (problem.has_windows or problem.depots or problem.minimise_time)
    return is_plain and len(solution) > 1 and len(served(solution)) == problem.size


def cut_to(solution: Solution, most: float) -> Solution:
    """The solution with `most` so many sorties: its smallest are left out, with their targets."""
    while len(solution) > most:
        solution = without(solution, min(solution, key=lambda route: len(route.order)).order)
    return solution
