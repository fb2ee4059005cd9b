"""The search where time does not matter.

The path holds only the targets at which it turns, its anchors. Every other target rides on a leg that passes
through its disk, so a cluster of overlapping disks costs no more to move than one.
"""

from collections.abc import Callable

import numpy as np

from cetsptw_core.jit import records
from cetsptw_core.solver.budget import Rounds, usual_patience
from cetsptw_core.solver.chance import first_state
from cetsptw_core.solver.neighbours import nearest
from cetsptw_core.solver.problem import Problem, Route, Tour
from cetsptw_core.solver.untimed.first_tour import tour_of_centres
from cetsptw_core.solver.untimed.state import NODE, SHARED, Ring
from cetsptw_core.solver.untimed.steps import anneal, begin, read_off

_FEW_ENOUGH_FOR_CARE = 2_000  # targets
_COPIED_IN_A_STEP = 25  # targets at most, on average, so that keeping a long route takes little time


class UntimedSearch:
    """One annealing chain. Every state of it touches every disk."""

    hot, first, warm, cold = 1.2, 0.9, 0.7, 0.1  # temperatures, in mean legs
    recombines = False

    def __init__(self, problem: Problem, seed: int, worker: int) -> None:
        self._size = size = problem.size
        nodes, shared = records(size + 2, NODE), records(1, SHARED)
        nodes.x, nodes.y = nodes.px, nodes.py = np.vstack([problem.centres, problem.home, problem.landing]).T
        nodes.radius[:size] = problem.radii
        shared.random = first_state(seed, worker)
        near = nearest(problem.centres)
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
        self._has_begun = False
        self._keep()

    def _keep(self) -> None:
        nodes = self._ring.nodes  # as bytes, since NumPy would copy them field by field
        self._best = nodes.view(np.uint8).copy().view(nodes.dtype), self._ring.shared.copy()
        self._unkept = 0

    @property
    def effort(self) -> int:
        """How many things there are to arrange."""
        return int(self._best[1]["anchors"][0])

    @property
    def best(self) -> tuple[float, float]:
        return 0.0, float(self._best[1]["length"][0])

    @property
    def brisk_rounds(self) -> Rounds:
        return Rounds(6, (self.effort + 10) * 200, usual_patience(self.effort))

    def patient_round(self, number: int) -> int:
        """Short ones first, so that a short limit does not stake everything on one."""
        return (self.effort + 10) * (250 if number < 3 and self.effort < 500 else 700)

    def advance(self, iterations: int, temperature: float) -> None:
        ring, self._has_begun = self._ring, True
        anneal(ring, iterations, temperature * self.best[1] / self.effort)
        self._unkept += iterations
        if ring.shared["length"][0] < self.best[1] and self._unkept >= self._size // _COPIED_IN_A_STEP:
            self._keep()

    def resume(self, other: "UntimedSearch") -> None:
        """Go on from the best state of a chain, which may be this one. The first round is from its own."""
        if not self._has_begun:
            return
        self._ring.nodes[:] = other._best[0]
        for name in ("length", "anchors", "step", "listing"):
            self._ring.shared[name] = other._best[1][name]

    def explore(self, other: "UntimedSearch", number: int) -> float:
        """Heat alone makes this chain try something else."""
        return self.hot

    def is_close_to_beating(self, other: "UntimedSearch") -> bool:
        """Never, as it holds nothing back that breaks a limit."""
        return False

    def learn(self, other: "UntimedSearch", leader: "UntimedSearch", number: int) -> None:
        """One tour has no parts to keep."""

    def recombine(self, must_stop: Callable[[], bool]) -> None:
        """Nor any to put together."""

    def candidates(self) -> list[tuple[float, Route]]:
        return [(self.best[1], self.route())]

    def route(self) -> Route:
        keys, points = np.zeros(self._size), np.zeros((self._size, 2))
        read_off(self._best[0], keys, points)
        order = np.argsort(keys, kind="stable")
        return (Tour(order, points[order]),)
