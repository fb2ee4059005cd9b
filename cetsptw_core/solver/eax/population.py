"""A population of paths, made by annealing and crossed until they agree. Many rough ones beat a few good."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np

from cetsptw_core.solver.cooling import CHUNK, STEPS_A_SECOND, bearable, cool
from cetsptw_core.solver.eax.chain import EaxChain, Individual, shortest
from cetsptw_core.solver.params import PARAMS
from cetsptw_core.solver.progress import ProgressReporter

_SHORTEST, _LONGEST = PARAMS.eax_annealing_steps
SPARE_ANCHORS = 10  # counted on top, so that a path with hardly any gets some steps
_MOST_PATHS = PARAMS.eax_population // 2  # from each chain
MOST_STEPS = _MOST_PATHS * _LONGEST  # for each anchor, on each chain
_FEWEST_CHUNKS = 10  # in an annealing, each at one temperature
_BREEDING = 0.7  # of the time
_FEW_TO_CROSS = 20_000  # targets. A crossing cannot be interrupted, and its time grows with their square


class Population:
    """`shares` are the parts of the search's steps that come before this population, and that it takes."""

    def __init__(
        self,
        chains: list[EaxChain],
        threads: ThreadPoolExecutor,
        reporter: ProgressReporter,
        seconds: float,
        shares: tuple[float, float],
    ) -> None:
        self._chains, self._threads, self._reporter, self._shares = chains, threads, reporter, shares
        self._deadline, self._crosses = time.monotonic() + seconds, len(chains[0].best.nodes) <= _FEW_TO_CROSS
        self._breeding = _BREEDING if self._crosses else 1.0
        self._done = [0.0] * len(chains)
        self.paths: list[Individual] = []

    def breed(self, steps: int) -> None:
        """Make the individuals, with so many annealing steps on each chain if there is time."""
        deadline = time.monotonic() + self._breeding * self._seconds_left
        self.paths = self._on_each(partial(self._anneal, steps, deadline))

    def evolve(self, rng: np.random.Generator, champion: Individual) -> None:
        """Cross every individual with one other in each generation.

        The champion of earlier populations comes in only at the end, or all would soon take its shape.
        """
        if not self._crosses:
            return
        best, stale = shortest(self.paths), 0
        for generation in range(PARAMS.eax_generations):
            paths = [self.paths[index] for index in rng.permutation(len(self.paths))]
            self.paths = self._on_each(partial(self._cross, list(pairwise([*paths, paths[0]]))))
            self._done = [1 - (1 - _BREEDING) * (1 - generation / PARAMS.eax_generations) ** 3] * len(
                self._chains
            )
            leader = shortest(self.paths)
            best, stale = leader, 0 if leader.length < best.length else stale + 1
            if stale >= min(PARAMS.eax_patience, len(self.paths)) or self._must_stop:
                break
        self._on_each(partial(self._cross, [(best, champion), (champion, best)]))

    @property
    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def _must_stop(self) -> bool:
        return self._seconds_left <= 0 or self._reporter.stop.is_set()

    def _on_each(self, job: Callable[[int], list[Individual]]) -> list[Individual]:
        running = [self._threads.submit(job, worker) for worker in range(len(self._chains))]
        found = self._reporter.until_done(running, self._shares, lambda: min(self._done))
        return [path for paths in found for path in paths]

    def _anneal(self, steps: int, deadline: float, worker: int) -> list[Individual]:
        """Each annealing goes on from the last. How many more will fit is judged anew after each."""
        chain, stop = self._chains[worker], self._reporter.stop
        anchors, most = chain.best.anchors + SPARE_ANCHORS, _MOST_PATHS if self._crosses else 1
        paths: list[Individual] = []
        left, pace, temperature = steps, float(STEPS_A_SECOND), 0.0
        while True:
            began, before = time.monotonic(), chain.steps
            affordable = int(min(left, max(0.0, deadline - began) * pace))
            count = max(1, min(affordable // (_SHORTEST * anchors), most - len(paths)))
            temperature = max(temperature, bearable(PARAMS.eax_temperatures[worker], affordable / anchors))
            own, chunk = left // count, min(CHUNK, 1 + affordable // (count * _FEWEST_CHUNKS))
            for done in cool(
                chain.advance,
                own,
                (deadline - began) / count,
                temperature,
                PARAMS.eax_final_temperature,
                stop,
                chunk,
            ):
                self._done[worker] = self._breeding * (1 - (left - done * own) / steps)
            paths.append(chain.keep())
            if count == 1 or stop.is_set():
                return paths
            left, pace = left - own, (chain.steps - before) / (time.monotonic() - began + 1e-9)

    def _cross(self, pairs: list[tuple[Individual, Individual]], worker: int) -> list[Individual]:
        chain = self._chains[worker]
        own = pairs[worker :: len(self._chains)]
        return [path if self._must_stop else chain.crossed(path, elite) for path, elite in own]
