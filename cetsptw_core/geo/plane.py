"""The ellipsoid, and the local plane that flights are planned and drawn in."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from cetsptw_core.polygons import made_valid, segmentized

Floats = NDArray[np.float64]

GEOD = Geod(ellps="WGS84")
EARTH_RADIUS_M = 6_371_000.0
_STRAIGHT_DEGREES = 0.002  # an edge this short is straight to millimetres both in degrees and in the plane
_LEG_STEP_M = 1_000.0
_METRES_PER_DEGREE = 110_000.0  # at the least, north to south


class Plane:
    """Azimuthal equidistant, in metres east and north of its centre.

    It never shrinks a distance, so what is within range or on time here is so on the ellipsoid too.
    """

    def __init__(self, lon: float, lat: float) -> None:
        # Rounding here and in `project` keeps the noise of a CRS conversion from changing the plan.
        self._lon, self._lat = round(lon, 7), round(lat, 7)

    def project(self, lonlat: ArrayLike) -> Floats:
        lon, lat = np.asarray(lonlat, float).reshape(-1, 2).T
        azimuth, _, distance = GEOD.inv(np.full_like(lon, self._lon), np.full_like(lat, self._lat), lon, lat)
        angle = np.radians(azimuth)
        return np.round(np.column_stack([distance * np.sin(angle), distance * np.cos(angle)]), 3) + 0.0

    def unproject(self, xy: ArrayLike) -> Floats:
        x, y = np.asarray(xy, float).reshape(-1, 2).T
        centre = np.full_like(x, self._lon), np.full_like(y, self._lat)
        return np.column_stack(GEOD.fwd(*centre, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2])

    def project_shape(self, shape: shapely.Geometry) -> shapely.Geometry:
        """A shape whose edges are straight in longitude and latitude, to within 2 cm."""
        return shapely.simplify(self.draw(shape), 0.015)

    def draw(self, shape: shapely.Geometry) -> shapely.Geometry:
        """The same to the millimetre, with many more corners."""
        projected = shapely.transform(segmentized(shape, _STRAIGHT_DEGREES), self.project)
        has_area = np.max(shapely.get_dimensions(shape), initial=0) == 2
        return made_valid(projected) if has_area else shapely.make_valid(projected)

    def draw_near(self, shape: shapely.Geometry, radius_m: float) -> shapely.Geometry:
        """At least that part of a shape, or of each in an array, within a radius of the centre.

        Far parts would be distorted, and are never even looked at.
        """
        half = radius_m / _METRES_PER_DEGREE
        south, north = self._lat - half, self._lat + half
        width = min(180.0, half / max(np.cos(np.radians(min(90, max(-south, north)))), 1e-9))
        middles = self._lon + np.array([-360, 0, 360])
        boxes = shapely.union_all(shapely.box(middles - width, south, middles + width, north))
        near = np.where(shapely.intersects(boxes, shapely.envelope(shape)), shape, shapely.Polygon())
        return self.draw(shapely.intersection(made_valid(near), boxes))

    def path(self, lonlat: Sequence[tuple[float, float]]) -> shapely.Geometry:
        """The geodesics through some places; a point if they have no length."""
        line = shapely.linestrings(self.project(_along_geodesics(lonlat)))
        return line if line.length else shapely.get_point(line, 0)


def _along_geodesics(lonlat: Sequence[tuple[float, float]]) -> Floats:
    """The places, with more along each long leg."""
    places = np.array(lonlat, float)
    counts = (distances(places[:-1], places[1:]) // _LEG_STEP_M).astype(int)
    legs: list[int] = np.flatnonzero(counts).tolist()
    added = [place for leg in legs for place in GEOD.npts(*lonlat[leg], *lonlat[leg + 1], counts[leg])]
    before = np.repeat(np.arange(1, len(places)), counts)
    return np.insert(places, before, np.reshape(added, (-1, 2)), axis=0)


def bow_m(extent_m: float) -> float:
    """At most how far a geodesic strays from the plane's straight line, this near the centre."""
    return extent_m**3 / (2 * EARTH_RADIUS_M**2)


def distances(a: ArrayLike, b: ArrayLike) -> Floats:
    """Geodesic distances between rows of (lon, lat). Either side may be one point."""
    first, second = np.broadcast_arrays(np.atleast_2d(a), np.atleast_2d(b))
    return np.asarray(GEOD.inv(*first.T, *second.T)[2])


def along(a: ArrayLike, b: ArrayLike, metres: Floats) -> Floats:
    """The points at these distances along the geodesics from a to b."""
    first, second, _ = np.broadcast_arrays(np.atleast_2d(a), np.atleast_2d(b), metres[:, None])
    azimuth = GEOD.inv(*first.T, *second.T)[0]
    return np.column_stack(GEOD.fwd(first[:, 0], first[:, 1], azimuth, metres)[:2])


def around(lonlat: Floats, bearings: Floats, metres: Floats) -> Floats:
    """For each place and its distance, the points at those bearings, shaped (place, bearing, axis)."""
    lon, lat, azimuth, length = map(
        np.array, np.broadcast_arrays(*lonlat.T[:, :, None], bearings, metres[:, None])
    )
    return np.stack(GEOD.fwd(lon, lat, azimuth, length)[:2], axis=2)
