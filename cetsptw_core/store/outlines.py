"""Ranges and flights as shapes in degrees, which stay valid across the antimeridian and round a pole."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from shapely import Geometry, LineString, MultiLineString, Polygon
from shapely.affinity import translate

from cetsptw_core.geo.plane import EARTH_RADIUS_M, Floats, Plane, along, around, distances
from cetsptw_core.model import Mission, Sortie
from cetsptw_core.polygons import made_valid, segmentized

_LEAST_RADIUS_M = 0.1  # so that a range of 0 is still a polygon
_CORNERS, _MANY = 48, 20_000  # of a circle, or half that among so many, where they would be most of the file
_BOW_M = 0.1  # how far a drawn leg may stray from its geodesic


def range_outlines(mission: Mission) -> list[Geometry]:
    """For each target, all the ground within its range."""
    radii, widths = np.array([(mission.range_of(t), mission.width_of(t)) for t in mission.targets]).T
    return surroundings([target.geometry for target in mission.targets], radii, widths)


def surroundings(shapes: Sequence[Geometry], radii: Floats, widths: Floats) -> list[Geometry]:
    """All the ground so near each shape. A line with a width is a corridor."""
    geometries, radii = np.array(shapes, object), np.maximum(radii, _LEAST_RADIUS_M)
    outlines = np.full(len(geometries), None)
    points = np.flatnonzero(shapely.get_type_id(geometries) == shapely.GeometryType.POINT)
    if len(points):
        centres = shapely.get_coordinates(geometries[points])
        rings = _circles(centres, radii[points])
        plain = np.ptp(rings[:, :, 0], axis=1) < 30
        outlines[points] = np.where(plain, shapely.polygons(rings), None)
    for index in np.flatnonzero(shapely.is_missing(outlines)):
        outlines[index] = _buffered(geometries[index], widths[index], radii[index])
    return of_one_type(outlines.tolist())


def _circles(centres: Floats, radii: Floats) -> Floats:
    """A small one is an ellipse in degrees, which two geodesics give."""
    axes = around(centres, np.array([0.0, 90.0]), radii) - centres[:, None]
    bearings = np.linspace(360, 0, _CORNERS // (1 + (len(centres) > _MANY)), endpoint=False)
    turns = np.radians(bearings)
    rings = axes[:, None, [1, 0], [0, 1]] * np.column_stack([np.sin(turns), np.cos(turns)])
    rings += centres[:, None]
    is_bent = radii**2 > _BOW_M / 10 * EARTH_RADIUS_M * np.cos(np.radians(centres[:, 1]))
    exact = is_bent | (np.abs(rings[:, :, 0]).max(axis=1) > 180)
    rings[exact] = around(centres[exact], bearings, radii[exact])
    return rings


def flight_line(sortie: Sortie) -> Geometry:
    """A sortie with its heights above the launch point, in parts if it crosses the antimeridian."""
    lon, lat, alt = np.array([(w.lon, w.lat, w.alt_rel_m) for w in sortie.waypoints]).T
    places = np.column_stack([lon, lat])
    metres = distances(places[:-1], places[1:])
    turn = np.radians(np.abs(np.diff(np.unwrap(lon, period=360))))
    steps = np.maximum(1, np.ceil(np.sqrt(metres * turn / 4 / _BOW_M))).astype(int)
    parts: list[list[tuple[float, ...]]] = [[(lon[0], lat[0], alt[0])]]
    for k, count in enumerate(steps):
        points = [(lon[k + 1], lat[k + 1], alt[k + 1])]
        if count > 1:
            shares = np.arange(1, count) / count
            between = along(places[k], places[k + 1], metres[k] * shares).T
            points[:0] = zip(*between, alt[k] + (alt[k + 1] - alt[k]) * shares, strict=True)
        for before, point in pairwise([parts[-1][-1], *points]):
            if abs(point[0] - before[0]) > 180:
                edge, *crossing = _at_antimeridian(before, point)
                parts[-1].append((edge, *crossing))
                parts.append([(-edge, *crossing)])
            parts[-1].append(point)
    return LineString(parts[0]) if len(parts) == 1 else MultiLineString(parts)


def of_one_type(geometries: Sequence[Geometry]) -> list[Geometry]:
    """All as multipart if any is, because a map layer has one type."""
    if not shapely.get_type_id(geometries).max(initial=0) >= shapely.GeometryType.MULTIPOINT:
        return list(geometries)
    gather = shapely.multipolygons if shapely.get_dimensions(geometries[0]) == 2 else shapely.multilinestrings
    return [gather(shapely.get_parts(geometry)) for geometry in geometries]


def _at_antimeridian(before: tuple[float, ...], after: tuple[float, ...]) -> tuple[float, float, float]:
    edge = 180.0 if before[0] > 0 else -180.0
    across = after[0] + 2 * edge - before[0]
    share = (edge - before[0]) / across if across else 0.0
    return edge, before[1] + (after[1] - before[1]) * share, before[2] + (after[2] - before[2]) * share


def _buffered(geometry: Geometry, width_m: float, radius_m: float) -> Geometry:
    plane = Plane(*shapely.get_coordinates(geometry)[0])
    drawn = plane.draw(geometry)
    drawn = (drawn.buffer(width_m / 2, cap_style="flat") if width_m else drawn).buffer(radius_m, quad_segs=12)
    regions = []
    for polygon in shapely.get_parts(segmentized(drawn, drawn.length / 360)):
        shell, *holes = (_enclosed(*plane.unproject(r.coords).T) for r in shapely.get_rings(polygon))
        regions.append(shell.difference(shapely.union_all(holes)) if holes else shell)
    return shapely.union_all(regions)


def _enclosed(lon: Floats, lat: Floats) -> Geometry:
    """What a closed ring surrounds, cut at the antimeridian."""
    ring = list(zip(np.unwrap(lon, period=360), lat, strict=True))
    if abs(ring[-1][0] - ring[0][0]) > 180:  # it goes once round a pole
        pole = 90.0 if lat.mean() > 0 else -90.0
        ring += [(ring[-1][0], pole), (ring[0][0], pole)]
    whole = made_valid(Polygon(ring), keep_collapsed=False)
    pieces = [
        translate(whole, shift).intersection(shapely.box(-180, -90, 180, 90)) for shift in (-360, 0, 360)
    ]
    # The grid closes the hairline that shifting by 360 leaves between two pieces.
    return shapely.union_all([part for part in shapely.get_parts(pieces) if part.area], grid_size=1e-10)
