"""Rounds of annealing on two chains at once, with exact placement of the best orders that they find."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count
from math import inf
from threading import Event
from typing import Protocol, Self

from cetsptw_core.solver.budget import Budget, Rounds
from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Problem, Route, served
from cetsptw_core.solver.timed.build import Score, score

CHAINS = 2  # whatever the number of cores, so that a seed gives the same plan everywhere
_REPORT_S = 0.2  # between reports, however short the rounds are
_CHUNK = 200  # steps between looks at the clock
_CLOSING, _RECOMBINING_S = 0.12, 0.15  # of a round, kept for going on from what its sorties make together
_STEPS_TO_REBUILD, _STEPS_A_SECOND = 200, 50_000  # for each thing to arrange; roughly, on one core
_WORTH_PLACING, _SAME_COST = 1.01, 1e-5
_LOOKS, _FEW_TO_PLACE = (0.6, 0.7, 0.8, 0.9), 250  # when in a round to place so few targets exactly
_ONLY_JUST_S = 1e-2  # late by less, an order may keep its windows with no time to spare
_PLACEMENT_S, _READING_OFF_S = 1e-4, 5e-6  # for each target; the first until it has been measured
_MOST_FOR_PLACING, _MOST_FOR_REPORTS = 0.3, 0.1  # of the time


class Chain(Protocol):
    hot: float  # the exploring chain's heat
    first: float  # the other's, in the first round and then in the rest
    warm: float
    cold: float

    @property
    def effort(self) -> int: ...
    @property
    def best(self) -> tuple[float, float]: ...
    @property
    def brisk_rounds(self) -> Rounds:
        """With no limit."""

    def patient_round(self, number: int) -> int:
        """With a limit: how many steps."""

    @property
    def recombines(self) -> bool: ...
    def learn(self, other: Self, leader: Self, number: int) -> None: ...
    def recombine(self, must_stop: Callable[[], bool]) -> None: ...
    def advance(self, iterations: int, temperature: float) -> None: ...
    def resume(self, other: Self) -> None: ...
    def explore(self, other: Self, number: int) -> float:
        """Get ready to try something else than the other chain. Returns the heat for it."""

    def is_close_to_beating(self, other: Self) -> bool: ...
    def candidates(self) -> list[tuple[float, Route]]: ...
    def route(self) -> Route: ...


@dataclass
class _Worker:
    problem: Problem
    chain: Chain
    budget: Budget
    stop: Event
    route: Route
    score: Score
    done: float = 0.0  # share of the present round
    placed: set[bytes] = field(default_factory=set)
    placement_s: float = 0.0

    def run_round(self, steps: int, heat: float) -> None:
        if self.budget.seconds_left > _RECOMBINING_S and not self.stop.is_set():
            self.chain.recombine(lambda: self.budget.seconds_left <= 0 or self.stop.is_set())
        began = time.monotonic()
        seconds, placing_s = self.budget.seconds_left, self.placement_s or _PLACEMENT_S * self.problem.size
        # Where time is short for so many targets, annealing gains more with it than exact placement would.
        places = placing_s < _MOST_FOR_PLACING * (self.budget.seconds or inf)
        seconds -= placing_s if places else _READING_OFF_S * self.problem.size
        if self.chain.recombines and seconds * _CLOSING > 2 * _RECOMBINING_S:
            seconds *= 1 - _CLOSING
        # A short round could not rebuild what the full heat would melt.
        affordable = min(steps, max(0, seconds) * _STEPS_A_SECOND) / self.chain.effort
        first = heat * min(1.0, max(0.01, affordable / _STEPS_TO_REBUILD)) ** 0.6
        last = min(self.chain.cold, first / 8)
        looks = list(_LOOKS) if self.problem.size <= _FEW_TO_PLACE and not self.chain.recombines else []
        taken, self.done = 0, 0.0
        while taken < steps and self.done < 1 and seconds > 0 and not self.stop.is_set():
            chunk = min(_CHUNK, steps - taken)
            # The last tenth is a quench: on a long route, some part is always astray at any real heat.
            quench = min(1.0, 0.05 ** (10 * self.done - 9))
            self.chain.advance(chunk, first * (last / first) ** self.done * quench)
            taken += chunk
            self.done = max(taken / steps, (time.monotonic() - began) / seconds)
            if looks and self.done > looks[0]:
                looks.pop(0)
                self.place_candidates(places)
        self.place_candidates(places)

    def place_candidates(self, places: bool) -> None:
        candidates = self.chain.candidates() if places else []
        self.offer(self.chain.route())
        for cost, route in candidates if self.problem.radii.any() or self.problem.lanes is None else ():
            key = served(route).tobytes()
            promising = cost < _WORTH_PLACING * self.chain.best[1]
            if route and promising and key not in self.placed and self.budget.seconds_left > 0:
                self.placed.add(key)
                began = time.monotonic()
                placed = place(self.problem, route, seconds=self.budget.seconds_left).route
                if placed and 0 < self.offer(placed).excess < _ONLY_JUST_S:
                    placed = place(self.problem, route, spare=0, seconds=self.budget.seconds_left).route
                    self.offer(placed or route)
                self.placement_s = time.monotonic() - began

    def offer(self, route: Route) -> Score:
        new = score(self.problem, route)
        if new < self.score:
            self.route, self.score = route, new
        return new


def anneal(problem: Problem, chains: Sequence[Chain], budget: Budget, *, explore: bool = True) -> Route:
    """The best route that the chains reach, never worse than their start."""
    start, stop = chains[0].route(), Event()
    workers = [_Worker(problem, chain, budget, stop, start, score(problem, start)) for chain in chains]
    unlimited = budget.seconds is None and budget.iterations is None
    rounds, brisk, patience = chains[0].brisk_rounds
    steps_left = total = (
        rounds * brisk if unlimited else inf if budget.iterations is None else budget.iterations
    )
    best, stale, closing, watch = workers[0].score, 0, False, _Watch(budget, workers, stop)
    with ThreadPoolExecutor(len(workers)) as threads:
        for number in count():
            leader = min(chains, key=lambda chain: chain.best)
            steps = int(min(steps_left, brisk if unlimited else leader.patient_round(number)))
            chains[0].learn(chains[1], leader, number)
            # One chain refines the best route while the other is heated enough to forget its own.
            if closing:
                chains[1].resume(leader)
                heat = chains[1].warm
            else:
                heat = chains[1].explore(leader, number) if explore else chains[1].hot
            chains[0].resume(leader)
            heats = chains[0].warm if number else chains[0].first, heat
            watch.until_done(
                [threads.submit(w.run_round, steps, heat) for w, heat in zip(workers, heats, strict=True)],
                before=1.0 if closing else 1 - steps_left / max(total, 1),
                share=steps / max(total, 1),
            )
            steps_left -= steps
            winner = min(workers, key=lambda worker: worker.score)
            improved = winner.score[:2] < best[:2] or winner.score.cost < best.cost * (1 - 1e-3)
            best, stale = winner.score, 0 if improved else stale + 1
            # Two chains that come to the same route by themselves have seldom missed a better one.
            if not number and patience > 1 and all(_is_as_good(worker.score, best) for worker in workers):
                stale = 1
            out_of_time = budget.seconds_left < 3 * max(worker.placement_s for worker in workers)
            if out_of_time or budget.spent or closing:
                break
            if unlimited and chains[1].is_close_to_beating(min(chains, key=lambda chain: chain.best)):
                steps_left = max(steps_left, brisk)
            elif steps_left <= 0 or (unlimited and stale >= patience):
                if not (unlimited and leader.recombines):
                    break
                closing, steps_left = True, _CLOSING * brisk
    return winner.route


def _is_as_good(found: Score, best: Score) -> bool:
    return found[:2] == best[:2] and found.cost <= best.cost * (1 + _SAME_COST)


@dataclass
class _Watch:
    """Reports on the workers, and stops them when asked to."""

    budget: Budget
    workers: list[_Worker]
    stop: Event
    next_report: float = field(default_factory=lambda: time.monotonic() + _REPORT_S)

    def until_done(self, running: list[Future[None]], before: float, share: float) -> None:
        """`before` and `share` are the parts of all steps that come before this round, and in it."""
        try:
            is_running = True
            while is_running:
                if self.budget.cancel():
                    self.stop.set()
                is_running = bool(wait(running, timeout=_REPORT_S).not_done)
                if (began := time.monotonic()) >= self.next_report:
                    self._report(before + share * min(worker.done for worker in self.workers))
                    self.next_report = began + max(_REPORT_S, (time.monotonic() - began) / _MOST_FOR_REPORTS)
        except BaseException:
            self.stop.set()
            raise
        for future in running:
            future.result()

    def _report(self, of_steps: float) -> None:
        budget, leader = self.budget, min((worker.chain for worker in self.workers), key=lambda c: c.best)
        if budget.report is not None:
            done = of_steps if budget.seconds is None else 1 - budget.seconds_left / max(budget.seconds, 1e-9)
            budget.report(min(1.0, done), leader.route())
