"""Remembers good sorties from many routes, and makes the best route that it can of them: set partitioning."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from cetsptw_core.solver.problem import Floats, Problem, Route, Tour
from cetsptw_core.solver.timed.state import Fleet

_LATE_S, _LATE_PRICE = (
    20.0,
    5.0,
)  # a sortie this late can often be mended, by about so many seconds' flight for each
_MOST_CHOICES, _MOST_NODES, _MOST_KEPT = 500, 30, 20_000
_MOMENTS = 400  # at which the drones in the air are counted


@dataclass(frozen=True)
class _Sortie:
    cost: float
    tour: Tour
    duration: float
    earliest: float  # launch
    latest: float


class Stock:
    """The cheapest sortie seen for each set of targets."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._marks = np.random.default_rng(0).integers(0, 2**40, problem.size).astype(float)
        self._sorties: dict[float, _Sortie] = {}

    def suits(self, route: Route) -> bool:
        """Long sorties seldom fit together in a new way. The cost must be a sum over sorties.

        With more targets than choices, the relaxation takes longer than a round, and no route is among them.
        """
        problem = self._problem
        is_a_sum = not (problem.pads or problem.minimise_time)
        return is_a_sum and problem.size < _MOST_CHOICES and 3 < len(route) > problem.size / 45

    def add(self, fleet: Fleet) -> None:
        problem, nodes, sorties = self._problem, fleet.nodes[: self._problem.size], fleet.sorties
        flown_in, shared = nodes["sortie"], fleet.shared[0]
        keys = np.bincount(flown_in + 1, self._marks, len(sorties) + 1)[1:]
        late = sorties["whole_3"] + np.maximum(0, sorties["whole_0"] - problem.endurance)
        costs = sorties["length"] + shared["sortie_cost"] + _LATE_PRICE * problem.speed * late
        for index in np.flatnonzero((keys > 0) & (late <= _LATE_S) & (sorties["stops"] <= problem.max_stops)):
            known = self._sorties.get(keys[index])
            if known is None or costs[index] < known.cost - 1e-6:
                order = np.flatnonzero(flown_in == index)
                order = order[np.argsort(nodes["rank"][order])]
                tour, sortie = (
                    Tour(order, np.column_stack([nodes["px"][order], nodes["py"][order]])),
                    sorties[index],
                )
                self._sorties[keys[index]] = _Sortie(
                    costs[index], tour, sortie["whole_0"], sortie["whole_1"], sortie["whole_2"]
                )

    def take_over(self, other: "Stock") -> bool:
        for key, sortie in other._sorties.items():
            if key not in self._sorties or sortie.cost < self._sorties[key].cost:
                self._sorties[key] = sortie
        other._sorties = {}
        self._sorties = dict(list(self._sorties.items())[-_MOST_KEPT:])
        return bool(self._sorties)

    def best_route(self, to_beat: float, prizes: Floats, seconds: float) -> Route | None:
        """It may be a little late, as drones are counted only when a sortie cannot but be in the air."""
        from scipy.optimize import Bounds, LinearConstraint, linprog, milp

        problem, stock = self._problem, list(self._sorties.values())
        size = problem.size
        orders = [sortie.tour.order for sortie in stock] + list(np.arange(size)[:, None])
        starts = np.cumsum([0, *map(len, orders)])
        serves = csc_array((np.ones(starts[-1]), np.concatenate(orders), starts), (size, len(orders)))
        costs = np.append([sortie.cost for sortie in stock], prizes)
        busy, room = _load(problem, stock)
        busy = hstack([busy, csc_array((len(room), size))], format="csc")
        relaxed = linprog(
            costs,
            busy,
            room,
            serves,
            np.ones(size),
            method="highs-ds",
            options={"presolve": False, "time_limit": seconds},
        )
        if relaxed.x is None:
            return None
        # No route with a sortie costs less than the relaxation plus this.
        above = relaxed.lower.marginals
        kept = np.argsort(above, kind="stable")[:_MOST_CHOICES]
        kept = kept[above[kept] < to_beat - relaxed.fun]
        if not len(kept):
            return None
        found = milp(
            costs[kept],
            integrality=np.ones(len(kept)),
            bounds=Bounds(0, 1),
            constraints=[LinearConstraint(serves[:, kept], 1, 1), LinearConstraint(busy[:, kept], ub=room)],
            options={"node_limit": _MOST_NODES, "mip_rel_gap": 1e-3, "time_limit": seconds},
        )
        if found.x is None or found.fun > to_beat * (1 - 1e-4):
            return None
        return _scheduled(problem, [stock[index] for index in kept[found.x > 0.5] if index < len(stock)])


def _load(problem: Problem, stock: list[_Sortie]) -> tuple[csc_array, Floats]:
    """Rows of what each sortie asks of the drones, and what they can give."""
    lasts, earliest, latest = np.array(
        [(s.duration + problem.turnaround, s.earliest, s.latest) for s in stock]
    ).T
    rows, room = [np.zeros((1, len(stock)), bool)], [0.0]
    if (bound := latest < inf).any():
        moments = np.arange(
            latest.min(), latest[bound].max() + 1, max(lasts.mean() / 30, np.ptp(latest[bound]) / _MOMENTS)
        )[:, None]
        rows.append((latest <= moments) & (moments < earliest + lasts))
        room += [problem.drones] * len(moments)
    if problem.horizon < inf:
        rows.append(lasts[None])
        room.append(problem.drones * (problem.horizon - problem.opens + problem.turnaround))
    return vstack([csc_array(block, dtype=float) for block in rows], format="csc"), np.array(room)


def _scheduled(problem: Problem, sorties: list[_Sortie]) -> Route:
    """The most pressing first, each by the drone that is free soonest."""
    free, tours = problem.opens + problem.stagger * np.arange(problem.drones), []
    for sortie in sorted(sorties, key=lambda s: (s.latest + s.earliest, s.earliest, -s.duration)):
        drone = int(free.argmin())
        free[drone] = max(free[drone], sortie.earliest) + sortie.duration + problem.turnaround
        tours.append(replace(sortie.tour, drone=drone))
    return tuple(sorted(tours, key=lambda tour: tour.drone))
