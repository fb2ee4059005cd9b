"""Set a mission out in the plane as a problem for the solver."""

from dataclasses import dataclass
from math import inf

import numpy as np

from cetsptw_core.model import Missed, Mission
from cetsptw_core.motion import GUARD_S
from cetsptw_core.problem.detours import ground_between
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.impossible import impossible_targets
from cetsptw_core.problem.limits import waypoint_budget
from cetsptw_core.problem.sites import Sites, make_sites
from cetsptw_core.solver.problem import Problem
from cetsptw_core.solver.ways.detours import OPEN_AIR

_MUST_STOP_S = 1e-6  # any service time at all tells the solver that a target is not served in passing
_SURVEY_STOP_M = 20.0  # unless stops have a price, the shortest survey zigzags across its lanes


@dataclass(frozen=True)
class Prepared:
    """A mission made ready for the solver, whose targets are the sites, in the same order."""

    geography: Geography
    sites: Sites
    problem: Problem
    impossible: tuple[Missed, ...]


def prepare(geography: Geography, until_s: float = inf) -> Prepared:
    """Zones that come into force later than `until_s` after the start are left out."""
    hopeless = impossible_targets(geography)
    sites, unreachable = make_sites(geography, {missed.target for missed in hopeless}, until_s)
    return Prepared(geography, sites, _problem(geography, sites), (*hopeless, *unreachable))


def _problem(geography: Geography, sites: Sites) -> Problem:
    mission: Mission = geography.mission
    settings, motion = mission.settings, geography.motion
    highest = geography.cruise_height(settings.drones)
    ground = OPEN_AIR
    if len(sites.target) and (geography.terrain or sites.broad_airspace.has_walls):
        places = np.vstack([sites.centres, geography.home, geography.landing])
        ground = ground_between(geography, sites.broad_airspace, places)
    # A point that may have to be waited for is counted as a stop; the flight passes it if it can.
    waits = sites.is_point & (sites.ready > 0)
    ready, stops = sites.ready, waits | sites.needs_stop
    if motion.passes:
        # A point that has to be waited for is left slowly. That time is lost only if it is waited for.
        ready = np.where(waits & ~sites.needs_stop, np.minimum(ready + motion.stop_s / 2, sites.due), ready)
        stops = sites.needs_stop
    return Problem(
        centres=sites.centres,
        radii=sites.radii,
        ready=ready,
        due=sites.due,
        service=np.maximum(sites.service, stops * _MUST_STOP_S),
        priority=sites.priority,
        home=geography.home,
        landing=geography.landing,
        horizon=mission.seconds_at(settings.land_by) - 1 if settings.land_by else inf,
        speed=motion.speed,
        max_speed=motion.max_speed,
        wind=motion.wind,
        stop_s=motion.stop_s,
        turn_s=np.array(motion.turn_s if motion.passes else []),
        hop_s=motion.hop_s,
        stop_price=0.0 if sites.is_point.all() or settings.objective == "time" else _SURVEY_STOP_M,
        takeoff_s=motion.firmware.take_off_s(highest),
        landing_s=motion.firmware.landing_s(highest),
        endurance=(mission.endurance_s or inf) - 1,
        max_stops=waypoint_budget(mission) - 3 if settings.method == "search" else inf,
        turnaround=mission.aircraft.swap_s + 1,
        drones=settings.drones,
        stagger=motion.firmware.take_off_s(highest) + GUARD_S + 1,
        minimise_time=settings.objective == "time",
        ground=ground,
        stand_offs=sites.stand_offs if sites.stand_offs.any() else None,
    )
