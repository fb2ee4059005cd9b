"""Bringing a solution back within its limits, after exact timing or after a small change."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from cetsptw_core.problem.detours import small_obstacles_of
from cetsptw_core.solver import repair
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.build import score
from cetsptw_core.solver.problem import served
from cetsptw_core.solver.repair import anneal_cold
from cetsptw_core.solver.replan import replan
from tests.solver.problems import replay, ring, solution_of


def test_targets_that_were_left_out_are_not_added_at_the_price_of_an_overrun():
    problem = ring(390.0)
    solution = solution_of(problem, [0, 2, 1, 3, 4, 5, 6, 7], range(8, 16))
    assert score(problem, solution).excess > 0
    for found in anneal_cold(problem, Budget(iterations=2000), solution, 0.15):
        assert (score(problem, found).excess, sorted(served(found))) == (0, list(range(16)))


def test_a_last_route_that_overruns_a_little_is_eased_back_with_no_sortie_more():
    """Eight targets take 382.7 in their order, and more with two of them swapped."""
    problem = ring(383.0)
    last = solution_of(problem, [0, 2, 1, 3, 4, 5, 6, 7], range(8, 16), range(16, 24))
    mended = replan(problem, Budget(), last)
    assert replay(problem, mended)[0] == pytest.approx(3 * 382.7, abs=0.2)
    assert sorted(sorted(route.order.tolist()) for route in mended) == np.arange(24).reshape(3, 8).tolist()


@pytest.mark.parametrize(
    ("endurance", "has_obstacles", "is_left"), [(381, True, True), (370, True, False), (381, False, False)]
)
def test_only_an_overrun_within_the_estimates_error_is_left_to_the_real_timing(
    endurance, has_obstacles, is_left
):
    problem = ring(float(endurance))
    if has_obstacles:
        problem = replace(problem, small_obstacles=small_obstacles_of([shapely.Point(500, 500).buffer(5)]))
    last = solution_of(problem, range(8), range(8, 16), range(16, 24))
    scored = score(problem, replan(problem, Budget(), last))
    assert (scored.excess > 0, scored.uncollected) == (is_left, 0)


@pytest.mark.parametrize(("keeps_points", "searches"), [(True, 0), (False, 1)])
def test_a_fault_that_no_score_shows_is_not_left_to_the_cold_annealing(monkeypatch, keeps_points, searches):
    problem, starts = ring(383.0), []
    monkeypatch.setattr(repair, "search", lambda problem, budget, start: starts.append(start) or start)
    solution = solution_of(problem, [0, 2, 1, 3, 4, 5, 6, 7], range(8, 16), range(16, 24))
    repair.repair(problem, Budget(), solution, keeps_points=keeps_points)
    assert len(starts) == searches


def test_a_repair_adds_a_sortie_where_no_other_has_room():
    problem = ring(380.0)  # eight targets take 382.7
    repaired = repair.repair(
        problem, Budget(), solution_of(problem, *np.arange(24).reshape(3, 8)), keeps_points=True
    )
    assert (len(repaired), score(problem, repaired)[:2]) == (4, (0, 0))
