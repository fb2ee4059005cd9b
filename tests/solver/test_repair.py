"""Repairing a route that breaks a limit as it is really timed."""

import numpy as np
import pytest

from cetsptw_core.flight import repair
from cetsptw_core.flight.faults import Faults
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

    monkeypatch.setattr(repair, "search", spy)
    route = route_of(problem, *np.split(np.arange(24), np.cumsum(sizes)[:-1]))
    repaired = repair.reshared(problem, route, Budget())
    assert (None in starts) == starts_anew
    assert len(repaired) == sorties
    assert replay(problem, repaired)[0] == pytest.approx(4 * 200 + 20 * 26.105, abs=0.1)


@pytest.mark.parametrize(
    ("faults", "searches"), [({"late": {0: 1.0}}, 0), ({"far": {0: 1.0}}, 1), ({"hidden": (0,)}, 1)]
)
def test_a_fault_that_no_score_shows_is_not_left_to_the_gentle_repair(monkeypatch, faults, searches):
    problem, starts = ring(383.0), []
    monkeypatch.setattr(repair, "search", lambda problem, budget, start: starts.append(start) or start)
    route = route_of(problem, [0, 2, 1, 3, 4, 5, 6, 7], range(8, 16), range(16, 24))
    repair.repaired(problem, route, [Faults(None, **faults)], Budget())
    assert len(starts) == searches
