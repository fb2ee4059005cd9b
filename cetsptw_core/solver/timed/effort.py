"""How hot the timed search runs and, when it is given no limit, for how many rounds of how many steps.

Windows and choices make for many more dead ends. A large mission's gains and losses even out, so it needs
fewer steps for each target.
"""

from sys import maxsize
from typing import NamedTuple

import numpy as np

from cetsptw_core.solver.problem import Problem, Route, served


class Heats(NamedTuple):
    """Temperatures, in mean legs."""

    hot: float  # at which the exploring chain starts
    first: float  # the other, in the first round
    warm: float  # and in the rest
    cold: float


class Rounds(NamedTuple):
    """The effort of a search that is given no limit."""

    most: int
    steps: int  # in each
    patience: int  # rounds in a row without gain, after which it stops sooner


class Effort(NamedTuple):
    heats: Heats
    rounds: Rounds
    hot_rounds: int = 1  # in which the refining chain starts at its first heat
    packs: bool = False  # the task is only to pack many targets into batteries
    anew: range = range(0)  # the rounds in which the exploring chain forgets its route
    adopting: range = range(0)  # those in which the other refines what that came to, and not the best route


_USUAL_HEATS = Heats(3.0, 2.0, 1.3, 0.2)
_PACKING_HEATS = Heats(4.5, 4.0, 2.0, 0.3)  # the sorties' shapes freeze long before the order does
_WINDING_HEATS = Heats(6.0, 4.0, 2.5, 0.2)  # so do those of sorties that follow windows, with slow turns
_SHAPING_HEATS = Heats(4.5, 4.5, 1.5, 0.22)  # for one long such sortie: many short tries, and then grafts
_CHOOSING_HEATS = Heats(4.0, 4.0, 1.8, 0.09)  # the choice of clusters freezes long before that of targets
_FEW = 200  # targets, for which several short tries do better than heat
_FEW_TO_FORGET = 1_000  # targets, among which one round can start anew
# Targets, and the rounds for so many. Few to choose from need no more, and many would take too long.
_CHOOSING_ROUNDS = (70, 120, 200, 450), (12, 20, 14, 12)
_MENDING_ROUNDS, _SITING_ROUNDS = 12, 5
_LONG_ROUNDS, _LONGER = 5, 2  # of choosing among too many targets to start anew: how many, and times as long
_ROUND, _USUAL = 400, 1_200  # steps for each target of 150 or fewer: in a round, and in all
_PACKING, _CHOOSING = 350, 400  # likewise in a round, for each of 600 targets or fewer
_PACKING_ROUNDS, _HOT_PACKINGS = 4, 2  # rounds; hot ones
_FOR_ANOTHER_PACKING, _FOR_MORE_PATIENCE = 500, 100  # targets; the first only in open air
_MORE_FOR_LANES = 2  # rounds. A field moves whole or not at all, so rounds differ more by chance
_ROUND_WALLS = 0.65  # of a packing's steps, where walls make each one slow
_MOST_STRETCHED = 2.9  # a larger mission's rounds are longer, since its shape takes longer to settle
_TOO_MANY_TO_GAIN = 2_700  # targets, from longer rounds
_LEAST_RECOMBINING, _MOST_RECOMBINING = 0.85, 1.65  # of the usual steps, for large missions and for small
_AS_USUAL = 500  # targets, which get just the usual steps
_SHAPING, _SHAPING_ROUNDS, _HOT_SHAPINGS = 185, 7, 3  # steps for each target in a round; rounds; hot ones
_FOR_ANOTHER_TRY = 55  # targets in a winding sortie
_SHORTENED, _HALVED = 0.65, 0.45  # of a usual round
_STEADY = 500  # targets, from which one round's result differs little from another's
_EVERY = range(maxsize)


def effort_for(problem: Problem, start: Route, *, recombines: bool, afresh: bool) -> Effort:
    """A search that does not start `afresh` only has a route to mend."""
    size, usual, leaves_out = problem.size, _usual_rounds(problem), len(served(start)) < problem.size
    if problem.has_windows and recombines:
        heats = _WINDING_HEATS if afresh and leaves_out else _USUAL_HEATS
        return Effort(heats, _recombining_rounds(problem))
    if problem.has_windows and afresh and problem.stop_s > 0 and len(start) == 1:
        return _winding(problem)
    if leaves_out and not problem.has_windows:
        return _choosing(problem, afresh)
    if problem.has_windows or not afresh or len(start) < 2 or (problem.pads and size > _FEW_TO_FORGET):
        return Effort(_USUAL_HEATS, usual)
    if problem.pads:
        steps = int((size + 10) * _ROUND * _tapered(size + 10))
        return Effort(_USUAL_HEATS, Rounds(_SITING_ROUNDS, steps, _SITING_ROUNDS - 1), anew=_EVERY[::2])
    if size > _FEW:
        return Effort(_PACKING_HEATS, _packing_rounds(problem), _HOT_PACKINGS, packs=True)
    rounds = Rounds(usual.most + 2, usual.steps, usual.patience + (size > _FOR_MORE_PATIENCE))
    return Effort(_USUAL_HEATS, rounds, anew=_EVERY[2::2])


def _winding(problem: Problem) -> Effort:
    """Where one long sortie winds to and fro after its windows, and may settle in many shapes."""
    usual = _usual_rounds(problem)
    if problem.size > _FEW_TO_FORGET:
        return Effort(_USUAL_HEATS, usual)
    if problem.size > _FEW:
        rounds = Rounds(_SHAPING_ROUNDS, _SHAPING * (problem.size + 10), _SHAPING_ROUNDS - _HOT_SHAPINGS)
        return Effort(_SHAPING_HEATS, rounds, _HOT_SHAPINGS)
    most = _SHAPING_ROUNDS + (1 if problem.size >= _FOR_ANOTHER_TRY else -1)
    patience = 1 + usual.patience + problem.size // _FOR_ANOTHER_TRY
    rounds = Rounds(most, int(usual.steps * _HALVED), patience)
    return Effort(_WINDING_HEATS._replace(hot=_USUAL_HEATS.hot), rounds, anew=_EVERY)


def _choosing(problem: Problem, afresh: bool) -> Effort:
    """Where more targets than fit may be served at any time. Many short tries give many donors."""
    size = problem.size + 10
    steps = int(size * _CHOOSING * _tapered(size))
    if problem.size > _FEW_TO_FORGET:
        return Effort(_USUAL_HEATS, Rounds(_LONG_ROUNDS, _LONGER * steps, _patience(problem)))
    most = round(np.interp(problem.size, *_CHOOSING_ROUNDS)) if afresh else _MENDING_ROUNDS
    effort = Effort(_USUAL_HEATS, Rounds(most, steps, most // 2), anew=_EVERY)
    return effort._replace(heats=_CHOOSING_HEATS, adopting=_EVERY[2::2]) if afresh else effort


def _usual_rounds(problem: Problem) -> Rounds:
    size = problem.size + 10
    each = _USUAL * min(1.0, 160 / size) ** 0.45 * (1.0 if problem.has_windows else 0.63)
    count = max(1, round(each / _ROUND))
    each *= max(1.0, min(_MOST_STRETCHED, (size / 160) ** 0.65, _TOO_MANY_TO_GAIN / size))
    return Rounds(count, int(size * each / count), _patience(problem))


def _recombining_rounds(problem: Problem) -> Rounds:
    """Where there are windows and many short sorties. More and shorter rounds give more to choose from."""
    usual = _usual_rounds(problem)
    effort = usual.most * min(_MOST_RECOMBINING, max(_LEAST_RECOMBINING, _AS_USUAL / (problem.size + 10)))
    count = round(effort / _SHORTENED)
    return Rounds(count, int(usual.steps * effort / count), usual.patience + 1)


def _packing_rounds(problem: Problem) -> Rounds:
    """Where many targets only have to be packed into batteries."""
    size, has_walls = problem.size + 10, problem.ground.has_walls
    most = _PACKING_ROUNDS + (size > _FOR_ANOTHER_PACKING and not has_walls)
    most += _MORE_FOR_LANES * (problem.lanes is not None and problem.size <= _FEW_TO_FORGET)
    return Rounds(most, int(size * _PACKING * _tapered(size) * (_ROUND_WALLS if has_walls else 1)), most - 1)


def _patience(problem: Problem) -> int:
    return 2 if problem.size < _STEADY else 1


def _tapered(size: int) -> float:
    return float(min(1.0, 600 / size) ** 0.75)
