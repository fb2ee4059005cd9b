"""How many sorties a chain may fly in a round, and whether to try with one fewer.

Where targets only have to be packed into batteries, a sortie fewer is often worth several per cent. A hot
route is longer, and a sortie that opens for that never closes again. So their number is set beforehand.
"""

from math import inf
from typing import NamedTuple

from cetsptw_core.solver.problem import Problem, Route, served, without
from cetsptw_core.solver.timetable import timetables

_WORTH_TRYING = 1.1  # of what one sortie fewer could fly; it also saves a way out and back
_FEW_WITH_WINDOWS = 4  # sorties; the number of more changes freely
_HOPELESS = 0.015  # of its batteries: the overrun after which a number of sorties is not tried again


class Needed(NamedTuple):
    """Numbers of sorties."""

    fewest: int  # that might do
    enough: int  # that very likely will


class Quota:
    """The sorties that one chain may fly in the present round, and what it has learnt of their number."""

    def __init__(self, problem: Problem, needed: Needed | None, *, afresh: bool) -> None:
        self._problem, self._needed = problem, needed  # which only the first round goes by
        self._fewest, self._tried = needed.fewest if needed else 1, 0  # the number it last tried to lower
        self._are_few = needed is not None or not afresh
        self.most, self.may_give_up = inf, False

    @property
    def is_guessing(self) -> bool:
        return self._needed is not None

    def as_in(self, route: Route) -> float:
        """For a round that goes on from it. Until its sorties are few, they merge sooner if left free."""
        return len(route) if self._are_few and only_packs(self._problem, route) else inf

    def to_refine(self, route: Route) -> float:
        needed, self._needed = self._needed, None
        return needed.enough if needed else self.as_in(route)

    def note_overrun(self, best: Route, overrun: float) -> None:
        """That of the round just ended, in whole sorties."""
        if self.most < len(best) and overrun > _HOPELESS * self.most:
            self._fewest = int(self.most) + 1

    def to_try(self, best: Route, *, is_due: bool, if_untried: bool) -> int | None:
        """Fewer sorties than the best route's, if a try is due or that number is new, and may succeed."""
        if self._needed:
            self._tried, self._needed = self._fewest + 1, None
            return self._fewest
        is_due = is_due or (if_untried and len(best) != self._tried)
        if is_due and len(best) > self._fewest and might_spare_one(self._problem, best):
            self._tried = len(best)
            return len(best) - 1
        return None


def only_packs(problem: Problem, route: Route) -> bool:
    """Whether all are served, and only the limits on a sortie keep them from sharing one."""
    is_plain = not (problem.has_windows or problem.pads or problem.minimise_time)
    return is_plain and len(route) > 1 and len(served(route)) == problem.size


def might_spare_one(problem: Problem, route: Route) -> bool:
    if len(route) < 2 or (problem.has_windows and len(route) > _FEW_WITH_WINDOWS):
        return False
    aloft = aloft_s(problem, route) - problem.takeoff_s - problem.landing_s
    return aloft < _WORTH_TRYING * (len(route) - 1) * problem.endurance


def aloft_s(problem: Problem, route: Route) -> float:
    return sum(table.duration for table in timetables(problem, route))


def cut_to(route: Route, most: float) -> Route:
    """Without its smallest sorties, and their targets."""
    while len(route) > most:
        route = without(route, min(route, key=lambda tour: len(tour.order)).order)
    return route
