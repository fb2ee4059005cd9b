"""How many sorties a chain may fly in a round, and whether to try with one fewer.

Where targets only have to be packed into batteries, a sortie fewer is often worth several per cent. A hot
route is longer, and a sortie that opens for that never closes again. So their number is set beforehand.
"""

from typing import NamedTuple

from cetsptw_core.solver.problem import Problem, Route, served, without
from cetsptw_core.solver.timetable import timetables

_WORTH_TRYING = 1.1  # of what one sortie fewer could fly; it also saves a way out and back
_FEW_WITH_WINDOWS = 4  # sorties; the number of more changes freely


class Needed(NamedTuple):
    """Numbers of sorties."""

    fewest: int  # that might do
    enough: int  # that very likely will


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
