"""Repairing batteries that overrun as they are really timed."""

import numpy as np
import pytest

from cetsptw_core import flight
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.search import search
from tests.solver.problems import replay, ring, route_of


@pytest.mark.parametrize(
    ("sizes", "sorties", "starts_anew"), [((8, 8, 8), 4, True), ((8, 7, 5, 4), 4, False)]
)
def test_only_a_repair_that_adds_a_sortie_packs_the_targets_anew(monkeypatch, sizes, sorties, starts_anew):
    """Eight targets take 382.7."""
    problem, starts = ring(380.0), []

    def spy(problem, budget, start=None):
        starts.append(start)
        return search(problem, budget, start)

    monkeypatch.setattr(flight, "search", spy)
    route = route_of(problem, *np.split(np.arange(24), np.cumsum(sizes)[:-1]))
    repaired = flight._repaired(problem, route, Budget(), thoroughly=True)
    assert (None in starts) == starts_anew
    assert len(repaired) == sorties
    assert replay(problem, repaired)[0] == pytest.approx(4 * 200 + 20 * 26.105, abs=0.1)
