"""An azimuthal equidistant chart, on which shapely can compare tracks with zones and survey areas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from cetsptw_core.check.track import Floats, Track, forward, inverse
from cetsptw_core.polygons import made_valid, segmentized

_EDGE_STEP_DEGREES = 0.002  # an edge that is straight in degrees bows by under 2 mm in such a step
TRACK_STEP_M = 500.0
_LEAST_METRES_PER_DEGREE = 110_000.0


@dataclass(frozen=True)
class Chart:
    """Metres east and north of a centre, true in distance and bearing from it."""

    lon: float
    lat: float

    def project(self, lon: Floats, lat: Floats) -> Floats:
        azimuth, _, metres = inverse(self.lon, self.lat, lon, lat)
        return np.column_stack([metres * np.sin(np.radians(azimuth)), metres * np.cos(np.radians(azimuth))])

    def unproject(self, xy: Floats) -> tuple[Floats, ...]:
        return forward(self.lon, self.lat, np.degrees(np.arctan2(xy[:, 0], xy[:, 1])), np.hypot(*xy.T))

    def draw(self, geometry: Geometry) -> Geometry:
        """A geometry whose edges are straight in longitude and latitude, or an array of them."""
        stepped = segmentized(geometry, _EDGE_STEP_DEGREES)
        drawn = shapely.transform(stepped, lambda points: self.project(points[:, 0], points[:, 1]))
        # Parts that meet at the antimeridian, or a ring round a pole, touch themselves once drawn.
        return drawn if np.all(shapely.is_valid(drawn)) else made_valid(drawn)

    def steps(self, track: Track) -> Floats:
        """The track as short straight steps, shaped (step, end, axis)."""
        dense = track.densified(TRACK_STEP_M)
        xy = self.project(dense.lon, dense.lat)
        return np.stack([xy[:-1], xy[1:]] if len(xy) > 1 else [xy, xy], axis=1)

    def surroundings(self, radius_m: float) -> Geometry:
        """Boxes in degrees that hold all within a radius of the centre, however longitudes are counted."""
        half_height = radius_m / _LEAST_METRES_PER_DEGREE
        south, north = self.lat - half_height, self.lat + half_height
        half_width = half_height / np.cos(np.radians(min(90, max(-south, north))))
        if half_width >= 180:
            return shapely.box(-360, south, 360, north)
        middles = self.lon + np.array([-360, 0, 360])
        return shapely.multipolygons(shapely.box(middles - half_width, south, middles + half_width, north))


def beside(track: Track, geometries: Sequence[Geometry], metres: float) -> np.ndarray:
    """The indices of at least those geometries that come within a distance of a track, found in degrees."""
    dense = track.densified(TRACK_STEP_M)
    tall = (1.1 * metres + TRACK_STEP_M / 2 + 10) / _LEAST_METRES_PER_DEGREE
    wide = tall / np.cos(np.radians(np.minimum(np.abs(dense.lat) + tall, 90)))
    lon = dense.lon + np.array([[-360], [0], [360]])
    boxes = shapely.box(lon - wide, dense.lat - tall, lon + wide, dense.lat + tall).ravel()
    return np.unique(shapely.STRtree(geometries).query(boxes)[1])


def shapes(steps: Floats) -> np.ndarray:
    """Steps as lines, or as points where they have no length."""
    still = (steps[:, 0] == steps[:, 1]).all(axis=1)
    return np.where(still, shapely.points(steps[:, 0]), shapely.linestrings(steps))
