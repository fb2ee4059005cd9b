"""Annealing that holds a route to its targets and its number of sorties."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from cetsptw_core.problem.detours import posts_of
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.holding import held, needs_polish, polish
from cetsptw_core.solver.mend import mend
from cetsptw_core.solver.problem import served
from cetsptw_core.solver.search import by_window, improve
from cetsptw_core.solver.timed import complete
from cetsptw_core.solver.timed.build import score
from tests.solver.problems import make, replay, ring, route_of


def test_targets_that_were_left_out_are_not_added_at_the_price_of_an_overrun():
    problem = ring(390.0)
    route = route_of(problem, [0, 2, 1, 3, 4, 5, 6, 7], range(8, 16))
    assert score(problem, route).excess > 0
    for found in held(problem, Budget(iterations=2000), route, 0.15):
        assert (score(problem, found).excess, sorted(served(found))) == (0, list(range(16)))


@pytest.fixture(scope="module")
def day():
    rng = np.random.default_rng(0)
    ready = rng.uniform(0, 3000, 210)
    problem = make(rng.uniform(-50, 50, (210, 2)), ready=ready, due=ready + 500, endurance=400.0)
    return problem, complete(problem, (), by_window(problem), follow=False)


@pytest.mark.parametrize("limit", [{}, {"iterations": 20_000}])
def test_polishing_shortens_a_route_and_loses_no_target(day, limit):
    problem, rough = day
    polished = polish(problem, Budget(**limit), rough)
    assert replay(problem, polished, whole=False)[0] < 0.95 * replay(problem, rough, whole=False)[0]
    assert set(served(polished)) >= set(served(rough))


@pytest.mark.parametrize("limit", [{"seconds": 0.0}, {"iterations": 0}, {"cancel": lambda: True}])
def test_polishing_stops_with_its_budget(day, limit):
    problem, rough = day
    assert polish(problem, Budget(**limit), rough) is rough


def test_progress_goes_on_through_the_polish_and_never_back(day):
    (problem, rough), shares = day, []
    improve(problem, rough, Budget(iterations=40_000, report=lambda done, _: shares.append(done)))
    assert shares == sorted(shares)
    assert len({share for share in shares if 0.88 < share < 1}) >= 3


def test_only_many_sorties_with_windows_are_polished(day):
    problem, rough = day
    timeless = replace(problem, ready=0 * problem.ready, due=problem.due + np.inf)
    assert needs_polish(problem, rough)
    assert not needs_polish(timeless, rough)
    assert not needs_polish(problem, rough[:2])


def test_the_stages_of_a_budget_share_its_steps_and_end_with_it():
    first, rest = Budget(seconds=1000.0, iterations=500).parted(0.1)
    assert (first.iterations, rest.iterations, rest.seconds) == (450, 50, 1000)
    assert first.seconds == pytest.approx(900, abs=1)


def test_a_last_route_that_overruns_a_little_is_eased_back_with_no_sortie_more():
    """Eight targets take 382.7 in their order, and more with two of them swapped."""
    problem = ring(383.0)
    last = route_of(problem, [0, 2, 1, 3, 4, 5, 6, 7], range(8, 16), range(16, 24))
    mended = mend(problem, Budget(), last)
    assert replay(problem, mended)[0] == pytest.approx(3 * 382.7, abs=0.2)
    assert sorted(sorted(tour.order.tolist()) for tour in mended) == np.arange(24).reshape(3, 8).tolist()


@pytest.mark.parametrize(
    ("endurance", "has_posts", "is_left"), [(381, True, True), (370, True, False), (381, False, False)]
)
def test_only_an_overrun_within_the_estimates_error_is_left_to_the_real_timing(endurance, has_posts, is_left):
    problem = ring(float(endurance))
    if has_posts:
        problem = replace(problem, posts=posts_of([shapely.Point(500, 500).buffer(5)]))
    last = route_of(problem, range(8), range(8, 16), range(16, 24))
    scored = score(problem, mend(problem, Budget(), last))
    assert (scored.excess > 0, scored.forgone) == (is_left, 0)
