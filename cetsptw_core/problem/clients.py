"""The clients, which are the things that the solver puts in order.

A point target gives one client, a disk that is cut to the free airspace. A line or an area gives a client for
each lane, and an orbit gives one for its whole ring.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from cetsptw_core.geo.plane import Floats
from cetsptw_core.model import Missed
from cetsptw_core.problem.airspace import Airspace
from cetsptw_core.problem.disks import cut_to_airspace, in_reach, is_broad, nearest_free, side_seen_from
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.surveys import Stretch, Survey, orbit_of, surveys_of
from cetsptw_core.problem.walls import Walls
from cetsptw_core.solver.problem import Integers

SLACK_M = 0.01  # off each radius, so that a point can be moved onto a leg or a neighbour and stay in range


@dataclass(frozen=True)
class Clients:
    """Arrays with a row for each client. Disks come first. A lane or an orbit stands as its first point."""

    target: Integers
    is_point: np.ndarray  # whether the target is a point, as that of an orbit is
    stretches: dict[int, Stretch]
    lonlat: Floats
    aims: Floats  # where the camera looks: the target itself, if `lonlat` has been moved off it
    middles: Floats  # `lonlat` in the plane
    reach: Floats  # served from anywhere this close to the middle
    centres: Floats  # the solver's disk, which is the largest in `broad_airspace` within that reach
    radii: Floats
    ready: Floats
    due: Floats
    service: Floats  # at each of its waypoints
    needs_stop: np.ndarray  # for its service, or because its range has no room for a cut corner
    priority: Floats
    regions: dict[int, shapely.Geometry]  # all of that airspace within reach, where the disk had to be cut
    mapped_m2: float
    walls: Walls
    broad_airspace: Airspace  # as the solver has it: without the `small_walls`
    small_walls: np.ndarray  # polygons that a flight only swerves round

    @property
    def airspace(self) -> Airspace:
        return self.walls.airspace


def make_clients(geography: Geography, skipped: set[int], until_s: float) -> tuple[Clients, list[Missed]]:
    """The clients of all targets but those skipped, and the targets that cannot be wholly reached."""
    mission, plane = geography.mission, geography.plane
    wanted = [index for index in range(len(mission.targets)) if index not in skipped]
    points = np.array([index for index in wanted if mission.targets[index].is_point], np.int64)
    aims = shapely.get_coordinates([mission.targets[index].geometry for index in points])
    surveys = surveys_of(geography, [index for index in wanted if not mission.targets[index].is_point])
    places = plane.project(aims)
    outline = [(places, geography.reach[points])]
    for survey in surveys.values():
        corners = shapely.get_coordinates(survey.whole)
        outline.append((corners, np.full(len(corners), survey.swath.spacing + survey.swath.sight)))
    corners, radii = map(np.concatenate, zip(*outline, strict=True))
    walls = Walls(geography, corners, radii, until_s)
    is_orbit = np.array([mission.action_of(mission.targets[index]) == "orbit" for index in points], bool)
    stretches, missed = _stretches(geography, walls, surveys, points[is_orbit].tolist())

    target = np.append(points[~is_orbit], [each.target for each in stretches]).astype(np.int64)
    disks, starts = len(target) - len(stretches), np.reshape([each.path[0] for each in stretches], (-1, 2))
    lonlat = np.vstack([aims[~is_orbit], plane.unproject(starts)])
    middles = np.vstack([places[~is_orbit], starts])
    is_disk, is_point = np.arange(len(target)) < disks, np.isin(target, points)
    reach, aims = np.where(is_disk, geography.reach[target], 0.0), lonlat.copy()
    aims[is_point] = shapely.get_coordinates([mission.targets[index].geometry for index in target[is_point]])
    aimed_at = np.vstack([middles[:disks], plane.project(aims[disks:])])
    kept, unseen = ~is_disk | in_reach(walls.airspace, middles, reach - SLACK_M), {}
    for client, index in enumerate(target[:disks].tolist()):
        if kept[client] and (bearing := geography.side_to_serve(index)) is not None:
            if side := side_seen_from(geography, walls.airspace, aims[client], reach[client], bearing):
                middles[client], reach[client] = side
                lonlat[client] = plane.unproject(middles[client])[0]
            else:
                kept[client], unseen[index] = False, bearing
        if kept[client] and (pin := mission.targets[index].pinned_at):
            wanted = plane.project(np.array([pin.lon, pin.lat]))[0]
            middles[client], reach[client] = (
                nearest_free(walls.airspace, middles[client], reach[client] - SLACK_M, wanted),
                0.0,
            )
            lonlat[client] = plane.unproject(middles[client])[0]
    sizes = np.append(
        geography.reach[target[:disks]], [each.spacing or geography.reach[each.target] for each in stretches]
    )
    are_broad = is_broad(walls.airspace.polygons, aimed_at, sizes)
    broad = walls.airspace.with_only(are_broad)
    centres, radii, regions = cut_to_airspace(middles, np.maximum(0, reach - SLACK_M), broad, kept)
    kept &= np.isfinite(radii)
    lost = dict(zip(target[~kept].tolist(), middles[~kept], strict=True))
    missed += [_unreachable(geography, index, walls, middle, unseen) for index, middle in lost.items()]
    facts = [
        (*window, mission.service_of(t), t.priority, t.is_point and mission.range_of(t) < mission.margin_m)
        for t, window in zip(mission.targets, geography.windows, strict=True)
    ]
    ready, due, service, priority, narrow = np.array(facts)[target[kept]].T.copy()
    renumbered = np.cumsum(kept) - 1
    return Clients(
        target=target[kept],
        is_point=is_point[kept],
        stretches={
            int(renumbered[client]): each for client, each in enumerate(stretches, disks) if kept[client]
        },
        lonlat=lonlat[kept],
        aims=aims[kept],
        middles=middles[kept],
        reach=reach[kept],
        centres=centres[kept],
        radii=radii[kept],
        ready=ready,
        due=due,
        service=service,
        needs_stop=(service > 0) | (narrow > 0) | (is_disk & (radii == 0))[kept],
        priority=priority / np.bincount(target)[target[kept]],
        regions={int(renumbered[client]): region for client, region in regions.items()},
        mapped_m2=sum(survey.whole.area for survey in surveys.values() if survey.exposure),
        walls=walls,
        broad_airspace=broad,
        small_walls=walls.airspace.polygons[~are_broad],
    ), missed


def _stretches(
    geography: Geography, walls: Walls, surveys: dict[int, Survey], orbits: list[int]
) -> tuple[list[Stretch], list[Missed]]:
    mission, found, missed = geography.mission, [], []
    for index, survey in surveys.items():
        stretches, left = survey.stretches(walls.airspace, alone=len(mission.targets) == 1)
        found += stretches
        if not (left.is_empty and stretches):
            blocked = left.difference(walls.airspace.free)
            place = next(
                each for each in (blocked, left, survey.whole) if not each.is_empty
            ).representative_point()
            missed.append(_unreachable(geography, index, walls, np.array(place.coords[0]), {}))
    for index in orbits:
        orbit, shots = orbit_of(geography, index, walls.airspace), mission.settings.shots
        found += [orbit] if orbit else []
        if blocked := shots - (len(orbit.path) if orbit else 0):
            reason = f"{blocked} of the {shots} photos of its orbit have no free airspace to be taken from"
            missed.append(Missed(target=index, reason=f"{reason}; raise its range", proved=False))
    return found, missed


def _unreachable(
    geography: Geography, index: int, walls: Walls, middle: Floats, unseen: dict[int, float]
) -> Missed:
    if index in unseen:
        reason = (
            f"no free airspace is in its range on the side of {unseen[index]:g}°; raise its range, or "
            "change look_from"
        )
        return Missed(target=index, reason=reason, proved=True)
    is_point, obstacle = geography.mission.targets[index].is_point, walls.obstacle(middle)
    maps = geography.mission.action_of(geography.mission.targets[index]) == "map"
    beyond = "no photo from free airspace shows it" if maps else "its range does not reach free airspace"
    reason = f"{'' if is_point else 'part of it is '}{obstacle}, and {beyond}"
    return Missed(target=index, reason=reason, proved=is_point)
