"""The route pool: good routes from many solutions, and the best solutions that can be made of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cetsptw_core.solver.evaluate.state import SORTIE, State
from cetsptw_core.solver.problem import Floats, Problem, Route, Solution, served, without
from cetsptw_core.solver.sisr.recombine.beam import best_choices, lateness, marks_of

_LATE_S = 20.0  # a sortie this late can often be mended
_LATE_PRICE = 5.0  # by about so many seconds' flight for each
_MOST_KEPT = 20_000
_MOST_TARGETS, _MOST_IN_A_SORTIE = 1_000, 45


@dataclass(frozen=True)
class _Sortie:
    cost: float
    route: Route
    row: bytes  # its SORTIE


class RoutePool:
    """The cheapest route seen for each set of targets."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._marks = marks_of(problem)
        self._sorties: dict[float, _Sortie] = {}

    def suits(self, solution: Solution) -> bool:
        """Whether set partitioning pays: with windows, many short routes, and a cost that is their sum."""
        problem = self._problem
        is_of_its_kind = problem.has_windows and not (problem.depots or problem.minimise_time)
        return (
            is_of_its_kind
            and problem.size <= _MOST_TARGETS
            and 3 < len(solution) > problem.size / _MOST_IN_A_SORTIE
        )

    def add(self, state: State) -> None:
        problem, nodes, sorties = self._problem, state.nodes[: self._problem.size], state.sorties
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
                route = Route(order, np.column_stack([nodes["px"][order], nodes["py"][order]]))
                self._sorties[keys[index]] = _Sortie(costs[index], route, sorties[index].tobytes())

    def take_over(self, other: "RoutePool") -> None:
        for key, sortie in other._sorties.items():
            if key not in self._sorties or sortie.cost < self._sorties[key].cost:
                self._sorties[key] = sortie
        other._sorties = {}
        self._sorties = dict(list(self._sorties.items())[-_MOST_KEPT:])

    def best_solutions(
        self, prizes: Floats, must_stop: Callable[[], bool], *, leaves_out: bool = True
    ) -> Iterator[Solution]:
        """Solutions made of the pooled routes, the best first. They may be a little late."""
        pooled = list(self._sorties.values())
        rows = np.frombuffer(b"".join(sortie.row for sortie in pooled), SORTIE).copy()
        orders = [sortie.route.order for sortie in pooled]
        for choice in best_choices(self._problem, rows, orders, prizes, must_stop, leaves_out=leaves_out):
            solution: Solution = ()
            for index, drone in sorted(choice, key=lambda pair: pair[1]):
                solution += without((replace(pooled[index].route, drone=drone),), served(solution))
            yield solution
