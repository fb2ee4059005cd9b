"""Rounds of the timed search on two chains at once, with exact placement of the best orders they find."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import inf
from threading import Event

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.cooling import STEPS_A_SECOND, bearable, cool
from cetsptw_core.solver.keeper import FEW_TO_PLACE, WORTH_PLACING, Keeper
from cetsptw_core.solver.problem import Problem, Route
from cetsptw_core.solver.timed import TimedSearch
from cetsptw_core.solver.timed.build import Score
from cetsptw_core.solver.timed.squeeze import Squeeze
from cetsptw_core.solver.watch import Watch

_CLOSING, _RECOMBINING_S = 0.12, 0.15  # of a round, kept for going on from what its sorties make together
_RECOMBINING_STEPS = 20_000  # take about as long, and are skipped so that the other chain need not wait
_PERSISTING = 0.6  # of the heat, to go on from a try with a sortie fewer where more than batteries matter
_SAME_COST = 1e-5
_GIVING_UP = 0.95  # of a round, after which a chain may open sorties to be on time
_LOOKS = 0.6, 0.7, 0.8, 0.9  # when in a round to place few targets exactly


@dataclass
class _Worker:
    problem: Problem
    chain: TimedSearch
    budget: Budget
    stop: Event
    keeper: Keeper
    done: float = 0.0  # share of the present round

    def run_round(self, steps: int, heat: float) -> None:
        has_time = self.budget.seconds_left > _RECOMBINING_S and not self.stop.is_set()
        if has_time and self.chain.recombine(lambda: self.budget.seconds_left <= 0 or self.stop.is_set()):
            steps -= min(steps // 2, _RECOMBINING_STEPS)
        seconds, places = self.keeper.seconds_to_search, self.keeper.can_place
        if self.chain.recombines and seconds * _CLOSING > 2 * _RECOMBINING_S:
            seconds *= 1 - _CLOSING
        first = bearable(heat, min(steps, seconds * STEPS_A_SECOND) / self.chain.effort)
        looks_gain = not (self.problem.stop_s or self.chain.recombines)  # else they only take time
        looks = list(_LOOKS) if self.problem.size <= FEW_TO_PLACE and looks_gain else []
        self.done = 0.0
        for done in cool(self.chain.advance, steps, seconds, first, self.chain.cold, self.stop):
            self.done = done
            if done > _GIVING_UP:
                self.chain.give_up()
            if looks and done > looks[0]:
                looks.pop(0)
                self.place_candidates(places)
        self.place_candidates(places)

    def place_candidates(self, places: bool) -> None:
        candidates = self.chain.candidates() if places else []
        self.keeper.offer(self.chain.route())
        for cost, route in candidates:
            if cost < WORTH_PLACING * self.chain.best[1]:
                self.keeper.place(route)


def anneal(problem: Problem, chains: Sequence[TimedSearch], budget: Budget, *, explore: bool = True) -> Route:
    """The best route that the chains reach, never worse than their start."""
    watch = Watch(budget, lambda: _leader(chains).route())
    keepers = [Keeper(problem, budget, chains[0].route()) for _ in chains]
    workers = [
        _Worker(problem, chain, budget, watch.stop, keeper)
        for chain, keeper in zip(chains, keepers, strict=True)
    ]
    unlimited = budget.is_unlimited
    rounds, brisk, patience = chains[0].brisk_rounds
    hot_rounds = chains[0].hot_rounds if unlimited else 1  # a limit may leave room for only two
    steps_left = total = (
        rounds * brisk if unlimited else inf if budget.iterations is None else budget.iterations
    )
    best, number, stale, closing = keepers[0].score, 0, 0, False
    squeeze, tight = Squeeze(problem, is_patient=not unlimited), list[Route]()
    with ThreadPoolExecutor(len(workers)) as threads:
        while True:
            leader = _leader(chains)
            steps = int(min(steps_left, brisk if unlimited else leader.patient_round))
            chains[0].learn(chains[1], leader, number)
            # One chain refines the best route while the other is heated enough to forget its own.
            heats = [chains[0].first if number < hot_rounds else chains[0].warm, chains[1].hot]
            if closing:
                chains[1].resume(leader)
                heats[1] = chains[1].warm
            elif tight:
                chains[1].squeeze(tight, grafts=False)
                heats[1] *= 1.0 if squeeze.packs else _PERSISTING
            elif explore:
                chains[1].explore(leader, number)
            chains[0].resume(leader)
            if tight and squeeze.packs:
                chains[0].squeeze(tight, grafts=True)
                heats[0] = chains[0].warm
            before = 1.0 if closing else 1 - steps_left / max(total, 1)
            watch.until_done(
                [threads.submit(w.run_round, steps, heat) for w, heat in zip(workers, heats, strict=True)],
                (before, steps / max(total, 1)),
                lambda: min(worker.done for worker in workers),
            )
            steps_left -= steps
            winner = min(keepers, key=lambda keeper: keeper.score)
            improved = winner.score[:2] < best[:2] or winner.score.cost < best.cost * (1 - 1e-3)
            best, stale = winner.score, 0 if improved else stale + (not tight)
            # Two chains that come to the same route by themselves have seldom missed a better one.
            if not number and patience > 1 and all(_is_as_good(keeper.score, best) for keeper in keepers):
                stale = 1
            if any(keeper.is_out_of_time for keeper in keepers) or closing:
                break
            number += not tight  # a squeeze comes between the usual rounds
            ended = [chain.ended_in() for chain in chains] if explore else []
            tight = squeeze.to_go_on_from(_leader(chains).route(), ended)
            if unlimited and tight:
                steps_left = max(steps_left, (1 + squeeze.packs) * brisk)  # and one to shorten what wins
            elif steps_left <= 0 or (unlimited and stale >= patience):
                if not (unlimited and leader.recombines):
                    break
                closing, steps_left = True, _CLOSING * brisk
    return winner.route


def _leader(chains: Sequence[TimedSearch]) -> TimedSearch:
    return min(chains, key=lambda chain: chain.best)


def _is_as_good(found: Score, best: Score) -> bool:
    return found[:2] == best[:2] and found.cost <= best.cost * (1 + _SAME_COST)
