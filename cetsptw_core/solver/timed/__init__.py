"""The search where time matters: windows, batteries, several drones, wind and detours.

Lateness is allowed at a price, which adapts so that the search keeps near the edge of what can be flown.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, takewhile
from math import inf

import numpy as np

from cetsptw_core.solver.chance import first_state
from cetsptw_core.solver.driving import in_driving_order
from cetsptw_core.solver.neighbours import nearest_in_time
from cetsptw_core.solver.problem import Integers, Problem, Route, served
from cetsptw_core.solver.timed.build import (
    Score,
    lay_out,
    new_store,
    no_neighbours,
    route_in,
    score,
    stored_route,
)
from cetsptw_core.solver.timed.count import Needed, Quota, cut_to, only_packs
from cetsptw_core.solver.timed.effort import Effort, effort_for
from cetsptw_core.solver.timed.lessons import Donors, urged_further, with_donors
from cetsptw_core.solver.timed.prices import Prices
from cetsptw_core.solver.timed.recombine import Stock
from cetsptw_core.solver.timed.steps import anneal, fill

_MOST_NEW_SORTIES = 400
_STEPS_UNSEEN = 5_000  # between looks at a chain's best route, which take as long as a hundred steps
_MOST_MENDED, _MENDING_HEATS = 2, np.geomspace(0.1, 0.01, 24)  # of the routes that recombining gives
_LEAST_OFF_LANES = 0.1


def complete(problem: Problem, route: Route, order: Integers, follow: bool) -> Route:
    """Add these targets in turn to a route that keeps every limit, each where it can go at least cost."""
    near, most = nearest_in_time(problem), _MOST_NEW_SORTIES // (20 if problem.pads else 1)
    while True:
        order = order[~np.isin(order, served(route))]
        fleet, best = lay_out(problem, route, near, spare=min(len(order), most))
        fill(fleet, order, follow, best)
        flown, route = len(route), stored_route(best)
        if len(route) - flown < (1 if problem.pads else most):
            return route


def trim(problem: Problem, route: Route) -> Route:
    """The route without the targets that make it break a limit."""
    return stored_route(lay_out(problem, route, no_neighbours(problem), spare=0, strict=True)[1])


class TimedSearch:
    """One annealing chain, from a route that keeps every limit."""

    def __init__(
        self,
        problem: Problem,
        start: Route,
        seed: int,
        worker: int,
        *,
        afresh: bool = False,
        needed: Needed | None = None,
    ) -> None:
        self._problem = problem
        self._near, self._ways = nearest_in_time(problem), problem.ground.new_ways()
        self._keep(start, score(problem, start))
        self._fleet, self._store = lay_out(problem, start, self._near, spare=3, ways=self._ways)
        self._fleet.shared["random"] = first_state(seed, worker)
        self._nearly, self._stock = new_store(problem.size), Stock(problem)
        self._prizes = self._fleet.nodes["prize"][: problem.size].copy()
        self._afresh, self._donors = afresh, Donors()
        effort = self._effort_for(start)
        self.hot, self.first, self.warm, self.cold = effort.heats
        self.brisk_rounds, self.hot_rounds, self._packs = effort.rounds, effort.hot_rounds, effort.packs
        self._prices = Prices(self._fleet.shared[0], self._prizes, wary=worker == 0, steady=self._packs)
        self._unseen, self._seen, self._has_learnt, self._squeezes = 0, (inf, inf), False, False
        self._urges = np.ones(problem.size)  # which the chain that learns sets for the other
        self._urged = problem  # as this one sees it
        self.quota = Quota(problem, needed, afresh=afresh)
        self.instead: Route = ()  # to go on from in place of the best route. It may break a limit

    @property
    def effort(self) -> int:
        """How many things there are to arrange."""
        return self._problem.size

    @property
    def best(self) -> tuple[float, float]:
        return self._score.forgone, self._score.cost

    @property
    def patient_round(self) -> int:
        """The steps in a round of a search that is given a limit."""
        return (self.effort + 10) * 700

    @property
    def recombines(self) -> bool:
        return self._stock.suits(self._route)

    @property
    def overrun(self) -> float:
        """How far its present sorties are past their batteries or waypoint caps, in whole sorties."""
        problem, flown = self._problem, self._fleet.sorties[self._fleet.sorties["count"] > 0]
        loads = np.maximum(flown["whole_0"] / problem.endurance, flown["stops"] / max(1, problem.max_stops))
        return float((loads - 1).clip(0).sum())

    def advance(self, iterations: int, temperature: float) -> None:
        shared, flown = self._fleet.shared[0], sum(len(tour.order) for tour in self._route)
        mean_leg = self._score.length / (flown + 1) + 1e-9
        shared["no_new_sorties"] = np.count_nonzero(self._fleet.sorties["count"]) >= self.quota.most
        left_out = 1 - flown / self._problem.size
        self._prices.charge(shared, temperature, mean_leg, left_out, capped=self.quota.most < inf)
        if self._squeezes:
            self._prices.put_time_first(shared)
        heat = temperature * mean_leg * self._off_lanes
        anneal(self._fleet, iterations, heat, self._store, self._nearly)
        self._prices.adapt(shared, temperature, self._score.length, shared["feasible_steps"] / iterations)
        if self.recombines:
            self._stock.add(self._fleet)
        self._unseen += iterations
        if self._unseen >= _STEPS_UNSEEN:
            self._look()

    def resume(self, other: "TimedSearch") -> None:
        """Go on from the best route of a chain, which may be this one."""
        self._offer(other.route())
        route = self.instead or other.route()
        may_give_up = self.quota.is_guessing or bool(self.instead)
        self.restart(route, self.quota.to_refine(route))
        self.quota.may_give_up = may_give_up
        self._has_learnt &= not self.instead  # recombining would go on from the best route
        self.instead = ()

    def give_up(self) -> None:
        """Allow more sorties after all, if nothing has fitted and the only route to fall back on is rough."""
        if self.quota.may_give_up and len(self._route) > self.quota.most:
            self.quota.most = inf

    def explore(self, other: "TimedSearch", number: int) -> None:
        """Try to do with one sortie fewer, in every other round and whenever their number has changed.

        The first round has the fewest that might do, if that is known. No heat makes a chain quite forget its
        pads, its shape or which part of the map it chose, so it may also start anew.
        """
        route = other.route()
        self.quota.note_overrun(route, self.overrun)
        is_anew, serves_all = number in self._effort_for(route).anew, not other.best[0]
        is_due = serves_all and number % 2 == self._packs and not is_anew
        most = self.quota.as_in(route)
        if fewer := self.quota.to_try(route, is_due=is_due, if_untried=serves_all and number > 0):
            most = fewer
        elif is_anew:
            route = self._grown_anywhere()
        elif self.quota.most == inf or len(self._route) <= len(route):
            route = self._route
        self.restart(route, most)
        self._squeezes = bool(number and fewer) and only_packs(self._problem, route)

    def squeeze(self, tries: Sequence[Route], *, grafts: bool) -> None:
        """Go on from the first of these, with as few sorties."""
        self.restart(tries[0], len(tries[0]), donors=tries if grafts else ())
        self._squeezes = only_packs(self._problem, self._route) and score(self._problem, tries[0]).excess > 0
        self._has_learnt = False  # recombining would go on from the best route

    def ended_in(self) -> Route:
        """The best route of its round, or its present one if it tried too few sorties for any to fit."""
        return self.held() if self.quota.most < len(self._route) else stored_route(self._store)

    def _effort_for(self, route: Route) -> Effort:
        return effort_for(self._problem, route, recombines=self._stock.suits(route), afresh=self._afresh)

    def _grown_anywhere(self) -> Route:
        """Outwards from some target or, with windows, in any order."""
        problem, rng = self._problem, np.random.default_rng(abs(int(self._fleet.shared["random"][0])))
        away = np.hypot(*(problem.centres - rng.choice(problem.centres)).T)
        order = rng.permutation(problem.size) if problem.has_windows else np.argsort(away, kind="stable")
        return in_driving_order(problem, complete(problem, (), order, follow=False))

    def learn(self, other: "TimedSearch", leader: "TimedSearch", number: int) -> None:
        """Take over the other's sorties, and keep the routes that both have ended a round in as donors.

        The other gets none. They would draw it to the same shape, and it would find nothing new. It is urged
        instead, as is recombining.
        """
        self._has_learnt = self._stock.take_over(other._stock)
        ended = (stored_route(chain._store) for chain in (self, other) if chain._fleet.shared["step"][0])
        self._donors = with_donors(self._problem, self._donors, ended)
        if number in self._effort_for(self._route).adopting:
            self.instead = stored_route(other._store)
        if number and self._problem.has_windows:
            self._urges = urged_further(self._urges, leader._route)
            other._urged = replace(self._problem, priority=self._problem.priority * self._urges)

    def recombine(self, must_stop: Callable[[], bool]) -> bool:
        """Go on from a better route made of the sorties that it has learnt, if any. Says whether it tried."""
        if not (self._has_learnt and self.recombines):
            return False
        self._stock.add(lay_out(self._problem, self._route, self._near, spare=0, ways=self._ways)[0])
        prizes, leaves_out = self._prizes * self._urges, self._score.forgone > 0
        for route in islice(self._stock.best_routes(prizes, must_stop, leaves_out=leaves_out), _MOST_MENDED):
            self._mend(route, must_stop)
        self.restart(self._route, self.quota.as_in(self._route))
        return True

    def _mend(self, route: Route, must_stop: Callable[[], bool]) -> None:
        self._offer(route)
        self.restart(route)
        for temperature in takewhile(lambda _: not must_stop(), _MENDING_HEATS):
            self.advance(self.effort, temperature)
        self._look()

    def restart(self, route: Route, most: float = inf, donors: Sequence[Route] | None = None) -> None:
        """Go on from a route with at `most` so many sorties, however far those then overrun."""
        self.quota.most, self.quota.may_give_up, self._squeezes = most, False, False
        random = self._fleet.shared["random"]
        donors = list(self._donors.values()) if donors is None else donors
        self._fleet, self._store = lay_out(
            self._urged, cut_to(route, most), self._near, spare=3, ways=self._ways, donors=donors
        )
        self._fleet.shared["random"] = random
        self._prices.reset()

    def candidates(self) -> list[tuple[float, Route]]:
        """The best routes since the last call, with their costs, for exact placement."""
        self._look()
        shared = self._fleet.shared[0]
        found = [(shared["best_cost"], stored_route(self._store))]
        if self._problem.pads:
            self._offer(in_driving_order(self._problem, found[0][1]))
            found.append((self._score.cost, self._route))
        if shared["near_cost"] < inf:
            found.append((shared["near_cost"] - shared["near_forgone"], stored_route(self._nearly)))
        shared["near_cost"] = shared["best_cost"] = inf
        return found

    def route(self) -> Route:
        return self._route

    def hold_to(self, route: Route) -> None:
        """Go on with as many sorties and just its targets. Others would be added, however late."""
        self.restart(route, len(route))
        targets, shared = self._fleet.nodes[: self._problem.size], self._fleet.shared[0]
        targets["prize"][targets["sortie"] < 0] = 0
        shared["forgone"], shared["best_forgone"] = 0, inf

    def held(self) -> Route:
        """Its best route with all of those or, if none has kept the limits, its present one."""
        return (
            stored_route(self._store) if self._fleet.shared[0]["best_forgone"] < 1 else route_in(self._fleet)
        )

    def _look(self) -> None:
        shared, self._unseen = self._fleet.shared[0], 0
        if (best := (shared["best_forgone"], shared["best_cost"])) != self._seen:
            self._seen = best
            self._offer(stored_route(self._store))

    def _offer(self, route: Route) -> None:
        new = score(self._problem, route)
        if new < self._score:
            self._keep(route, new)

    def _keep(self, route: Route, scored: Score) -> None:
        """The heat goes by the share of its length that is off the lanes, since no step changes those."""
        lanes = self._problem.lanes
        on_lanes = 0.0 if lanes is None else lanes["length"][served(route)].sum() / (scored.length + 1e-9)
        self._route, self._score, self._off_lanes = route, scored, max(_LEAST_OFF_LANES, 1 - on_lanes)
