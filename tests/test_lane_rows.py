from math import inf

import numpy as np
import pytest
import shapely

from cetsptw_core.geo.lanes.pace import Pace
from cetsptw_core.geo.lanes.rows import PATTERN, RULES, try_patterns

REACH = 10.0


def _laid(outline, pattern, band):
    ring = shapely.get_coordinates(outline)
    edges, lanes = np.hstack([ring[:-1], ring[1:]]), np.zeros((200, 5))
    rules, patterns = np.array([(REACH, REACH, band, 3.0, 3.0)], RULES), np.array([(*pattern, 0, 0)], PATTERN)
    pace = Pace(lambda metres, speed: metres / speed, np.zeros(2), speed=8, lane_speed=8, max_speed=15)
    try_patterns(
        edges, rules, pace.record, patterns, np.zeros((4 * len(edges), 4)), lanes, np.zeros(200, int)
    )
    return lanes[: patterns["lanes"][0], :4]


@pytest.mark.parametrize("band", [inf, 1e-3])
@pytest.mark.parametrize("shift", [-1, 1])
def test_a_last_row_that_is_moved_inwards_still_has_its_lanes(shift, band):
    rng = np.random.default_rng(0)
    for _ in range(200):
        turns = np.linspace(0, 2 * np.pi, 14, endpoint=False)
        outline = shapely.Polygon(
            rng.uniform(20, 90, (14, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
        )
        lanes = _laid(outline, (rng.uniform(0, np.pi), shift, 0.0), band)
        assert len(lanes)
        assert np.isfinite(lanes).all()
        if band == inf:
            paths = shapely.linestrings(lanes.reshape(-1, 2, 2))
            longer = shapely.buffer(paths, 3.01, cap_style="square")
            seen = shapely.union_all(shapely.buffer(longer, REACH - 3))
            assert outline.difference(seen).area < 1e-6
