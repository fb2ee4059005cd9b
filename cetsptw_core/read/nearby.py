"""The part of a whole country's zones or obstacles that is near a mission."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import Transformer
from pyproj.exceptions import ProjError

from cetsptw_core.read import limits
from cetsptw_core.read.table import Box, Table

_METRES_PER_DEGREE = 110_000


class Nearby:
    """`places` gives the mission's, as rows of (lon, lat). It is called only if a file is large."""

    def __init__(self, places: Callable[[], np.ndarray]) -> None:
        self._places = places

    @cached_property
    def _box(self) -> Box | None:
        """None at a pole or the antimeridian, where everything is kept."""
        places, half = self._places(), limits.NEAR_M / _METRES_PER_DEGREE
        if not len(places):
            return None
        (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
        wide = half / np.cos(np.radians(min(89.9, max(-south, north) + half)))
        box = west - wide, south - half, east + wide, north + half
        return box if np.abs(box[::2]).max() < 180 and east - west < 90 else None

    def box_in(self, crs: Any) -> Box | None:
        try:
            box = self._box and Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform_bounds(
                *self._box
            )
        except ProjError:
            return None
        return box if box and np.isfinite(box).all() else None

    def thinned(self, table: Table, reach: Callable[[Any], float]) -> Table:
        """A large table without its far rows. `reach` is how far a row's cells say that it spreads."""
        shapes = np.array([row.geometry for row in table.rows], object)
        vertices = shapely.get_num_coordinates(shapes).sum()
        is_large = len(shapes) > limits.MANY_ZONES or vertices > limits.MANY_ZONE_VERTICES
        if not (is_large and table.crs and (box := self.box_in(table.crs))):
            return table
        west, south, east, north = shapely.bounds(shapes).T
        # Whatever has no place that makes sense stays, to be refused by name.
        far = (east < box[0]) | (north < box[1]) | (west > box[2]) | (south > box[3])
        if table.crs_is_assumed:
            far &= (np.abs(shapely.bounds(shapes)) <= (180, 90, 180, 90)).all(axis=1)
        rows = [
            row
            for row, is_far in zip(table.rows, far, strict=True)
            if not is_far or reach(row) > limits.NEAR_M / 2
        ]
        return replace(table, rows=rows, far=table.far + len(table.rows) - len(rows))
