"""Compile the kernels, or load them from the cache, so that no time limit is spent on it."""

from collections.abc import Callable
from functools import cache

import numpy as np
import shapely
from numba.core import event

from cetsptw_core.geo.lanes import Pace, Swath, area_lanes
from cetsptw_core.geo.profile import fewest_bends
from cetsptw_core.model import Progress
from cetsptw_core.routing.detours import DETOUR, Environment, find_detours
from cetsptw_core.routing.shortest_path import find_path_lengths
from cetsptw_core.routing.visibility import find_clear, index_walls
from cetsptw_core.solver.eax.chain import EaxChain
from cetsptw_core.solver.evaluate.build import lay_out, no_neighbours
from cetsptw_core.solver.exact.bounds import STOP, weigh
from cetsptw_core.solver.neighbours import nearest
from cetsptw_core.solver.problem import Problem
from cetsptw_core.solver.sisr.chain import SisrChain
from cetsptw_core.solver.sisr.construct import complete
from cetsptw_core.solver.sisr.recombine import RoutePool

COMPILING = "Compiling the solver, once for this installation"


class _Announcer(event.Listener):
    """Speaks up only if numba really compiles."""

    def __init__(self, progress: Callable[[Progress], None] | None) -> None:
        self._progress, self.fraction, self._told = progress, 0.0, -1.0

    def on_start(self, _: event.Event) -> None:
        if self._progress and self.fraction > self._told:
            self._told = self.fraction
            self._progress(Progress(stage=COMPILING, fraction=self.fraction))

    def on_end(self, _: event.Event) -> None:
        pass


def compile_kernels(progress: Callable[[Progress], None] | None = None) -> None:
    announcer = _Announcer(progress)
    with event.install_listener("numba:compile", announcer):
        for fraction, run in (
            (0.0, _untimed),
            (0.3, _timed),
            (0.85, _ground),
            (0.92, _lanes),
            (0.96, _exact),
        ):
            announcer.fraction = fraction
            run()


def _problem() -> Problem:
    ones, origin = np.ones(2), np.zeros(2)
    return Problem(
        centres=np.eye(2) * 9,
        radii=ones,
        ready=ones,
        due=ones * 99,
        service=ones,
        priority=ones,
        home=origin,
        landing=origin,
    )


@cache
def _untimed() -> None:
    problem = _problem()
    chain = EaxChain(problem, nearest(problem.centres), 0, 0)
    chain.advance(1, 1.0)
    chain.crossed(chain.best, chain.best).solution()


@cache
def _timed() -> None:
    problem = _problem()
    solution, stock = complete(problem, (), np.arange(2), follow=False), RoutePool(problem)
    SisrChain(problem, solution, 0, 0).advance(1, 1.0)
    stock.add(lay_out(problem, solution, no_neighbours(problem), spare=0)[0])
    next(stock.best_solutions(problem.priority, must_stop=lambda: False))


@cache
def _ground() -> None:
    walls, sites = index_walls([np.array([[1.0, 1.0], [2.0, 1.0], [1.0, 2.0]])]), np.eye(2) * 9
    find_clear(walls, sites, sites, np.zeros(2, bool))
    find_path_lengths(walls, sites, sites, np.zeros(2))
    find_detours(
        Environment(2, walls).detour_cache, np.arange(1), np.arange(1, 2), sites, np.zeros(1, DETOUR)
    )
    fewest_bends(np.zeros(2), np.ones(2))


@cache
def _lanes() -> None:
    pace = Pace(lambda metres, speed: metres / speed, np.zeros(2), speed=1, max_speed=1, lane_speed=1)
    area_lanes(shapely.box(0, 0, 3, 3), Swath(1.0, angle=0.0), pace)


@cache
def _exact() -> None:
    weigh(np.zeros(2, STOP), np.zeros(1, STOP), 1.0, np.zeros((2, 2)))
