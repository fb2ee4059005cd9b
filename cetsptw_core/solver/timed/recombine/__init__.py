"""Remembers good sorties from many routes, and makes the best routes that it can of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cetsptw_core.solver.problem import Floats, Problem, Route, Tour, served, without
from cetsptw_core.solver.timed.recombine.beam import best_choices, lateness, marks_of
from cetsptw_core.solver.timed.state import SORTIE, Fleet

_LATE_S = 20.0  # a sortie this late can often be mended
_LATE_PRICE = 5.0  # by about so many seconds' flight for each
_MOST_KEPT = 20_000
_MOST_TARGETS, _MOST_IN_A_SORTIE = 1_000, 45


@dataclass(frozen=True)
class _Sortie:
    cost: float
    tour: Tour
    row: bytes  # its SORTIE


class Stock:
    """The cheapest sortie seen for each set of targets."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._marks = marks_of(problem)
        self._sorties: dict[float, _Sortie] = {}

    def suits(self, route: Route) -> bool:
        """Long sorties seldom fit together in a new way. The cost must be a sum over sorties."""
        problem = self._problem
        is_a_sum = not (problem.pads or problem.minimise_time)
        return (
            is_a_sum and problem.size <= _MOST_TARGETS and 3 < len(route) > problem.size / _MOST_IN_A_SORTIE
        )

    def add(self, fleet: Fleet) -> None:
        problem, nodes, sorties = self._problem, fleet.nodes[: self._problem.size], fleet.sorties
        flown_in = nodes["sortie"]
        keys = np.bincount(flown_in + 1, self._marks, len(sorties) + 1)[1:]
        late = lateness(problem, sorties)
        costs = sorties["length"] + _LATE_PRICE * problem.speed * late
        usable = (keys > 0) & (late <= _LATE_S) & (sorties["stops"] <= problem.max_stops)
        for index in np.flatnonzero(usable):
            known = self._sorties.get(keys[index])
            if known is None or costs[index] < known.cost - 1e-6:
                order = np.flatnonzero(flown_in == index)
                order = order[np.argsort(nodes["rank"][order])]
                tour = Tour(order, np.column_stack([nodes["px"][order], nodes["py"][order]]))
                self._sorties[keys[index]] = _Sortie(costs[index], tour, sorties[index].tobytes())

    def take_over(self, other: "Stock") -> bool:
        for key, sortie in other._sorties.items():
            if key not in self._sorties or sortie.cost < self._sorties[key].cost:
                self._sorties[key] = sortie
        other._sorties = {}
        self._sorties = dict(list(self._sorties.items())[-_MOST_KEPT:])
        return bool(self._sorties)

    def best_routes(
        self, prizes: Floats, must_stop: Callable[[], bool], *, leaves_out: bool = True
    ) -> Iterator[Route]:
        """The best first. They may be a little late."""
        stock = list(self._sorties.values())
        rows = np.frombuffer(b"".join(sortie.row for sortie in stock), SORTIE).copy()
        orders = [sortie.tour.order for sortie in stock]
        for choice in best_choices(self._problem, rows, orders, prizes, must_stop, leaves_out=leaves_out):
            route: Route = ()
            for index, drone in sorted(choice, key=lambda pair: pair[1]):
                route += without((replace(stock[index].tour, drone=drone),), served(route))
            yield route
