"""Further rounds for a route that nearly does with a sortie fewer than the best.

That sortie is often worth several per cent, and the last seconds of an overrun are the hardest to lose.
"""

from collections.abc import Iterable

from cetsptw_core.solver.problem import Problem, Route, served
from cetsptw_core.solver.timed.build import Score, score
from cetsptw_core.solver.timed.count import only_packs
from cetsptw_core.solver.timed.lessons import Donors, with_donors

_NEARLY = 0.01  # of the time flown and of the targets: what a try may fail to fit, and yet get a round
_NEARER = 0.5  # of that overrun, for each further round
_ROUNDS, _PATIENT_ROUNDS = 3, 6  # for a packing, at most; anything else gets one
# Of the best length. A tight packing has much to gain from grafts, and most if it was made with time first.
_LONGEST, _LONGEST_PACKING, _LONGEST_THAT_FITS = 0.995, 1.005, 1.02


class Squeeze:
    """What the tries with a sortie fewer than the best route have come to."""

    def __init__(self, problem: Problem, *, is_patient: bool) -> None:
        self._problem, self._most_rounds = problem, _PATIENT_ROUNDS if is_patient else _ROUNDS
        self.packs = False  # whether only the limits on a sortie stand in their way
        self._start_over(0)

    def _start_over(self, sorties: int) -> None:
        self._sorties, self._tries, self._rounds, self._has_fitted = sorties, Donors(), 0, False

    def to_go_on_from(self, best: Route, ended: Iterable[Route]) -> list[Route]:
        """The tries, the nearest first, if they are worth a round after one that `ended` in these routes."""
        if len(best) - 1 != self._sorties:
            self._start_over(len(best) - 1)
        known = with_donors(self._problem, self._tries, filter(self._is_a_try, ended))
        if self._has_fitted or not known:
            return []
        self.packs, length = only_packs(self._problem, best), score(self._problem, best).length
        self._tries = {key: route for key, route in known.items() if key.length < self._longest(key) * length}
        self._has_fitted = any(map(_fits, self._tries))
        has_rounds = self._rounds < (self._most_rounds if self.packs else 1)
        if not (self._has_fitted or (has_rounds and any(map(self._is_near, self._tries)))):
            return []
        self._rounds += 1
        return list(self._tries.values())

    def _is_a_try(self, route: Route) -> bool:
        size = self._problem.size
        return len(route) == self._sorties and size - len(served(route)) <= max(1, _NEARLY * size)

    def _longest(self, tried: Score) -> float:
        if not self.packs:
            return _LONGEST
        return _LONGEST_THAT_FITS if _fits(tried) else _LONGEST_PACKING

    def _is_near(self, tried: Score) -> bool:
        return bool(tried.excess < _NEARLY * _NEARER**self._rounds * tried.length / self._problem.speed)


def _fits(tried: Score) -> bool:
    return not (tried.excess or tried.forgone)
