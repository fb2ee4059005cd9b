"""Set a mission out in the plane as a problem for the solver."""

from dataclasses import dataclass
from math import inf

import numpy as np

from cetsptw_core.geo.lanes.swath import length_of
from cetsptw_core.model import Missed, Mission
from cetsptw_core.motion import GUARD_S
from cetsptw_core.problem.detours import ground_between, posts_of, weighs_slopes
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.impossible import impossible_targets
from cetsptw_core.problem.limits import waypoint_budget
from cetsptw_core.problem.pads import pads_for
from cetsptw_core.problem.sites import Sites, make_sites
from cetsptw_core.problem.surveys import seconds_along
from cetsptw_core.solver.problem import LANE, Problem
from cetsptw_core.solver.ways.detours import OPEN_AIR

_MUST_STOP_S = 1e-6  # any service time at all tells the solver that a target is not served in passing
_SPARE_IF_WAITING_S = 3  # of a battery: a launch on a whole second, and a wait, take a little more
_WIDE = 20  # in the times that a stop costs
_LEAST_JUMP = 4  # in spacings, the length that it is worth flying to keep to a pattern


@dataclass(frozen=True)
class Prepared:
    """A mission made ready for the solver, whose targets are the sites, in the same order."""

    geography: Geography
    sites: Sites
    problem: Problem
    impossible: tuple[Missed, ...]


def prepare(geography: Geography, until_s: float = inf) -> Prepared:
    """Zones that come into force later than `until_s` after the start are left out."""
    aside = geography.mission.set_aside
    hopeless = [missed for missed in impossible_targets(geography) if missed.target not in aside]
    sites, unreachable = make_sites(geography, aside | {missed.target for missed in hopeless}, until_s)
    return Prepared(geography, sites, _problem(geography, sites), (*hopeless, *unreachable))


def _problem(geography: Geography, sites: Sites) -> Problem:
    mission: Mission = geography.mission
    settings, motion = mission.settings, geography.motion
    highest = geography.cruise_height(settings.drones)
    ground, lanes = OPEN_AIR, _lanes(geography, sites)
    own_s = np.zeros(len(sites.target)) if lanes is None else lanes["seconds"].max(axis=1)
    if len(sites.target) and (weighs_slopes(mission) or sites.broad_airspace.has_walls):
        places = np.vstack(
            [
                sites.centres,
                geography.home,
                geography.landing,
                geography.pads,
                *(s.path for s in sites.stretches.values()),
            ]
        )
        ground = ground_between(geography, sites.broad_airspace, places, float(sites.radii.max(initial=0)))
    # A point that has to be waited for is left slowly. That time is lost only if it is waited for. Where the
    # aircraft stops at its turns, a narrow window has no room for that guess, and is counted as a stop.
    waits = sites.is_point & (sites.ready > 0) & ~sites.needs_stop
    is_wide = (sites.due - sites.ready > _WIDE * motion.stop_s) & (settings.method == "search")
    stops = sites.needs_stop | (waits & ~is_wide & (not motion.passes))
    ready = np.where(waits & ~stops, np.minimum(sites.ready + motion.stop_s / 2, sites.due), sites.ready)
    too_long = (own_s > 0) & (sites.due - own_s < ready)  # for its window, so that it is late at any time
    return Problem(
        centres=sites.centres,
        radii=sites.radii,
        ready=np.where(too_long, 0.0, ready),
        due=np.where(too_long, -1.0, sites.due - own_s),
        service=np.maximum(np.maximum(sites.service, own_s), stops * _MUST_STOP_S),
        priority=sites.priority,
        home=geography.home,
        landing=geography.landing,
        opens=geography.opens_s,
        horizon=geography.closes_s - 1,
        speed=motion.speed,
        max_speed=motion.max_speed,
        wind=motion.wind,
        stop_s=motion.stop_s,
        turn_s=np.array(motion.turn_s if motion.passes else []),
        braking_s=motion.braking_s,
        hop_s=motion.hop_s,
        lanes=lanes,
        pads=pads_for(geography, sites),
        takeoff_s=motion.firmware.take_off_s(highest),
        landing_s=motion.firmware.landing_s(highest),
        endurance=(mission.endurance_s or inf) - (_SPARE_IF_WAITING_S if ready.any() else 1),
        max_stops=waypoint_budget(mission) - 3 if settings.method == "search" else inf,
        turnaround=mission.aircraft.swap_s + 1,
        drones=settings.drones,
        stagger=motion.firmware.take_off_s(highest) + GUARD_S + 1,
        minimise_time=settings.objective == "time",
        ground=ground,
        posts=posts_of(sites.small_walls),
        swerve_s=motion.swerve_s,
    )


def _lanes(geography: Geography, sites: Sites) -> np.ndarray | None:
    if not sites.stretches:
        return None
    lanes, blocks = np.zeros(len(sites.target), LANE), dict[object, int]()
    lanes["far"], lanes["group"] = sites.centres, sites.target
    for site, stretch in sites.stretches.items():
        lane, path, top_ms = lanes[site], stretch.path, stretch.top_ms
        lane["far"], lane["length"], lane["row"] = path[-1], length_of(path), stretch.row
        lane["block"], lane["stops"] = blocks.setdefault(stretch.block, len(blocks) + 1), len(path) - 1
        lane["price"] = 0.0 if stretch.is_orbit else max(_LEAST_JUMP * stretch.spacing, lane["length"] / 2)
        for way, flown in enumerate((path, path[::-1])):
            lane["seconds"][way] = seconds_along(geography.motion, flown, top_ms, stopping=stretch.is_orbit)
            lane["seconds"][way] += sites.service[site] * len(path) + _MUST_STOP_S
    # One price for a whole block, so that none of its lanes is a cheaper way in.
    prices = np.bincount(lanes["block"], lanes["price"]) / np.maximum(1, np.bincount(lanes["block"]))
    lanes["price"] = prices[lanes["block"]]
    return lanes
