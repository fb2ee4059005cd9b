"""Bring sorties back within their batteries, with no sortie more and too little heat to melt the route."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

from cetsptw_core.solver.budget import CHAINS, Budget
from cetsptw_core.solver.cooling import cool
from cetsptw_core.solver.problem import Problem, Route
from cetsptw_core.solver.timed import TimedSearch

_COLD = 0.1


def unburden(problem: Problem, budget: Budget, route: Route, heat: float) -> list[Route]:
    """What each chain comes to. A sortie that could not be helped still overruns."""

    def run(worker: int) -> Route:
        chain = TimedSearch(problem, route, budget.seed, worker)
        chain.restart(route, len(route))
        for _ in cool(chain.advance, budget.iterations or 0, budget.seconds_left, heat, _COLD, Event()):
            if budget.cancel():
                break
        return chain.fullest()

    with ThreadPoolExecutor(CHAINS) as threads:
        return list(threads.map(run, range(CHAINS)))
