"""Divides and repairs shapes without losing any of them.

GEOS does both by a buffer of no width, from which a polygon with a hairline spike can come back empty.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

_ROUNDING = 1e-6


def segmentized(shapes: Any, longest: float) -> Any:
    """A shape, or an array of them, with no edge longer than that."""

    def by_rings(shape: shapely.Geometry, stepped: shapely.Geometry) -> shapely.Geometry:
        if not isinstance(shape, shapely.Polygon):
            return shapely.union_all(segmentized(shapely.get_parts(shape), longest))
        shell, *holes = shapely.segmentize(shapely.get_rings(shape), longest)
        return made_valid(shapely.Polygon(shell, holes), keep_collapsed=False)

    stepped = shapely.segmentize(shapes, longest)
    has_lost = np.abs(shapely.area(stepped) - shapely.area(shapes)) > _ROUNDING * shapely.area(shapes)
    return _mended(
        shapes, stepped, has_lost | ~shapely.is_valid(stepped) & (shapely.area(shapes) > 0), by_rings
    )


def made_valid(shapes: Any, *, keep_collapsed: bool = True) -> Any:
    """A shape, or an array of them, with all the lobes of a polygon that crosses itself."""

    def by_lines(shape: shapely.Geometry, repaired: shapely.Geometry) -> shapely.Geometry:
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
        area = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
        is_whole = repaired.is_valid and repaired.area >= area.area * (1 - _ROUNDING)
        return repaired if is_whole or area.is_empty else area

    repaired = shapely.make_valid(shapes, method="structure", keep_collapsed=keep_collapsed)
    has_lost = shapely.area(repaired) < shapely.area(shapes) * (1 - _ROUNDING)
    return _mended(shapes, repaired, has_lost | ~shapely.is_valid(shapes), by_lines)


def _mended(shapes: Any, results: Any, doubted: Any, mend: Callable[[Any, Any], shapely.Geometry]) -> Any:
    if not np.ndim(results):
        return mend(shapes, results) if doubted else results
    for index in np.flatnonzero(doubted):
        results[index] = mend(shapes[index], results[index])
    return results
