"""Lanes that follow a line, a corridor, or an area that is a winding strip."""

from dataclasses import replace
from math import ceil

import numpy as np
import shapely

from cetsptw_core.geo.lanes.areas import area_lanes, patch_lanes
from cetsptw_core.geo.lanes.pace import Pace
from cetsptw_core.geo.lanes.swath import SLIVER_M, Lane, Swath, extended, part_of, parts_of
from cetsptw_core.geo.plane import Floats
from cetsptw_core.polygons import segmentized

_USED = 0.97  # of a swath's width, at the most. The rest lets a lane cut across gentle bends
_WIDEST_STRIP, _SLIMMEST_STRIP = 6, 8  # in spacings; its length against its width
_MOST_ON_AN_OUTLINE = 3_000


def line_lanes(line: shapely.Geometry, swath: Swath) -> list[Lane]:
    aside = swath.reach * (0.95 if swath.ahead is None else 0.3)
    path = shapely.get_coordinates(line.simplify(aside))
    if swath.ahead is not None:
        block, parts = object(), swath.parted(extended(path, *[max(0.0, -swath.ahead)] * 2), aside)
        return [Lane(swath.stretched(part), block, 0) for part in parts]
    shortened = (
        swath.stretched(extended(path, -share * swath.reach, -share * swath.reach)) for share in (0.95, 0.5)
    )
    covering = (each for each in shortened if swath.cover([Lane(each, None, 0)]).covers(line))
    return [Lane(next(covering, swath.stretched(path)), object(), 0)]


def corridor_lanes(line: shapely.Geometry, width_m: float, swath: Swath, pace: Pace) -> list[Lane]:
    area = line.buffer(width_m / 2, cap_style="flat")
    lanes = _following(line, width_m, area, swath, pace)

    def straight(swath: Swath) -> list[Lane]:
        return [lane for part in parts_of(area, 2) for lane in area_lanes(part, swath, pace)]

    if swath.crossed:
        chord = np.subtract(line.coords[-1], line.coords[0])
        lanes += straight(replace(swath, angle=float(np.arctan2(chord[0], -chord[1])), crossed=False))
    elif len({lane.block for lane in lanes}) > 1:  # it folds over itself, and may be quicker as an area
        lanes = min(lanes, straight(swath), key=pace.toil)
    return lanes


def strip_lanes(area: shapely.Geometry, swath: Swath, pace: Pace) -> list[Lane] | None:
    """Lanes along the middle of an area, if it is long, narrow and bent."""
    width = 2 * area.area / area.length
    is_strip = width < _WIDEST_STRIP * swath.spacing and area.length > 2 * _SLIMMEST_STRIP * width
    if not is_strip or area.area > 0.8 * area.convex_hull.area or (path := _middle(area, width)) is None:
        return None
    line = shapely.linestrings(extended(path, 2 * width, 2 * width))
    reach = shapely.distance(line, shapely.points(shapely.get_coordinates(segmentized(area, width / 2))))
    # Side arms, and perhaps bulges, are left to lanes of their own.
    widths = 2 * np.percentile(reach[reach < 1.5 * np.median(reach)], [90, 100])
    return min((_following(line, each, area, swath, pace) for each in widths), key=pace.toil)


def _middle(area: shapely.Geometry, width: float) -> Floats | None:
    """The longest way along the area's medial axis, short of where that forks into its corners."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    outline = segmentized(area, max(width / 6, area.length / _MOST_ON_AN_OUTLINE))
    places = shapely.multipoints(np.unique(shapely.get_coordinates(outline).round(2), axis=0))
    edges = shapely.get_parts(shapely.voronoi_polygons(places, only_edges=True))
    shapely.prepare(area)
    ends = shapely.get_coordinates(edges[shapely.contains(area, edges)])
    if not len(ends):
        return None
    points, nodes = np.unique(ends.round(3), axis=0, return_inverse=True)
    lengths = np.hypot(*(ends[::2] - ends[1::2]).T) + 1e-9
    graph = coo_array(
        (lengths, tuple(nodes.reshape(-1, 2).T.astype(np.int32))), shape=(len(points),) * 2
    ).tocsr()
    chain = [int(shapely.distance(area.boundary, shapely.points(points)).argmax())]
    for _ in range(2):
        reached, parents = dijkstra(graph, directed=False, indices=chain[0], return_predecessors=True)
        chain = [int(np.nan_to_num(reached, posinf=-1).argmax())]
    while parents[chain[-1]] >= 0:
        chain.append(parents[chain[-1]])
    path = points[chain]
    flown = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
    room = shapely.distance(area.boundary, shapely.points(path))
    kept = np.flatnonzero((room > 0.98 * np.median(room)) | ((flown > width) & (flown < flown[-1] - width)))
    if flown[-1] < 3 * width:
        return None
    return shapely.get_coordinates(shapely.linestrings(path[kept[0] : kept[-1] + 1]).simplify(width / 150))


def _following(
    line: shapely.Geometry, width_m: float, area: shapely.Geometry, swath: Swath, pace: Pace
) -> list[Lane]:
    """Lanes beside a line, and straight ones over whatever of the area they leave."""
    inner_m = max(width_m - 2 * max(0.0, min(swath.edge, swath.sight) - swath.reach), 1e-3)
    count = ceil(inner_m / (_USED * swath.spacing))
    half, block, lanes = inner_m / count / 2, object(), []
    inner = area.buffer(-swath.rim)
    for row in range(count):
        offset = (2 * row + 1 - count) * half
        beside = shapely.line_merge(line.offset_curve(offset, quad_segs=16)) if abs(offset) > 1e-3 else line
        for curve in parts_of(beside, 1):
            path = shapely.get_coordinates(curve.simplify(swath.reach - half))
            own = area.intersection(curve.buffer(half, cap_style="flat"))
            if own.area:
                parts = swath.parted(_trimmed(path, own, inner, swath), max(swath.reach, swath.sight))
                lanes += [Lane(swath.stretched(part), block, row) for part in parts]
    # An end that is a little askew leaves a sliver, which is not worth a lane.
    longer = [lane._replace(path=extended(lane.path, swath.reach / 4, swath.reach / 4)) for lane in lanes]
    lanes, left = min(
        ((each, _left_by(each, area, inner, swath)) for each in (lanes, longer)),
        key=lambda both: len(both[1]),
    )
    plain = replace(swath, crossed=False)
    return lanes + [lane for part in left for lane in patch_lanes(part, area, plain, pace)]


def _left_by(
    lanes: list[Lane], area: shapely.Geometry, inner: shapely.Geometry, swath: Swath
) -> list[shapely.Geometry]:
    if swath.ahead is None:
        return parts_of(area.difference(swath.cover(lanes)), 2)
    # Away from the edge, a lane's photos have the full overlap no farther than it goes.
    short_m = -max(0.0, swath.ahead)
    in_full = swath.cover([lane._replace(path=extended(lane.path, short_m, short_m)) for lane in lanes])
    at_the_edge = swath.cover(lanes, at_a_pinch=True).difference(inner)
    return [part for part in parts_of(area.difference(in_full | at_the_edge), 2) if part.area > SLIVER_M**2]


def _trimmed(path: Floats, own: shapely.Geometry, inner: shapely.Geometry, swath: Swath) -> Floats:
    """No longer than it takes to cover its own part."""
    line, corners = shapely.linestrings(path), shapely.points(shapely.get_coordinates(own))
    flown, aside = shapely.line_locate_point(line, corners), shapely.distance(line, corners)
    if swath.ahead is None:
        beyond = np.sqrt(np.maximum(0, swath.reach**2 - aside**2))
    else:
        beyond = np.where(shapely.dwithin(inner, corners, swath.reach), min(0.0, swath.ahead), swath.ahead)
    first, last = (flown + beyond).min(), (flown - beyond).max()
    if line.is_closed:
        return path
    return part_of(path, min(first, last), max(first, last))
