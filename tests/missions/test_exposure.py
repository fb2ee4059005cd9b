"""The distance between the photos of a lane."""

import numpy as np
import pytest

from cetsptw_core.geo.lanes.swath import Swath
from cetsptw_core.problem.exposure import Exposure, shots_along


@pytest.mark.parametrize("base_m", [3.1, 19.33, 60.0])
def test_two_halves_of_a_lane_that_are_flown_towards_each_other_leave_no_gap(base_m):
    exposure = Exposure(Swath(15.0), base_m, 1.0)
    for length in np.geomspace(0.5, 200, 400) * base_m:
        path = np.array([[0, 0], [0, length]])
        every = exposure.every_m(path)
        assert every <= base_m
        assert 0.3 * every < length - shots_along(path, every)[-1] <= base_m / 2
