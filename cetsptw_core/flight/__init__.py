"""From the solver's route to flights that an aircraft can fly.

The solver estimates detours, slopes and drones waiting for each other. Where the real timing then breaks a
limit, that limit is tightened and the search goes on from the same route.
"""

from itertools import islice

from cetsptw_core.flight.faults import Faults, find_faults, tightened
from cetsptw_core.flight.near_zones import shorten_near_zones
from cetsptw_core.flight.overruns import within_batteries
from cetsptw_core.flight.repair import repaired, reshared
from cetsptw_core.flight.roster import eased, rosters
from cetsptw_core.flight.track import Flight, least_apart
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.problem import Problem, Route, without

_CAUTION_S = (0.5, 2, 2, 5, 5, 15, 40, 90)  # added to each tightening in turn
_TRIES_BY_SORTIE = 4


def fly(prepared: Prepared, route: Route, budget: Budget) -> list[Flight]:
    """Flights that keep every limit. As a last resort, targets are left out."""
    problem = prepared.problem
    flown = _best_roster(prepared, route)
    can_repair = prepared.geography.mission.settings.method == "search"
    for tries, caution in enumerate(_CAUTION_S if can_repair else ()):
        if only_batteries := _only_batteries(problem, flown):
            route = within_batteries(prepared, problem, flown, budget)
            flown = _best_roster(prepared, route)
        if not any(flown):
            break
        by_sortie = tries < _TRIES_BY_SORTIE
        problem = tightened(problem, flown, caution, by_sortie=by_sortie)
        if only_batteries and by_sortie:
            route = reshared(problem, route, budget)
        else:
            route = repaired(problem, route, flown, budget)
        flown = _best_roster(prepared, route)
    while any(flown):
        route = without(route, next(filter(None, flown)).to_drop())
        flown = _best_roster(prepared, route)
    if route and (prepared.sites.regions or prepared.sites.broad_airspace.has_walls):
        shorter = _best_roster(prepared, shorten_near_zones(prepared, route, lambda: budget.spent))
        if not any(shorter) and not (problem.minimise_time and _finish(shorter) > _finish(flown)):
            flown = shorter
    return _at_ease(prepared, [faults.flight for faults in flown])


def _only_batteries(problem: Problem, flown: list[Faults]) -> bool:
    """Whether several sorties have no windows to keep, and all those at fault overrun."""
    overrun = [faults.battery > 0 for faults in flown if faults]
    return len(flown) > 1 and not problem.has_windows and bool(overrun) and all(overrun)


def _at_ease(prepared: Prepared, flights: list[Flight]) -> list[Flight]:
    """With the visits away from the ends of their windows, unless that breaks something."""
    if not flights or not prepared.sites.ready.any():
        return flights
    again = eased(prepared, flights)
    later = max(f.landing for f in again) > max(f.landing for f in flights) + 0.01
    closer = least_apart(again) < min(least_apart(flights), prepared.geography.mission.safe_distance_m)
    if closer or (later and prepared.problem.minimise_time) or any(find_faults(prepared, f) for f in again):
        return flights
    return again


def _best_roster(prepared: Prepared, route: Route) -> list[Faults]:
    options = ([find_faults(prepared, flight) for flight in roster] for roster in rosters(prepared, route))
    tried = list(islice(options, 2))
    while all(map(any, tried)) and (another := next(options, None)):
        tried.append(another)
    return min(tried, key=lambda flown: (sum(map(bool, flown)), 0 if any(flown) else _finish(flown)))


def _finish(flown: list[Faults]) -> float:
    return max((faults.flight.landing for faults in flown), default=0.0)
