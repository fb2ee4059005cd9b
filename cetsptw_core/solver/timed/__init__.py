"""The search where time matters: windows, batteries, several drones, wind and detours.

Lateness is allowed at a price, which adapts so that the search keeps near the edge of what can be flown.
"""

from math import inf

import numpy as np

from cetsptw_core.solver.chance import first_state
from cetsptw_core.solver.neighbours import nearest_in_time
from cetsptw_core.solver.problem import Integers, Problem, Route, served, without
from cetsptw_core.solver.timed.build import lay_out, new_store, no_neighbours, score, stored_route
from cetsptw_core.solver.timed.steps import anneal, fill

_MOST_NEW_SORTIES = 400


def complete(problem: Problem, route: Route, order: Integers, follow: bool) -> Route:
    """Add these targets in turn to a route that keeps every limit, each where it can go at least cost."""
    near, most = nearest_in_time(problem), _MOST_NEW_SORTIES // (20 if problem.pads else 1)
    while True:
        order = order[~np.isin(order, served(route))]
        fleet, best = lay_out(problem, route, near, spare=min(len(order), most))
        fill(fleet, order, follow, best)
        flown, route = len(route), stored_route(fleet, best)
        if len(route) - flown < (1 if problem.pads else most):
            return route


def trim(problem: Problem, route: Route) -> Route:
    """The route without the targets that make it break a limit."""
    return stored_route(*lay_out(problem, route, no_neighbours(problem), spare=0, strict=True))


class TimedSearch:
    """One annealing chain, from a route that keeps every limit."""

    hot, warm, cold = 10.0, 1.2, 0.06  # temperatures, in mean legs

    def __init__(self, problem: Problem, start: Route, seed: int, worker: int) -> None:
        self._problem = problem
        self._near, self._ways = nearest_in_time(problem), problem.ground.new_ways()
        self._route, self._score = start, score(problem, start)
        self._fleet, self._store = lay_out(problem, start, self._near, spare=3, ways=self._ways)
        self._fleet.shared["random"] = first_state(seed, worker)
        self._nearly = new_store(problem.size)
        self._wary, self._price = worker == 0, 2 * problem.speed
        self._price_lateness(1.0)

    @property
    def effort(self) -> int:
        """How many things there are to arrange."""
        return self._problem.size

    @property
    def best(self) -> tuple[float, float]:
        return self._score.forgone, self._score.cost

    def advance(self, iterations: int, temperature: float) -> None:
        shared = self._fleet.shared[0]
        before = shared["best_forgone"], shared["best_cost"]
        mean_leg = self._score.length / (len(served(self._route)) + 1) + 1e-9
        anneal(self._fleet, iterations, temperature * mean_leg, self._store, self._nearly)
        if (shared["best_forgone"], shared["best_cost"]) != before:
            self._offer(stored_route(self._fleet, self._store))
        if shared["no_new_sorties"]:
            shared["lateness_weight"] = self._problem.speed * max(1, 2 / temperature)
        else:
            self._price_lateness(shared["feasible_steps"] / iterations)

    def _price_lateness(self, share_on_time: float) -> None:
        """While targets are left out, one chain weighs them against each other and is never late."""
        shared = self._fleet.shared[0]
        forbidding = 100 * self._fleet.nodes["prize"].max()
        if self._wary and self._score.forgone:
            shared["lateness_weight"] = forbidding
            return
        self._price *= 2 if share_on_time == 0 else 1.3 if share_on_time < 0.3 else 0.85
        shared["lateness_weight"] = self._price = min(forbidding, max(0.2 * self._problem.speed, self._price))

    def resume(self, other: "TimedSearch") -> None:
        """Go on from the best route of a chain, which may be this one."""
        self._offer(other.route())
        self._restart(other.route())

    def explore(self, other: "TimedSearch", number: int) -> None:
        """In every other round, try to do with one sortie fewer. Small steps seldom empty a whole one."""
        route = other.route()
        if number % 2 == 0 and len(route) > 1 and not other.best[0]:
            smallest = min(route, key=lambda tour: len(tour.order))
            self._restart(without(route, smallest.order))
            self._fleet.shared["no_new_sorties"] = 1
        elif self._fleet.shared["no_new_sorties"][0]:
            self.resume(other)

    def _restart(self, route: Route) -> None:
        random = self._fleet.shared["random"]
        self._fleet, self._store = lay_out(self._problem, route, self._near, spare=3, ways=self._ways)
        self._fleet.shared["random"] = random
        self._price = min(self._price, 20 * self._problem.speed)
        self._price_lateness(1.0)

    def candidates(self) -> list[tuple[float, Route]]:
        """The best routes since the last call, with their costs, for exact placement."""
        shared = self._fleet.shared[0]
        found = [(shared["best_cost"], stored_route(self._fleet, self._store))]
        if shared["near_cost"] < inf:
            found.append(
                (shared["near_cost"] - shared["best_forgone"], stored_route(self._fleet, self._nearly))
            )
        shared["near_cost"] = shared["best_cost"] = inf
        return found

    def route(self) -> Route:
        return self._route

    def _offer(self, route: Route) -> None:
        new = score(self._problem, route)
        if new < self._score:
            self._route, self._score = route, new
