"""The default method: build a first route in the manner of PNSTW, then improve order and points together."""

from dataclasses import replace
from math import dist, inf

import numpy as np

from cetsptw_core.solver.anneal import anneal
from cetsptw_core.solver.budget import CHAINS, Budget
from cetsptw_core.solver.driving import in_driving_order
from cetsptw_core.solver.holding import FOR_POLISHING, needs_polish, polish
from cetsptw_core.solver.problem import Floats, Integers, Problem, Route, Tour
from cetsptw_core.solver.split import split
from cetsptw_core.solver.stays import at_few_pads
from cetsptw_core.solver.timed import TimedSearch, complete, trim
from cetsptw_core.solver.timed.build import best_of, score
from cetsptw_core.solver.timed.effort import Heats
from cetsptw_core.solver.timed.probe import sorties_needed
from cetsptw_core.solver.untimed import UntimedSearch

_EASING_HEAT = 0.5


def search(problem: Problem, budget: Budget, start: Route | None = None) -> Route:
    """The best route found. With `start`, the search goes on from as much of that as keeps every limit."""
    if start is not None:
        return improve(problem, within_limits(problem, start), budget, last=start)
    if problem.pads:
        few, held, nearest = at_few_pads(problem, budget.seed)
        order = by_window(problem)
        starts = [complete(held, (), order[np.argsort(nearest[order], kind="stable")], follow=False)]
        starts += [complete(few, (), order, follow=False)] if problem.has_windows else []
        starts = [complete(problem, route, order, follow=False) for route in starts]
        starts += [in_driving_order(problem, route) for route in starts]
        return improve(problem, best_of(problem, starts), budget)
    if _windows_set_the_order(problem):
        return improve(problem, complete(problem, (), by_window(problem), follow=False), budget)

    # Where windows leave the order open, the shortest tour that ignores time settles it.
    groups = _groups(problem)
    untimed = UntimedSearch(_timeless(problem, groups), budget.seed)
    only_length = not (
        problem.has_windows or problem.minimise_time or problem.ground.has_walls or problem.lanes is not None
    )
    if only_length and min(problem.horizon, problem.endurance, problem.max_stops) == inf:
        return untimed.run(budget)
    steps = min(30 * untimed.effort, inf if budget.iterations is None else budget.iterations)
    tour = untimed.run(budget.share(0.15, int(steps)))
    if only_length and score(problem, tour).excess == 0:
        return best_of(problem, [untimed.run(budget), tour])
    whole = tour[0] if problem.lanes is None else _with_lanes(problem, groups, tour[0])
    order = by_window(problem, ties=np.argsort(whole.order))
    starts = [complete(problem, (), order, follow=False)]
    for way in (1, -1) if problem.has_windows else (1,):
        sorties = split(problem, whole if way > 0 else Tour(whole.order[::-1], problem.exits(whole)[::-1]))
        starts.append(complete(problem, trim(problem, sorties), order, follow=False))
    if problem.has_windows:
        starts.append(complete(problem, (), order, follow=True))
    return improve(problem, best_of(problem, starts), budget)


def within_limits(problem: Problem, route: Route) -> Route:
    return complete(problem, trim(problem, route), by_window(problem), follow=False)


def _without_clock(problem: Problem) -> Problem:
    return replace(problem, due=problem.due + inf, horizon=inf, endurance=inf, max_stops=inf)


def by_window(problem: Problem, ties: Integers | None = None) -> Integers:
    """The targets by due time, then by ready time."""
    return np.lexsort((np.arange(problem.size) if ties is None else ties, problem.ready, problem.due))


def _windows_set_the_order(problem: Problem) -> bool:
    """Not if many targets share a window, nor if most windows are open at one time."""
    distinct = len(np.unique(np.column_stack([problem.ready, problem.due]), axis=0))
    opens = np.sort(problem.ready)
    most_open = (np.arange(1, problem.size + 1) - np.searchsorted(np.sort(problem.due), opens)).max()
    return bool(distinct > problem.size / 2 >= most_open)


def improve(
    problem: Problem, start: Route, budget: Budget, last: Route | None = None, gently: Heats | None = None
) -> Route:
    """`last` is the route that the start was made of. With heats to go `gently` at, no chain explores."""
    if budget.report:
        budget.report(0.0, start)
    afresh = last is None
    needed = sorties_needed(problem, start, budget) if afresh else None
    chains = [
        TimedSearch(problem, start, budget.seed, each, afresh=afresh, needed=needed) for each in range(CHAINS)
    ]
    if last is not None and score(problem, last).excess:
        # Cutting a route back to its limits loses more than it must, so one chain eases it back instead.
        chains[0].instead, chains[0].first = trim(_without_clock(problem), last), _EASING_HEAT
    if gently:
        for chain in chains:
            chain.hot, chain.first, chain.warm, chain.cold = gently
    if not (afresh and needs_polish(problem, start)):
        return anneal(problem, chains, budget, explore=not gently)
    first, rest = budget.parted(FOR_POLISHING)
    return polish(problem, rest, anneal(problem, chains, first))


def _groups(problem: Problem) -> Integers:
    """By target. All the lanes of a survey stand as one target in the first tour."""
    return (
        np.arange(problem.size)
        if problem.lanes is None
        else np.unique(problem.lanes["group"], return_inverse=True)[1]
    )


def _timeless(problem: Problem, groups: Integers) -> Problem:
    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(groups, values), float)

    counts, (x, y) = total(np.ones(problem.size)), (problem.centres + problem.far_ends).T / 2
    zeros = np.zeros(len(counts))
    return Problem(
        centres=np.column_stack([total(x), total(y)]) / counts[:, None],
        radii=total(problem.radii),
        priority=total(problem.priority),
        ready=zeros,
        due=zeros + inf,
        service=zeros,
        home=problem.home,
        landing=problem.landing,
    )


def _with_lanes(problem: Problem, groups: Integers, tour: Tour) -> Tour:
    """Each group's lanes in their own order or its reverse, whichever suits the way there and on."""
    assert problem.lanes is not None
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
    order, points, here = [], [], problem.home
    for group, point, onward in zip(
        tour.order, tour.points, [*tour.points[1:], problem.landing], strict=True
    ):
        own = members[group]
        entries, exits = problem.centres[own], problem.far_ends[own]
        if not problem.lanes["block"][own[0]]:
            entries = exits = point[None]
        elif dist(here, exits[-1]) + dist(entries[0], onward) < dist(here, entries[0]) + dist(
            exits[-1], onward
        ):
            own, entries, exits = own[::-1], exits[::-1], entries[::-1]
        order.append(own)
        points.append(entries)
        here = exits[-1]
    return Tour(np.concatenate(order), np.vstack(points))
