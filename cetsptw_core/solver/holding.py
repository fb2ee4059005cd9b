"""Short annealings that hold a route to its targets and its number of sorties, and keep lateness cheap."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from math import inf
from threading import Event

from cetsptw_core.solver.budget import CHAINS, Budget
from cetsptw_core.solver.cooling import cool
from cetsptw_core.solver.keeper import Keeper
from cetsptw_core.solver.problem import Problem, Route
from cetsptw_core.solver.timed import TimedSearch
from cetsptw_core.solver.watch import Watch

FOR_POLISHING = 0.12  # of a limit, and of the progress shown
_COLD = 0.1
_HEATS = 1.0, 0.5, 0.3, 0.15  # of one turn of polishing
_STEPS_A_TARGET = 100  # at each
_MOST_TURNS, _WORTH_A_TURN = 4, 0.999  # of the cost before the last
_FEW_TARGETS, _FEW_SORTIES = 200, 4  # with no more, the search leaves little to polish
_MOST_TARGETS = 1_500  # with more, it gains little for its time


def held(problem: Problem, budget: Budget, route: Route, heat: float) -> list[Route]:
    """What each chain comes to. Like the route, it may break a limit."""

    def run(worker: int) -> Route:
        chain = TimedSearch(problem, route, budget.seed, worker)
        chain.hold_to(route)
        for _ in cool(chain.advance, budget.iterations or 0, budget.seconds_left, heat, _COLD, Event()):
            if budget.cancel():
                break
        return chain.held()

    if budget.spent:
        return [route]
    with ThreadPoolExecutor(CHAINS) as threads:
        return list(threads.map(run, range(CHAINS)))


def needs_polish(problem: Problem, route: Route) -> bool:
    """With windows and many sorties, the best route is often one that a chain passed while it was warm."""
    return problem.has_windows and _FEW_TARGETS < problem.size <= _MOST_TARGETS and len(route) > _FEW_SORTIES


def polish(problem: Problem, budget: Budget, route: Route) -> Route:
    """Never worse. With no limit, it stops when a turn gains little."""
    keeper = Keeper(problem, budget, route)
    steps_left = inf if budget.iterations is None else budget.iterations
    seeds, watch = count(budget.seed + 1), Watch(budget, lambda: keeper.route)
    for turn in count(1):
        before = keeper.score.cost
        for done, heat in enumerate(_HEATS):
            part = 1 / (len(_HEATS) - done)
            steps = int(min(_STEPS_A_TARGET * problem.size, part * steps_left))
            if not steps or keeper.is_out_of_time:
                return keeper.route
            watch.report(1 - FOR_POLISHING * (1 - (turn - 1 + done / len(_HEATS)) / _MOST_TURNS))
            steps_left -= steps
            share = replace(budget.share(part, steps), seed=next(seeds))
            for found in held(problem, share, keeper.route, heat):
                keeper.offer(found)
        if budget.is_unlimited and (turn == _MOST_TURNS or keeper.score.cost > _WORTH_A_TURN * before):
            break
    keeper.place(keeper.route)
    return keeper.route
