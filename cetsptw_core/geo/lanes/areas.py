"""Straight lanes over an area, at the quickest angle, and in parts where that pays."""

from collections.abc import Iterator
from itertools import islice
from math import inf, pi

import numpy as np
import shapely
from shapely.ops import split

from cetsptw_core.geo.lanes.pace import Pace
from cetsptw_core.geo.lanes.rows import PATTERN, RULES, try_patterns
from cetsptw_core.geo.lanes.swath import Lane, Swath, parts_of
from cetsptw_core.geo.plane import Floats

_EFFORT = 4e7  # edges times rows, over all the patterns that are tried for one area
_FINALISTS, _CUTS, _DEPTH = 8, 8, 2
_LEAN_TRIES, _MOST_LEAN = 40, 60  # patterns; lanes, beyond which their ends hardly matter
_PROMISING, _WORTH_A_SEAM = 1.12, 0.99
_WIDEST_HOLE = 2.0  # in spacings, that a lane is flown across
_ROUGH, _FINE = 15.0, 2.0  # degrees between the angles tried


def area_lanes(area: shapely.Geometry, swath: Swath, pace: Pace) -> list[Lane]:
    if swath.crossed:
        return _Area(area, area, swath, pace).crossed()
    return _in_parts(area, area, [], swath, pace)


def patch_lanes(gap: shapely.Geometry, whole: shapely.Geometry, swath: Swath, pace: Pace) -> list[Lane]:
    """Over what other lanes leave of an area. Its outline is no edge, where less overlap would do."""
    return _in_parts(whole, gap, [], swath, pace.on_the_way())


def _in_parts(
    whole: shapely.Geometry,
    part: shapely.Geometry,
    others: list[Lane],
    swath: Swath,
    pace: Pace,
    depth: int = _DEPTH,
) -> list[Lane]:
    """The lanes of a part of an area, chosen for the time that they take with the other parts'."""

    def padded(piece: shapely.Geometry) -> _Area:
        if piece is not whole and swath.seam:
            piece = whole.intersection(piece.buffer(swath.seam, quad_segs=4))
        return _Area(piece, whole, swath, pace)

    def seconds(lanes: list[Lane]) -> float:
        return pace.seconds(others + lanes)

    best = padded(part).quickest(others)
    halves = list(_halves(part, swath.spacing)) if depth and swath.angle is None else []
    if not halves:
        return best
    rough = [(padded(one).roughly(), padded(other).roughly(), one, other) for one, other in halves]
    first, second, one, other = min(rough, key=lambda found: seconds(found[0] + found[1]))
    if seconds(first + second) > _PROMISING * seconds(best):
        return best
    first = _in_parts(whole, one, others + second, swath, pace, depth - 1)
    second = _in_parts(whole, other, others + first, swath, pace, depth - 1)
    return first + second if seconds(first + second) < _WORTH_A_SEAM * seconds(best) else best


def _halves(area: shapely.Geometry, spacing: float) -> Iterator[tuple[shapely.Geometry, shapely.Geometry]]:
    """The area cut in two from each of its deepest inward corners, straight on from either side of that."""
    outline = shapely.orient_polygons(shapely.Polygon(area.exterior))
    corners = shapely.get_coordinates(outline.simplify(spacing / 2))[:-1]
    coming, going = corners - np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0) - corners
    inward = coming[:, 0] * going[:, 1] < coming[:, 1] * going[:, 0]
    depths = shapely.distance(outline.convex_hull.exterior, shapely.points(corners)) * inward
    for index in np.argsort(-depths, kind="stable")[: min(_CUTS // 2, (depths > spacing).sum())]:
        for onward in (coming[index], -going[index]):
            ahead = onward / np.hypot(*onward)
            ray = shapely.linestrings(corners[index] + np.outer([0, outline.length], ahead))
            chords = [chord for chord in parts_of(ray.intersection(outline), 1) if chord.length > 0.01]
            if not chords:
                continue
            ends = shapely.get_coordinates(min(chords, key=shapely.Point(corners[index]).distance))[[0, -1]]
            sides = parts_of(split(outline, shapely.linestrings(ends + np.outer([-0.01, 0.01], ahead))), 2)
            smaller = min(sorted(sides, key=lambda side: side.area)[-2:], key=lambda side: side.area)
            pieces = parts_of(area.intersection(smaller), 2), parts_of(area.difference(smaller), 2)
            if all(len(piece) == 1 and piece[0].area > 2 * spacing**2 for piece in pieces):
                yield pieces[0][0], pieces[1][0]


class _Area:
    """All of `whole`, or a part of it."""

    def __init__(self, area: shapely.Geometry, whole: shapely.Geometry, swath: Swath, pace: Pace) -> None:
        self._area, self._whole, self._swath, self._pace = (
            shapely.MultiPolygon(parts_of(area, 2)),
            whole,
            swath,
            pace,
        )
        self._rough_pace = pace if area is whole else pace.on_the_way()
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self._area))]
        self._edges = np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
        edge, ahead = max(swath.edge, swath.reach), inf if swath.ahead is None else swath.ahead
        self._sure = np.array(
            [(swath.reach, edge if area is whole else swath.reach, inf, ahead, swath.least_m)], RULES
        )
        # A photo is much wider than its lane's share, so a lane may leave the corners of that to its
        # neighbours.
        self._lean = (
            np.array([(swath.reach, edge, 1e-3, ahead, swath.least_m)], RULES) if swath.picture else None
        )
        self._rows = 2 * shapely.minimum_bounding_radius(area) / swath.spacing + 3
        self._work = np.zeros((4 * len(self._edges), 4))
        self._lanes = np.zeros((int(area.length / swath.spacing + self._rows) + len(self._edges), 5))
        self._order = np.zeros(len(self._lanes), np.int64)

    def crossed(self) -> list[Lane]:
        layers = [self._tried(self._sure, self._angles(_FINE) + turn) for turn in (0, pi / 2)]
        best = int(np.argmin(sum(layer["seconds"].min(axis=1) for layer in layers)))
        return [
            lane
            for layer in layers
            for lane in self._laid(self._sure, np.sort(layer[best], order="seconds")[0])
        ]

    def roughly(self) -> list[Lane]:
        patterns = self._tried(self._sure, self._angles(_ROUGH), shifts=(0,)).ravel()
        return self._laid(self._sure, patterns[patterns["seconds"].argmin()])

    def quickest(self, beside: list[Lane]) -> list[Lane]:
        """With some other lanes."""
        angles = self._angles(_FINE)
        patterns = np.sort(self._tried(self._sure, angles).ravel(), order="seconds")
        laid = [self._laid(self._sure, pattern) for pattern in patterns[:_FINALISTS]]
        if self._lean is not None and len(laid[0]) < _MOST_LEAN:
            lean = np.sort(self._tried(self._lean, angles).ravel(), order="seconds")[:_LEAN_TRIES]
            tries = (self._laid(self._lean, each) for each in lean[lean["seconds"] < patterns["seconds"][0]])
            inner = self._area.intersection(self._whole.buffer(-self._swath.rim, quad_segs=2))
            laid += islice(
                (lanes for lanes in tries if self._swath.maps(lanes, self._area, inner)), _FINALISTS // 2
            )
        return min(laid, key=lambda lanes: self._pace.seconds(beside + lanes))

    def _angles(self, step: float) -> Floats:
        if self._swath.angle is not None:
            return np.array([self._swath.angle])
        found = []
        for outline in (self._area.convex_hull, self._area.simplify(self._swath.reach / 4)):
            sides = np.diff(shapely.get_coordinates(outline), axis=0)
            longest = sides[np.argsort(-np.hypot(*sides.T), kind="stable")[:6]]
            found.append(np.arctan2(longest[:, 1], longest[:, 0]) % pi)
        affordable = _EFFORT / (6 * self._rows * (len(self._edges) + 300))
        return np.concatenate([*found, np.radians(np.arange(0, 180, max(step, 180 / affordable)))])

    def _tried(self, rules: np.ndarray, angles: Floats, shifts: tuple[int, ...] = (0, -1, 1)) -> np.ndarray:
        """For each angle, every way of placing and joining its rows."""
        spacing = self._swath.spacing
        holes = [ring for part in self._area.geoms for ring in part.interiors]
        has_wide_hole = any(
            2 * shapely.minimum_bounding_radius(hole) > _WIDEST_HOLE * spacing for hole in holes
        )
        has_bays = self._area.convex_hull.area - self._area.area > spacing**2
        bridges = [spacing, inf if not has_wide_hole else _WIDEST_HOLE * spacing][: 1 + has_bays]
        variants = [(shift, bridge) for shift in shifts for bridge in bridges]
        patterns = np.zeros((len(angles), len(variants)), PATTERN)
        patterns["angle"], (patterns["shift"], patterns["bridge"]) = angles[:, None], np.array(variants).T
        self._try(rules, patterns.reshape(-1))
        return patterns

    def _try(self, rules: np.ndarray, patterns: np.ndarray) -> None:
        try_patterns(
            self._edges, rules, self._rough_pace.record, patterns, self._work, self._lanes, self._order
        )

    def _laid(self, rules: np.ndarray, pattern: np.void) -> list[Lane]:
        """Each lane goes on the block of the one beside it in the row before, if no other has."""
        self._try(rules, np.array([pattern]))
        found = self._lanes[: pattern["lanes"]].copy()
        along = np.array([np.cos(pattern["angle"]), np.sin(pattern["angle"])])
        starts, ends, rows = (
            (found[:, :2] @ along).tolist(),
            (found[:, 2:4] @ along).tolist(),
            found[:, 4].astype(int),
        )
        lanes: list[Lane] = []
        last: dict[int, Lane] = {}  # by index, the lanes of the row before that none has followed yet
        for index, row in enumerate(rows.tolist()):
            last = {k: lane for k, lane in last.items() if lane.row >= row - 1}
            beside = {
                k: min(ends[k], ends[index]) - max(starts[k], starts[index]) for k in last if rows[k] < row
            }
            best = max(beside, key=beside.__getitem__, default=None)
            follows = best is not None and beside[best] > -self._swath.spacing
            block = last.pop(best).block if best is not None and follows else object()
            lanes.append(last.setdefault(index, Lane(found[index, :4].reshape(2, 2), block, row)))
        return lanes
