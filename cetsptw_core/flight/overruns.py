"""Bring overrunning sorties within their batteries, judging each change by how it is really timed.

Any changed sortie has new errors, as large as the overruns. Were a whole new route taken each time, some
sortie of a tight packing would always overrun. So only the parts of it that really help one are taken.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cetsptw_core.flight.faults import Faults, find_faults, route_of
from cetsptw_core.flight.hurry import course_of
from cetsptw_core.flight.track import Flight
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.holding import held
from cetsptw_core.solver.problem import Problem, Route, Tour, served
from cetsptw_core.solver.timetable import timetables

_TRIES = 16
GENTLY, DEAR_REPAIR = 0.15, 1.003  # the heat of a first try; of the length before a repair
_HOTTEST, _HEATING = 1.0, 1.5  # by which the heat and the steps rise after a try in vain
_IN_VAIN = 0.7  # of the overrun, if so much is left
_FIRST_PRICE, _RISE = 3.0, 1.4  # of a second's overrun, in seconds' flight; with each try
_SHORTENINGS = 4  # tries to win back a dear repair's length
_CAUTION_S = 2.0
_LEAST_STEPS, _STEPS_A_SITE, _MOST_STEPS = 1_500, 10, 25_000  # of the first try


def within_batteries(prepared: Prepared, problem: Problem, flown: list[Faults], budget: Budget) -> Route:
    """As many sorties, from the same launch sites, for no less priority. Some may still overrun."""
    flown, heat = sorted(flown, key=lambda faults: faults.flight.launch), GENTLY
    steps = min(_MOST_STEPS, max(_LEAST_STEPS, _STEPS_A_SITE * problem.size))
    dear, shortenings = DEAR_REPAIR * _length(flown), 0
    for tries in range(_TRIES):
        before = _overrun(flown)
        shortenings += not before
        if budget.spent or (not before and (_length(flown) <= dear or shortenings > _SHORTENINGS)):
            break
        share = budget.share(0.2, int(min(steps * heat / GENTLY, budget.iterations or np.inf)))
        share = replace(share, seed=budget.seed + tries + 1)
        price = problem.speed * _FIRST_PRICE * _RISE**tries
        for route in held(_as_timed(problem, flown), share, route_of(flown), heat):
            flown = _with_better_parts(prepared, flown, route, price)
        if _overrun(flown) >= _IN_VAIN * before:
            heat = min(_HOTTEST, _HEATING * heat)
    return route_of(flown)


def _overrun(flown: list[Faults]) -> float:
    return sum(faults.battery + _CAUTION_S for faults in flown if faults.battery > 0)


def _length(flown: list[Faults]) -> float:
    return sum(faults.flight.course.length_m for faults in flown)


def _as_timed(problem: Problem, flown: list[Faults]) -> Problem:
    """With each sortie's error, either way, shared among its targets."""
    route, delays = route_of(flown), np.zeros(problem.size)
    tables = timetables(replace(problem, delays=None), route, alone=True)
    for faults, tour, table in zip(flown, route, tables, strict=True):
        needs = problem.endurance + (_overrun([faults]) or faults.battery)
        delays[tour.order] = (needs - table.duration) / len(tour.order)
    return replace(problem, delays=delays)


def _with_better_parts(prepared: Prepared, flown: list[Faults], route: Route, price: float) -> list[Faults]:
    def cost(part: list[Faults]) -> tuple[int, float, float]:
        priority = prepared.problem.priority[served(route_of(part))].sum()
        other_faults = sum(bool(replace(faults, battery=0, landing=0)) for faults in part)
        return other_faults, -round(priority, 6), _length(part) + price * _overrun(part)

    kept, is_sound = flown.copy(), not _overrun(flown)
    for part in _parts(route_of(flown), route, prepared.problem.size):
        old = [flown[place] for place in part]
        if is_sound or _overrun(old):
            new = [_in_place_of(prepared, flown[place].flight, tour) for place, tour in part.items()]
            for place, faults in zip(part, min(old, new, key=cost), strict=True):
                kept[place] = faults
    return kept


def _parts(old: Route, new: Route, size: int) -> Iterator[dict[int, Tour]]:
    """New tours that trade targets only among themselves, by the places of the old ones that they replace."""
    tours = (*old, *new)
    owners = np.repeat(np.arange(len(tours)), [len(tour.order) for tour in tours])
    targets = len(tours) + np.concatenate([tour.order for tour in tours])
    serves = coo_array((np.ones(len(owners)), (owners, targets)), shape=(len(tours) + size,) * 2)
    labels = connected_components(serves, directed=False)[1][: len(tours)]
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label).tolist()
        members.sort(key=lambda i: (tours[i].pad, len(tours[i].order)))
        places, others = [i for i in members if i < len(old)], [tours[i] for i in members if i >= len(old)]
        if [old[place].pad for place in places] == [tour.pad for tour in others]:
            yield dict(zip(places, others, strict=True))


def _in_place_of(prepared: Prepared, flight: Flight, tour: Tour) -> Faults:
    course = course_of(prepared, tour, flight.course.drone)
    return find_faults(prepared, Flight(course, course.times(flight.launch)))
