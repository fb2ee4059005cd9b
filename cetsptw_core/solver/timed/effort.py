"""How many rounds the timed search takes when it is given no limit, and of how many steps.

Windows and choices make for many more dead ends. A large mission's gains and losses even out, so it needs
fewer steps for each target.
"""

from cetsptw_core.solver.budget import Rounds, usual_patience
from cetsptw_core.solver.problem import Problem

_ROUND, _USUAL = 400, 1_200  # steps for each target of 150 or fewer: in a round, and in all
_PACKING, _CHOOSING = 900, 800  # likewise in a round, for each of 600 targets or fewer
_FULL_PACKING, _THRICE_PACKED = 450, 500  # targets; fewer need fewer steps each, and fewer rounds
_ROUND_WALLS = 0.4  # of a packing's steps, where walls make each one slow
_MOST_STRETCHED = 2.9  # a larger mission's rounds are longer, since its shape takes longer to settle
_TOO_MANY_TO_GAIN = 2_700  # targets, from longer rounds
_LEAST_RECOMBINING, _MOST_RECOMBINING = 0.85, 1.65  # of the usual steps, for large missions and for small
_AS_USUAL = 500  # targets, which get just the usual steps
_SHORTENED = 0.65  # of a usual round


def usual_rounds(problem: Problem) -> Rounds:
    size = problem.size + 10
    each = _USUAL * min(1.0, 160 / size) ** 0.45 * (1.0 if problem.has_windows else 0.7)
    count = max(1, round(each / _ROUND))
    each *= max(1.0, min(_MOST_STRETCHED, (size / 160) ** 0.65, _TOO_MANY_TO_GAIN / size))
    return Rounds(count, int(size * each / count), usual_patience(problem.size))


def winding_rounds(problem: Problem) -> Rounds:
    """Where one long sortie winds to and fro after its windows, and may settle in many shapes."""
    usual = usual_rounds(problem)
    return usual._replace(most=max(usual.most, 1 + usual.patience))


def recombining_rounds(problem: Problem) -> Rounds:
    """Where there are windows and many short sorties. More and shorter rounds give more to choose from."""
    usual = usual_rounds(problem)
    effort = usual.most * min(_MOST_RECOMBINING, max(_LEAST_RECOMBINING, _AS_USUAL / (problem.size + 10)))
    count = round(effort / _SHORTENED)
    return Rounds(count, int(usual.steps * effort / count), usual.patience + 1)


def packing_rounds(problem: Problem) -> Rounds:
    """Where many targets only have to be packed into batteries."""
    size = problem.size + 10
    share = _ROUND_WALLS if problem.ground.has_walls else min(1.0, size / _FULL_PACKING) ** 0.7
    return Rounds(2 + (size > _THRICE_PACKED), int(size * _PACKING * _tapered(size) * share), 2)


def choosing_rounds(problem: Problem) -> Rounds:
    """Where more targets than fit may be served at any time."""
    size = problem.size + 10
    return Rounds(5, int(size * _CHOOSING * _tapered(size)), usual_patience(problem.size))


def _tapered(size: int) -> float:
    return float(min(1.0, 600 / size) ** 0.75)
