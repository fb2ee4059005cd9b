"""How much of a line or polygon comes within range of the path flown, inside its window."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry

from cetsptw_core.check.chart import Chart, shapes
from cetsptw_core.check.ground import Ground
from cetsptw_core.check.track import Floats, Track, earth_centred
from cetsptw_core.model import Mission, Target
from cetsptw_core.polygons import segmentized

_QUARTER_SEGMENTS = 32
_ROUNDING_M = 0.02
_SLANT_SAMPLES = 20_000


def window_of(mission: Mission, target: Target) -> tuple[float, float]:
    """Seconds after the start, infinite at an open end."""
    return (
        mission.seconds_at(target.ready) if target.ready else -math.inf,
        mission.seconds_at(target.due) if target.due else math.inf,
    )


def drawn_feature(mission: Mission, target: Target) -> tuple[Chart, Geometry]:
    """A line or an area on a chart of its own. A corridor is an area."""
    chart = Chart(*shapely.get_coordinates(target.geometry)[0])
    feature, width_m = chart.draw(target.geometry), mission.width_of(target)
    if width_m:  # a shade smaller, since two drawings of a bend differ
        feature = shapely.line_merge(feature).simplify(0.005).buffer(width_m / 2, cap_style="flat")
        feature = feature.buffer(-min(width_m / 4, 0.03 + width_m / 400))
    return chart, feature


def covered_share(
    mission: Mission, target: Target, tracks: Sequence[Track], *, slack_m: float = 0.0
) -> float:
    """The share of a target's area or length that is surveyed: exactly 1 when no part is left out.

    `slack_m` is added to the range. A slant range is tested at points spread over the target.
    """
    flown = [part for track in tracks if len(part := track.during(*window_of(mission, target)))]
    if not flown:
        return 0.0
    reach = mission.range_of(target) + slack_m + _ROUNDING_M
    chart, feature = drawn_feature(mission, target)
    left = out_of_reach(chart, feature, flown, reach)
    share = 1.0 if left.is_empty else 1 - max(_share_of(left, feature), 1e-9)
    if mission.settings.slant and share > 0:
        lon, lat = chart.unproject(spread_over(feature, _SLANT_SAMPLES)[0])
        share = min(share, _slant_share(mission, target, lon, lat, flown, reach))
    return max(share, 0.0)


def out_of_reach(chart: Chart, feature: Geometry, tracks: Sequence[Track], reach: float) -> Geometry:
    """The part of a drawn feature that no track comes so near, over the ground."""
    steps = shapes(np.concatenate([np.zeros((0, 2, 2)), *map(chart.steps, tracks)]))
    shapely.prepare(feature)
    near = steps[shapely.dwithin(feature, steps, reach)]
    # A buffer's arcs are chords: widen it until they lie outside the true circle.
    radius = reach / math.cos(math.pi / 4 / _QUARTER_SEGMENTS)
    return feature.difference(shapely.union_all(shapely.buffer(near, radius, quad_segs=_QUARTER_SEGMENTS)))


def _share_of(part: Geometry, whole: Geometry) -> float:
    if whole.area:
        return float(part.area / whole.area)
    return float(part.length / whole.length) if whole.length else 1.0


def spread_over(feature: Geometry, most: int, finest_m: float = 0.0) -> tuple[Floats, np.ndarray, float]:
    """Points on its outline and on a grid inside it, which of them are on the grid, and the grid's step."""
    west, south, east, north = feature.bounds
    step = max(finest_m, math.sqrt(max(feature.area, (east - west) * (north - south) / 30) / most), 0.01)
    outline = shapely.get_coordinates(segmentized(feature, max(feature.length / 2_000, finest_m, 0.5)))
    grid = np.zeros((0, 2))
    if feature.area:
        grid = np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step].reshape(2, -1).T
        grid = grid[shapely.contains_xy(feature, *grid.T)]
    return np.concatenate([outline, grid]), np.arange(len(outline) + len(grid)) >= len(outline), step


def _slant_share(
    mission: Mission, target: Target, lon: Floats, lat: Floats, flown: list[Track], reach: float
) -> float:
    from scipy.spatial import KDTree

    step = max(reach / 30, 0.25)
    dense = [track.densified(step) for track in flown]
    aircraft = np.concatenate([earth_centred(track.lon, track.lat, track.alt_rel_m) for track in dense])
    heights = Ground(mission).above_launch(lon, lat) + target.height_m
    known = ~np.isnan(heights)
    distances, _ = KDTree(aircraft).query(earth_centred(lon, lat, heights)[known])
    # The nearest sample of the track may be half a step along from its nearest point, and more on a slope.
    return float(np.count_nonzero(distances <= math.hypot(reach, step)) / len(lon))
