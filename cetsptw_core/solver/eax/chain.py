"""One thread's annealing of a path, and the copies of it that become individuals."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cetsptw_core.jit import Records, records
from cetsptw_core.solver.chance import first_state
from cetsptw_core.solver.eax.crossover import crossover
from cetsptw_core.solver.eax.first_tour import tour_of_centres
from cetsptw_core.solver.eax.parents import new_parents
from cetsptw_core.solver.eax.state import NODE, SHARED, PathState
from cetsptw_core.solver.eax.steps import anneal, begin, read_off
from cetsptw_core.solver.problem import Integers, Problem, Route, Solution

_FEW_ENOUGH_FOR_CARE = 2_000  # targets
_COPIED_IN_A_STEP = 25  # targets at most, on average, so that keeping a long solution takes little time


class Individual(NamedTuple):
    """A copy of a path. Nothing changes it, so threads may share it."""

    nodes: Records
    shared: Records

    @property
    def length(self) -> float:
        return float(self.shared["length"][0])

    @property
    def anchors(self) -> int:
        return int(self.shared["anchors"][0])

    def solution(self) -> Solution:
        size = len(self.nodes) - 2
        keys, points = np.zeros(size), np.zeros((size, 2))
        read_off(self.nodes, keys, points)
        order = np.argsort(keys, kind="stable")
        return (Route(order, points[order]),)


def shortest(paths: Iterable[Individual]) -> Individual:
    return min(paths, key=lambda path: path.length)


class EaxChain:
    """Anneals and crosses one path, which always touches every disk."""

    def __init__(self, problem: Problem, near: Integers, seed: int, worker: int) -> None:
        self._size = size = problem.size
        nodes, shared = records(size + 2, NODE), records(1, SHARED)
        nodes.x, nodes.y = nodes.px, nodes.py = np.vstack([problem.centres, problem.home, problem.landing]).T
        nodes.radius[:size] = problem.radii
        shared.random = first_state(seed, worker)
        lists = np.zeros((4, size + 2), np.int64)
        self._state = PathState(np.asarray(nodes), np.asarray(shared), near, np.zeros(size + 2), *lists)
        order = np.zeros(size, np.int64)
        tour_of_centres(
            self._state.nodes,
            near,
            order,
            np.zeros(size, np.int64),
            np.array(problem.centres, float, order="C"),
            worker > 0 or size > _FEW_ENOUGH_FOR_CARE,  # two first tours that differ seldom share a flaw
        )
        begin(self._state, order)
        self._parents, self._unkept = new_parents(size), 0
        self.best = self._copy()

    def advance(self, iterations: int, temperature: float) -> None:
        """Take so many annealing steps at a temperature, which is in mean legs."""
        anneal(self._state, iterations, temperature * self.best.length / self.best.anchors)
        self._unkept += iterations
        if self._length < self.best.length and self._unkept >= self._size // _COPIED_IN_A_STEP:
            self.keep()

    def crossed(self, path: Individual, elite: Individual) -> Individual:
        """The child of two parents: the first, with every AB-cycle of the second that makes it shorter."""
        self.resume(path)
        crossover(self._state, self._parents, elite.nodes)
        return self.keep() if self._length < path.length else path

    def resume(self, path: Individual) -> None:
        self._state.nodes.view(np.uint8)[:] = path.nodes.view(np.uint8)
        for name in ("length", "anchors", "step", "listing"):
            self._state.shared[name] = path.shared[name]

    def keep(self) -> Individual:
        """A copy of the present path."""
        path, self._unkept = self._copy(), 0
        if path.length < self.best.length:
            self.best = path
        return path

    @property
    def steps(self) -> int:
        """How many steps it has taken."""
        return int(self._state.shared["step"][0])

    @property
    def _length(self) -> float:
        return float(self._state.shared["length"][0])

    def _copy(self) -> Individual:
        nodes = self._state.nodes  # as bytes, since NumPy would copy them field by field
        return Individual(nodes.view(np.uint8).copy().view(nodes.dtype), self._state.shared.copy())
