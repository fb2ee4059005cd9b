"""One thread's path, and the states of it that are kept."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cetsptw_core.jit import Records, records
from cetsptw_core.solver.chance import first_state
from cetsptw_core.solver.problem import Integers, Problem, Route, Tour
from cetsptw_core.solver.untimed.cross import cross
from cetsptw_core.solver.untimed.first_tour import tour_of_centres
from cetsptw_core.solver.untimed.parents import new_parents
from cetsptw_core.solver.untimed.state import NODE, SHARED, Ring
from cetsptw_core.solver.untimed.steps import anneal, begin, read_off

_FEW_ENOUGH_FOR_CARE = 2_000  # targets
_COPIED_IN_A_STEP = 25  # targets at most, on average, so that keeping a long route takes little time


class Path(NamedTuple):
    """A state of a chain. Nothing changes it, so threads may share it."""

    nodes: Records
    shared: Records

    @property
    def length(self) -> float:
        return float(self.shared["length"][0])

    @property
    def anchors(self) -> int:
        return int(self.shared["anchors"][0])

    def route(self) -> Route:
        size = len(self.nodes) - 2
        keys, points = np.zeros(size), np.zeros((size, 2))
        read_off(self.nodes, keys, points)
        order = np.argsort(keys, kind="stable")
        return (Tour(order, points[order]),)


def shortest(paths: Iterable[Path]) -> Path:
    return min(paths, key=lambda path: path.length)


class Chain:
    """Every state of it touches every disk."""

    def __init__(self, problem: Problem, near: Integers, seed: int, worker: int) -> None:
        self._size = size = problem.size
        nodes, shared = records(size + 2, NODE), records(1, SHARED)
        nodes.x, nodes.y = nodes.px, nodes.py = np.vstack([problem.centres, problem.home, problem.landing]).T
        nodes.radius[:size] = problem.radii
        shared.random = first_state(seed, worker)
        lists = np.zeros((4, size + 2), np.int64)
        self._ring = Ring(np.asarray(nodes), np.asarray(shared), near, np.zeros(size + 2), *lists)
        order = np.zeros(size, np.int64)
        tour_of_centres(
            self._ring.nodes,
            near,
            order,
            np.zeros(size, np.int64),
            np.array(problem.centres, float, order="C"),
            worker > 0 or size > _FEW_ENOUGH_FOR_CARE,  # two first tours that differ seldom share a flaw
        )
        begin(self._ring, order)
        self._parents, self._unkept = new_parents(size), 0
        self.best = self._copy()

    def advance(self, iterations: int, temperature: float) -> None:
        """The temperature is in mean legs."""
        anneal(self._ring, iterations, temperature * self.best.length / self.best.anchors)
        self._unkept += iterations
        if self._length < self.best.length and self._unkept >= self._size // _COPIED_IN_A_STEP:
            self.keep()

    def crossed(self, path: Path, donor: Path) -> Path:
        """The path with whatever of the donor's makes it shorter."""
        self.resume(path)
        cross(self._ring, self._parents, donor.nodes)
        return self.keep() if self._length < path.length else path

    def resume(self, path: Path) -> None:
        self._ring.nodes.view(np.uint8)[:] = path.nodes.view(np.uint8)
        for name in ("length", "anchors", "step", "listing"):
            self._ring.shared[name] = path.shared[name]

    def keep(self) -> Path:
        """The present state."""
        path, self._unkept = self._copy(), 0
        if path.length < self.best.length:
            self.best = path
        return path

    @property
    def steps(self) -> int:
        """A count that goes up by one with each."""
        return int(self._ring.shared["step"][0])

    @property
    def _length(self) -> float:
        return float(self._ring.shared["length"][0])

    def _copy(self) -> Path:
        nodes = self._ring.nodes  # as bytes, since NumPy would copy them field by field
        return Path(nodes.view(np.uint8).copy().view(nodes.dtype), self._ring.shared.copy())
