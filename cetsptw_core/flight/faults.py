"""Where the flight as really timed breaks a limit that the solver's simpler model kept, and the remedy."""

from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import numpy as np

from cetsptw_core.flight.points import hit_distances
from cetsptw_core.flight.track import Flight
from cetsptw_core.problem import Prepared
from cetsptw_core.problem.limits import waypoint_budget
from cetsptw_core.solver.problem import Integers, Problem, Route
from cetsptw_core.solver.timetable import timetables

_ROUNDING = 1e-4


@dataclass(frozen=True)
class Faults:
    """Of one flight. Each figure is by how much the limit is broken."""

    flight: Flight
    late: dict[int, float] = field(default_factory=dict)  # by site
    far: dict[int, float] = field(default_factory=dict)
    hidden: tuple[int, ...] = ()  # sites, on whose account it goes out of sight of its launch site
    battery: float = 0.0
    landing: float = 0.0
    waypoints: float = 0.0

    def __bool__(self) -> bool:
        return bool(
            self.late or self.far or self.hidden or max(self.battery, self.landing, self.waypoints) > 0
        )

    def to_drop(self) -> Integers:
        """Sites whose loss would help: the first at fault, or else those at the end."""
        order = self.flight.course.tour.order
        return np.array(
            [*self.far, *self.hidden, *list(self.late)[:1]] or order[-1 - len(order) // 50 :], np.int64
        )


def find_faults(prepared: Prepared, flight: Flight) -> Faults:
    mission, sites, points = prepared.geography.mission, prepared.sites, flight.course.points
    hits = [hit for point in points for hit in point.served if sites.is_point[hit.site]]
    far = {}
    in_3d = (hit for hit in hits if mission.slant_span(mission.targets[sites.target[hit.site]]))
    if mission.follows_terrain and (measured := list(in_3d)):
        for hit, distance in zip(measured, hit_distances(prepared, measured), strict=True):
            if (beyond := distance - mission.range_of(mission.targets[sites.target[hit.site]])) > 0:
                far[hit.site] = beyond
    photos = sum(mission.action_of(mission.targets[sites.target[hit.site]]) != "pass" for hit in hits)
    lateness = ((hit.site, time - sites.due[hit.site]) for hit, time in flight.times.service.items())
    return Faults(
        flight,
        late={site: late for site, late in lateness if late > _ROUNDING},
        far=far,
        battery=flight.landing - flight.launch - (mission.endurance_s or inf),
        landing=flight.landing - prepared.geography.closes_s,
        hidden=_hidden(prepared, flight),
        waypoints=len(points)
        - waypoint_budget(mission, photos, len({p.run for p in points if p.run and p.run.every_m})),
    )


def _hidden(prepared: Prepared, flight: Flight) -> tuple[int, ...]:
    """For each waypoint that is too far, the farther of the sites before and after it."""
    points, found = flight.course.points, set()
    away = np.hypot(*(np.array([point.xy for point in points]) - points[0].xy).T)
    for index in np.flatnonzero(away > (prepared.sites.walls.sight or inf) + 0.02):
        before = [hit for point in points[:index] for hit in (*point.served, *point.passed)] + points[
            index
        ].served
        after = [hit for point in points[index:] for hit in (*point.served, *point.passed)]
        beside = [hit.site for hit in (*before[-1:], *after[:1])]
        found.add(max(beside, key=lambda site: np.hypot(*(prepared.sites.middles[site] - points[0].xy))))
    return tuple(sorted(found))


def route_of(flown: list[Faults]) -> Route:
    """With each tour given to the drone that really flies it."""
    return tuple(replace(f.flight.course.tour, drone=f.flight.course.drone - 1) for f in flown)


def tightened(problem: Problem, faults: list[Faults], caution: float, *, by_sortie: bool) -> Problem:
    """The problem with each broken limit moved to where the solver's model would have had to be.

    With `by_sortie`, a battery that runs out shortens no other: each sortie's own targets bear its error.
    """
    by_drone = sorted(
        faults, key=lambda fault: (0 if problem.pads else fault.flight.course.drone, fault.flight.launch)
    )
    route = route_of(by_drone)
    due, radii = problem.due.copy(), problem.radii.copy()
    endurance, horizon, max_stops = problem.endurance, problem.horizon, problem.max_stops
    delays = np.zeros(problem.size) if problem.delays is None else problem.delays.copy()
    by_sortie = by_sortie and len(faults) > 1 and any(fault.battery > 0 for fault in faults)
    pads = problem.pads and replace(problem.pads, serves=problem.pads.serves.copy())
    for fault, tour, table in zip(by_drone, route, timetables(problem, route), strict=True):
        arrivals = dict(zip(tour.order.tolist(), table.arrivals, strict=True))
        for site, late in fault.late.items():
            due[site] = min(due[site], arrivals[site] - late) - caution
        radii[list(fault.far)] /= 2
        if pads:
            pads.serves[list(fault.hidden), tour.pad] = False
        if by_sortie:
            needs = endurance + fault.battery + caution if fault.battery > 0 else fault.flight.course.duration
            delays[tour.order] += max(0.0, needs - table.duration) / len(tour.order)
        elif fault.battery > 0:
            endurance = min(endurance, table.duration - fault.battery - caution)
        if fault.landing > 0:
            horizon = min(horizon, table.landed - fault.landing - caution)
        if fault.waypoints > 0:
            max_stops = min(max_stops, table.stops - fault.waypoints)
    limits: dict[str, Any] = {
        "endurance": float(endurance),
        "horizon": float(horizon),
        "max_stops": float(max_stops),
    }
    return replace(
        problem,
        ready=np.minimum(problem.ready, np.maximum(due, 0)),
        due=due,
        radii=radii,
        pads=pads,
        delays=delays,
        **limits,
    )
