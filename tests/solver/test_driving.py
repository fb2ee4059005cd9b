"""The order of the crew's depots."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from cetsptw_core.solver.driving import in_driving_order
from cetsptw_core.solver.problem import Depots, Route
from tests.solver.problems import make


@pytest.mark.parametrize("first", [-1, 3, 7])
def test_the_drive_is_the_shortest_and_keeps_every_sortie(first):
    places = np.random.default_rng(1).uniform(0, 100, (8, 2))
    depots = Depots(places=places, serves=np.ones((8, 8), bool), drive_s=1.0, first=first)
    solution = tuple(Route(np.array([k]), places[[k]], depot=k % 7) for k in range(8))

    def drive_s(order):
        return sum(depots.seconds_between(a, b) for a, b in pairwise([first, *order]))

    ordered = in_driving_order(make(places, depots=depots), solution)
    assert sorted(int(route.order[0]) for route in ordered) == list(range(8))
    assert drive_s(route.depot for route in ordered) == pytest.approx(
        min(map(drive_s, permutations(range(7))))
    )
