"""What a lane covers."""

from dataclasses import dataclass
from math import cos, hypot, sin
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from cetsptw_core.geo.plane import Floats
from cetsptw_core.polygons import segmentized

SLIVER_M = 0.02  # what is left out by less is only rounding, which every reach allows for
_LEAST_RUN_ON_M = 1.0  # lanes that meet end to end are flown as one
_WEAK = 0.006  # the share of an area that lean lanes may leave in under four photos


class Lane(NamedTuple):
    path: Floats
    block: object  # lanes of one block lie side by side...
    row: int  # ...in this order


class Picture(NamedTuple):
    """A photo on the ground, and the greatest distance to the next."""

    across: float
    along: float
    base: float
    least: float  # the shortest lane

    def ahead(self, photos: int) -> float:
        """How far beyond a lane's end that many show the ground. The last may be half a step short of it."""
        return self.along / 2 - (photos - 0.5) * self.base - 0.1

    @property
    def needed(self) -> int:
        """Of one lane's photos, for each spot."""
        return 1 + (2 * self.base <= self.along)

    def rounds(self, turn: float, aside: float, photos: int) -> bool:
        """Whether that many show the ground so far outside a bend, wherever they happen to fall.

        A trigger measures the straight line from the last photo, so it skips more of a bend than of a leg.
        """
        half = min(turn, 3.0) / 2
        return self.base / cos(half) + (photos - 1) * self.base + 2 * aside * sin(half) <= self.along


@dataclass(frozen=True)
class Swath:
    """A sensor reaches as far in every direction. A camera's pictures are rectangles."""

    reach: float  # half the greatest spacing of lanes
    picture: Picture | None = None
    angle: float | None = None  # of straight lanes, in radians from east, if it is not free
    crossed: bool = False  # an area is covered twice, at right angles

    @property
    def spacing(self) -> float:
        return 2 * self.reach

    @property
    def least_m(self) -> float:
        """The shortest lane."""
        return self.picture.least if self.picture else 1.0

    @property
    def ahead(self) -> float | None:
        """How far beyond its ends a lane of photos covers, which may be below 0."""
        return min(self.picture.ahead(self.picture.needed), self.picture.base / 4) if self.picture else None

    @property
    def edge(self) -> float:
        """How far inside an area its outermost lanes may lie, so that the next still show its edge."""
        return min(self.spacing, self.picture.across / 2 - self.spacing) if self.picture else 0.0

    @property
    def sight(self) -> float:
        """How far to its side a lane of any shape covers what cannot be flown over."""
        if not self.picture:
            return 0.0
        return 0.9 * min(
            self.picture.across / 2, self.picture.along / 2 - (self.picture.needed - 1) * self.picture.base
        )

    @property
    def seam(self) -> float:
        """By which two patterns overlap where they meet."""
        return 0.75 * self.picture.base if self.picture else 0.0

    @property
    def rim(self) -> float:
        """Farther than this inside an area, its photos have the full overlap."""
        return hypot(self.spacing, self.picture.base) if self.picture else 0.0

    def maps(self, lanes: list[Lane], area: shapely.Geometry, inner: shapely.Geometry) -> bool:
        """Whether parallel lanes show an area twice, nearly all of it four times, and `inner` in full."""
        if not (lanes and (picture := self.picture)):
            return False
        ends = np.array([lane.path for lane in lanes])
        along = (ends[0, 1] - ends[0, 0]) / length_of(ends[0])
        turned = np.array([along, [-along[1], along[0]]]).T
        (west, y), (east, _) = (ends @ turned).transpose(1, 2, 0)
        places, within = (
            shapely.get_coordinates(segmentized(each, self.reach / 4)) @ turned for each in (area, inner)
        )

        def seen(at: Floats, half_width: float, ahead: float) -> np.ndarray:
            return np.asarray(
                (abs(at[:, 1:] - y) <= half_width) & (at[:, :1] >= west - ahead) & (at[:, :1] <= east + ahead)
            )

        # Gaps open from the outline inwards, so that is where to look.
        photos, beside = (
            range(1, min(4, int(picture.along / picture.base)) + 1),
            picture.across / 2 - self.reach / 8,
        )
        counts = np.sum(
            [seen(places, beside, picture.ahead(n) - self.reach / 8) for n in photos], axis=(0, 2)
        )
        weak_m2 = (counts < 4).mean() * area.length * picture.base / 4
        is_whole = counts.min() >= 2 and seen(within, self.reach + SLIVER_M, 0.0).any(axis=1).all()
        return bool(is_whole and weak_m2 < _WEAK * area.area)

    def lane_at(self, place: ArrayLike) -> Lane:
        """The shortest that covers a point."""
        return Lane(self.stretched(np.array([place, place], float)), object(), 0)

    def stretched(self, path: Floats) -> Floats:
        """The same path, unless it is too short to be flown."""
        least = max(self.least_m, -2 * (self.ahead or 0.0))
        if length_of(path) >= least:
            return path
        chord = path[-1] - path[0]
        along = chord / size if (size := np.hypot(*chord)) > 1e-6 else np.array([1.0, 0.0])
        return (path[0] + path[-1]) / 2 + np.outer([-least / 2, least / 2], along)

    def parted(self, path: Floats, aside: float) -> list[Floats]:
        """The path, cut at each bend too sharp for its photos. Both parts run on past such a bend."""
        if not (picture := self.picture):
            return [path]
        steps = np.diff(path, axis=0)
        flown, courses = np.cumsum(np.hypot(*steps.T)), np.unwrap(np.arctan2(*steps.T))
        photos = 1 + (picture.base + self.reach <= picture.along / 2)
        parts, first, before_m = [], 0, 0.0
        for leg in range(1, len(steps)):
            # Bends that lie between the same photos count as one.
            since = max(first, int(np.searchsorted(flown, flown[leg - 1] - photos * picture.base)))
            if not picture.rounds(float(np.ptp(courses[since : leg + 1])), aside, photos):
                corner_m = aside * sin(abs(courses[leg] - courses[leg - 1]) / 2)
                past_m = max(corner_m - (self.ahead or 0.0), _LEAST_RUN_ON_M)
                parts.append(extended(path[first : leg + 1], before_m, past_m))
                first, before_m = leg, past_m
        return [*parts, extended(path[first:], before_m, 0.0)] if parts else [path]

    def cover(self, lanes: list[Lane], *, at_a_pinch: bool = False) -> shapely.Geometry:
        reach = (max(self.reach, self.sight) if at_a_pinch else self.reach) + SLIVER_M
        if self.ahead is None:
            lines = [shapely.linestrings(lane.path) for lane in lanes]
            return shapely.union_all(shapely.buffer(lines, reach, quad_segs=32))
        paths = (extended(lane.path, self.ahead + SLIVER_M, self.ahead + SLIVER_M) for lane in lanes)
        lines = [shapely.linestrings(path) for path in paths]
        return shapely.union_all(shapely.buffer(lines, reach, quad_segs=32, cap_style="flat"))


def length_of(path: Floats) -> float:
    return float(np.hypot(*np.diff(path, axis=0).T).sum())


def part_of(path: Floats, first_m: float, last_m: float) -> Floats:
    """Between two distances along it. Beyond its ends it goes straight on."""
    path = path[np.append(True, np.hypot(*np.diff(path, axis=0).T) > 1e-9)]
    if len(path) < 2:
        return path[[0, 0]]
    flown = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
    ends = np.array([first_m, last_m])
    legs = np.clip(np.searchsorted(flown, ends) - 1, 0, len(path) - 2)
    shares = (ends - flown[legs]) / (flown[legs + 1] - flown[legs])
    first, last = path[legs] + shares[:, None] * (path[legs + 1] - path[legs])
    inner = (flown[1:-1] > first_m + 1e-6) & (flown[1:-1] < last_m - 1e-6)
    return np.vstack([first, path[1:-1][inner], last])


def extended(path: Floats, before_m: float, after_m: float) -> Floats:
    """Longer at its two ends, or shorter, at most down to its middle."""
    whole = length_of(path)
    first, last = -before_m, whole + after_m
    return part_of(path, first, last) if first < last else part_of(path, *[(first + last) / 2] * 2)


def parts_of(shape: shapely.Geometry, dimensions: int) -> list[shapely.Geometry]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return list(parts[(shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)])


def lines_of(shape: shapely.Geometry) -> list[shapely.Geometry]:
    """Joined wherever two meet end to end."""
    return parts_of(shapely.line_merge(shapely.MultiLineString(parts_of(shape, 1))), 1)
