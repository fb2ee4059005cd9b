"""The disks to be visited: one for a point, many for a line or polygon, each cut to the free airspace."""

from dataclasses import dataclass

import numpy as np
import shapely

from cetsptw_core.errors import InputError
from cetsptw_core.geo import survey
from cetsptw_core.geo.plane import Floats
from cetsptw_core.model import Missed
from cetsptw_core.problem.airspace import Airspace
from cetsptw_core.problem.disks import cut_to_airspace, in_reach, is_broad, side_seen_from
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.walls import Walls
from cetsptw_core.solver.problem import Integers

MOST_SURVEY_DISKS = 50_000
SLACK_M = 0.01  # off each radius, so that a point can be moved onto a leg or a neighbour and stay in range
SHAPE_ERROR_M = 0.05


@dataclass(frozen=True)
class Sites:
    """Arrays with one row a site."""

    target: Integers
    is_point: np.ndarray
    lonlat: Floats  # of the target, or of the middle of a piece of it
    aims: Floats  # the same, unless it is to be seen from one side: `lonlat` is then the middle of that
    middles: Floats  # `lonlat` in the plane
    reach: Floats  # served from anywhere this close to the middle
    pieces: survey.Shapes  # of a line or polygon; None for a point
    centres: Floats  # the solver's disk, which is the largest in `broad_airspace` within that reach
    radii: Floats
    ready: Floats
    due: Floats
    service: Floats
    needs_stop: np.ndarray  # for its service, or because its range has no room for a cut corner
    priority: Floats
    regions: dict[int, shapely.Geometry]  # all of that airspace within reach, where the disk had to be cut
    stand_offs: Floats  # of a point's own wall, where the solver knows no more of it than that
    walls: Walls
    broad_airspace: Airspace  # as the solver has it: without the walls that a flight only swerves round

    @property
    def airspace(self) -> Airspace:
        return self.walls.airspace


def make_sites(geography: Geography, skipped: set[int], until_s: float) -> tuple[Sites, list[Missed]]:
    """The sites of all targets but those skipped, and the targets that cannot be wholly reached."""
    mission, plane = geography.mission, geography.plane
    wanted = [index for index in range(len(mission.targets)) if index not in skipped]
    points = np.array([index for index in wanted if mission.targets[index].is_point], np.int64)
    point_lonlat = shapely.get_coordinates([mission.targets[index].geometry for index in points])
    blocks = [(points, plane.project(point_lonlat), geography.reach[points], np.full(len(points), None))]
    surveys = _survey_pieces(geography, [index for index in wanted if not mission.targets[index].is_point])
    outline = [blocks[0][1:3]] + [
        (shapely.get_coordinates(parts), reach) for parts, reach in surveys.values()
    ]
    walls = Walls(
        geography,
        np.vstack([xy for xy, _ in outline]),
        np.concatenate([np.broadcast_to(r, len(xy)) for xy, r in outline]),
        until_s,
    )
    free = walls.airspace.free
    for index, (parts, width) in surveys.items():
        parts = _finer_near_zones(parts, width, free)
        blocks.append((np.full(len(parts), index), *survey.disks(parts, width), parts))
    target, middles, reach, pieces = (np.concatenate(column) for column in zip(*blocks, strict=True))
    lonlat = np.vstack([point_lonlat, plane.unproject(middles[len(points) :])])
    aims, kept, unseen = lonlat.copy(), in_reach(walls.airspace, middles, reach - SLACK_M), {}
    for site, index in enumerate(points.tolist()):
        if kept[site] and (bearing := mission.targets[index].look_from) is not None:
            if side := side_seen_from(geography, walls.airspace, aims[site], reach[site], bearing):
                middles[site], reach[site] = side
                lonlat[site] = plane.unproject(middles[site])[0]
            else:
                kept[site], unseen[index] = False, bearing
    broad = walls.airspace.with_only(
        is_broad(walls.airspace.polygons, plane.project(aims), geography.reach[target])
    )
    centres, radii, regions = cut_to_airspace(middles, np.maximum(0, reach - SLACK_M), broad, kept)
    kept &= np.isfinite(radii)
    lost = dict(zip(target[~kept].tolist(), middles[~kept], strict=True))
    missed = [_unreachable(geography, index, walls, middle, unseen) for index, middle in lost.items()]
    stand_offs = np.where(
        geography.stand_offs[target] > 0, geography.stand_offs[target] + mission.margin_m, 0
    )
    stand_offs[(np.arange(len(target)) >= len(points)) | (centres != plane.project(aims)).any(axis=1)] = 0

    facts = [
        (*window, mission.service_of(t), t.priority, t.is_point and mission.range_of(t) < mission.margin_m)
        for t, window in zip(mission.targets, geography.windows, strict=True)
    ]
    ready, due, service, priority, narrow = np.array(facts)[target[kept]].T.copy()
    is_point = (np.arange(len(target)) < len(points))[kept]
    renumbered = np.cumsum(kept) - 1
    return Sites(
        target=target[kept],
        is_point=is_point,
        lonlat=lonlat[kept],
        aims=aims[kept],
        middles=middles[kept],
        reach=reach[kept],
        pieces=pieces[kept],
        centres=centres[kept],
        radii=radii[kept],
        ready=ready,
        due=due,
        service=service,
        needs_stop=(service > 0) | (narrow > 0) | (is_point & (radii[kept] == 0)),
        priority=priority / np.bincount(target)[target[kept]],
        regions={int(renumbered[site]): region for site, region in regions.items()},
        stand_offs=stand_offs[kept],
        walls=walls,
        broad_airspace=broad,
    ), missed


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
    reason = f"{'' if is_point else 'part of it is '}{obstacle}, and its range does not reach free airspace"
    # A finer cut of a line or polygon might have been served from outside.
    return Missed(target=index, reason=reason, proved=is_point)


def _survey_pieces(geography: Geography, indices: list[int]) -> dict[int, tuple[survey.Shapes, float]]:
    found, total = {}, 0.0
    for index in indices:
        target = geography.mission.targets[index]
        shape = geography.plane.project_shape(target.geometry)
        if shape.is_empty:  # smaller than the plane's millimetre
            shape = shapely.Point(geography.plane.project(shapely.get_coordinates(target.geometry))[0])
        reach = geography.reach[index] - SHAPE_ERROR_M
        total += survey.count_pieces(shape, reach)
        if total > MOST_SURVEY_DISKS:
            raise InputError(
                f"Target {target.name!r}: with it, the surveys would take about {total:,.0f} disks, "
                f"and the limit is {MOST_SURVEY_DISKS:,}. Raise its range, or plan it in parts."
            )
        found[index] = survey.pieces(shape, reach), reach
    return found


def _finer_near_zones(parts: survey.Shapes, reach: float, free: shapely.Geometry) -> survey.Shapes:
    """A piece whose disk lies in a zone is cut smaller, to be served from farther off."""
    for _ in range(3):
        middles, radii = survey.disks(parts, reach)
        blocked = ~shapely.dwithin(free, shapely.points(middles), 0.8 * radii) & shapely.dwithin(
            free, parts, reach
        )
        if not blocked.any():
            break
        parts = np.concatenate([parts[~blocked], survey.quartered(parts[blocked])])
    return parts
