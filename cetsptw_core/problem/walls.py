"""A mission's no-fly zones in the plane, grown by the distance to keep from them."""

import numpy as np
import shapely

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import Floats, bow_m, distances
from cetsptw_core.geo.zones import Airspace, grow
from cetsptw_core.problem.geography import Geography

_ROUNDING_M = 0.03
_OTHER_SIDE_M = 10_000_000  # the plane cannot show a zone at the far side of the Earth


class Walls:
    """The zones that can matter to flights among some disks, and the airspace that they leave."""

    def __init__(self, geography: Geography, centres: Floats, radii: Floats) -> None:
        self._geography, settings = geography, geography.mission.settings
        self._keep = settings.clearance + geography.mission.margin_m
        squares = centres[:, None] + radii[:, None, None] * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        outline = np.vstack([geography.home, geography.landing, squares.reshape(-1, 2)])
        self._names, self._zones, self._grown = self._in_the_way(outline)
        walls = shapely.union_all(self._grown) if len(self._grown) else shapely.Polygon()
        extent = np.hypot(*np.vstack([outline, shapely.get_coordinates(walls)]).T).max()
        radius = settings.max_distance - _ROUNDING_M if settings.max_distance else 1.1 * extent + 100
        self.airspace = Airspace(walls, geography.home, radius)
        for name, end in (("Home", geography.home), ("The landing point", geography.landing)):
            if not shapely.intersects_xy(self.airspace.free, *end):
                raise InputError(f"{name} is {self.obstacle(end)}. Move it.")

    def obstacle(self, point: Floats) -> str:
        """Why a point cannot be flown to."""
        place, limit = shapely.Point(point), self._geography.mission.settings.max_distance
        inside = np.flatnonzero(shapely.intersects(self._zones, place))
        if len(inside):
            return f"inside no-fly zone {self._names[inside[0]]!r}"
        near = np.flatnonzero(shapely.dwithin(self._grown, place, 0.1))
        if len(near):
            return f"within {self._keep:g} m (clearance and margin) of no-fly zone {self._names[near[0]]!r}"
        if limit and np.hypot(*point) > 0.999 * limit - _ROUNDING_M:
            return f"beyond the greatest distance of {limit:g} m from home"
        return "cut off from home by no-fly zones"

    def _in_the_way(self, outline: Floats) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Shortest ways keep within the hull of the places and of the zones which that hull meets."""
        geography = self._geography
        zones = [
            zone
            for zone in geography.mission.zones
            if distances(geography.ends[0], shapely.get_coordinates(zone.geometry)).min() < _OTHER_SIDE_M
        ]
        shapes = np.array([geography.plane.project_shape(zone.geometry) for zone in zones], object)
        grown, chosen = shapes[:0], np.zeros(len(zones), bool)
        while len(zones):
            points = np.vstack([outline, shapely.get_coordinates(grown)])
            keep = self._keep + _ROUNDING_M + bow_m(np.hypot(*points.T).max())
            met = chosen | shapely.dwithin(shapes, shapely.multipoints(points).convex_hull, 2 * keep + 10)
            grown = np.array([grow(shape, keep) for shape in shapes[met]], object)
            if (met == chosen).all():
                break
            chosen = met
        return [zones[index].name for index in np.flatnonzero(chosen)], shapes[chosen], grown
