"""Paths that are bred by annealing, and crossed until they agree. Many rough ones beat a few good ones."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np

from cetsptw_core.solver.cooling import CHUNK, STEPS_A_SECOND, bearable, cool
from cetsptw_core.solver.untimed.chain import Chain, Path, shortest
from cetsptw_core.solver.watch import Watch

_HEATS, _COLD = (0.8, 1.3), 0.15  # temperatures, in mean legs: at which each chain starts, and both end
_SHORTEST, _LONGEST = 12, 40  # one annealing, in steps for each anchor
SPARE_ANCHORS = 10  # counted on top, so that a path with hardly any gets some steps
_MOST_PATHS = 32  # from each chain
MOST_STEPS = _MOST_PATHS * _LONGEST  # for each anchor, on each chain
_FEWEST_CHUNKS = 10  # in an annealing, each at one temperature
_BREEDING = 0.7  # of the time
_MOST_GENERATIONS, _PATIENCE = 60, 6
_FEW_TO_CROSS = 20_000  # targets. A crossing cannot be interrupted, and its time grows with their square


class Brood:
    """`shares` are the parts of the search's steps that come before this brood, and in it."""

    def __init__(
        self,
        chains: list[Chain],
        threads: ThreadPoolExecutor,
        watch: Watch,
        seconds: float,
        shares: tuple[float, float],
    ) -> None:
        self._chains, self._threads, self._watch, self._shares = chains, threads, watch, shares
        self._deadline, self._crosses = time.monotonic() + seconds, len(chains[0].best.nodes) <= _FEW_TO_CROSS
        self._breeding = _BREEDING if self._crosses else 1.0
        self._done = [0.0] * len(chains)
        self.paths: list[Path] = []

    def breed(self, steps: int) -> None:
        """Each chain takes so many steps, if there is time."""
        deadline = time.monotonic() + self._breeding * self._seconds_left
        self.paths = self._on_each(partial(self._anneal, steps, deadline))

    def evolve(self, rng: np.random.Generator, champion: Path) -> None:
        """In each generation, every path takes from one other.

        The champion of earlier broods comes in only at the end, or all would soon take its shape.
        """
        if not self._crosses:
            return
        best, stale = shortest(self.paths), 0
        for generation in range(_MOST_GENERATIONS):
            paths = [self.paths[index] for index in rng.permutation(len(self.paths))]
            self.paths = self._on_each(partial(self._cross, list(pairwise([*paths, paths[0]]))))
            self._done = [1 - (1 - _BREEDING) * (1 - generation / _MOST_GENERATIONS) ** 3] * len(self._chains)
            leader = shortest(self.paths)
            best, stale = leader, 0 if leader.length < best.length else stale + 1
            if stale >= min(_PATIENCE, len(self.paths)) or self._must_stop:
                break
        self._on_each(partial(self._cross, [(best, champion), (champion, best)]))

    @property
    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def _must_stop(self) -> bool:
        return self._seconds_left <= 0 or self._watch.stop.is_set()

    def _on_each(self, job: Callable[[int], list[Path]]) -> list[Path]:
        running = [self._threads.submit(job, worker) for worker in range(len(self._chains))]
        found = self._watch.until_done(running, self._shares, lambda: min(self._done))
        return [path for paths in found for path in paths]

    def _anneal(self, steps: int, deadline: float, worker: int) -> list[Path]:
        """Each annealing goes on from the last. How many more will fit is judged anew after each."""
        chain, stop = self._chains[worker], self._watch.stop
        anchors, most = chain.best.anchors + SPARE_ANCHORS, _MOST_PATHS if self._crosses else 1
        paths: list[Path] = []
        left, pace, heat = steps, float(STEPS_A_SECOND), 0.0
        while True:
            began, before = time.monotonic(), chain.steps
            affordable = int(min(left, max(0.0, deadline - began) * pace))
            count = max(1, min(affordable // (_SHORTEST * anchors), most - len(paths)))
            heat = max(heat, bearable(_HEATS[worker], affordable / anchors))
            own, chunk = left // count, min(CHUNK, 1 + affordable // (count * _FEWEST_CHUNKS))
            for done in cool(chain.advance, own, (deadline - began) / count, heat, _COLD, stop, chunk):
                self._done[worker] = self._breeding * (1 - (left - done * own) / steps)
            paths.append(chain.keep())
            if count == 1 or stop.is_set():
                return paths
            left, pace = left - own, (chain.steps - before) / (time.monotonic() - began + 1e-9)

    def _cross(self, pairs: list[tuple[Path, Path]], worker: int) -> list[Path]:
        chain = self._chains[worker]
        own = pairs[worker :: len(self._chains)]
        return [path if self._must_stop else chain.crossed(path, donor) for path, donor in own]
