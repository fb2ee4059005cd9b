"""How many rounds the timed search takes when it is given no limit, and of how many steps.

Windows and choices make for many more dead ends. A large mission's gains and losses even out, so it needs
fewer steps for each target.
"""

from cetsptw_core.solver.problem import Problem

Rounds = tuple[int, int]

_ROUND, _USUAL = 400, 1_200  # steps for each target of 150 or fewer: in a round, and in all
_PACKING, _CHOOSING = 1_800, 4_000  # likewise in all, for each of 600 targets or fewer
_FULL_PACKING = 450  # targets; fewer need fewer steps each
_ROUND_WALLS = 0.4  # of a packing's steps, where walls make each one slow
_MOST_STRETCHED = 2.9  # a larger mission's rounds are longer, since its shape takes longer to settle
_TOO_MANY_TO_GAIN = 2_700  # targets, from longer rounds


def usual_rounds(problem: Problem) -> Rounds:
    size = problem.size + 10
    each = _USUAL * min(1.0, 160 / size) ** 0.45 * (1.0 if problem.has_windows else 0.7)
    count = max(1, round(each / _ROUND))
    each *= max(1.0, min(_MOST_STRETCHED, (size / 160) ** 0.65, _TOO_MANY_TO_GAIN / size))
    return count, int(size * each / count)


def packing_rounds(problem: Problem) -> Rounds:
    """Where many targets only have to be packed into batteries."""
    size = problem.size + 10
    share = _ROUND_WALLS if problem.ground.has_walls else min(1.0, size / _FULL_PACKING) ** 0.7
    return 2, int(size * (_PACKING * _tapered(size) * share) / 2)


def choosing_rounds(problem: Problem) -> Rounds:
    """Where more targets than fit may be served at any time."""
    size = problem.size + 10
    return 5, int(size * (_CHOOSING * _tapered(size)) / 5)


def _tapered(size: int) -> float:
    return float(min(1.0, 600 / size) ** 0.75)
