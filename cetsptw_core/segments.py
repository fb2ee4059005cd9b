"""Adds corners to shapes without losing any of them.

GEOS repairs a polygon that it has divided, and one with a hairline spike can come back smaller or empty.
"""

from typing import Any

import numpy as np
import shapely


def segmentized(shapes: Any, longest: float) -> Any:
    """A shape, or an array of them, with no edge longer than that."""
    stepped = shapely.segmentize(shapes, longest)
    has_lost = np.abs(shapely.area(stepped) - shapely.area(shapes)) > 1e-6 * shapely.area(shapes)
    if not np.ndim(stepped):
        return _by_rings(shapes, longest) if has_lost else stepped
    for index in np.flatnonzero(has_lost):
        stepped[index] = _by_rings(np.asarray(shapes)[index], longest)
    return stepped


def _by_rings(shape: shapely.Geometry, longest: float) -> shapely.Geometry:
    if not isinstance(shape, shapely.Polygon):
        return shapely.union_all(segmentized(shapely.get_parts(shape), longest))
    shell, *holes = shapely.segmentize(shapely.get_rings(shape), longest)
    return shapely.make_valid(shapely.Polygon(shell, holes), method="structure", keep_collapsed=False)
