import os
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from numpy.lib.recfunctions import structured_to_unstructured

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.build import lay_out, score
from cetsptw_core.solver.evaluate.stored import new_store
from cetsptw_core.solver.neighbours import nearest_in_time
from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Route, served
from cetsptw_core.solver.progress import ProgressReporter
from cetsptw_core.solver.search import by_window, search
from cetsptw_core.solver.sisr.chain import SisrChain
from cetsptw_core.solver.sisr.construct import complete, trim
from cetsptw_core.solver.sisr.steps import anneal
from cetsptw_core.solver.split import split
from tests.solver.problems import make, replay, scattered


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"endurance": 250.0, "turnaround": 5.0},
        {"drones": 2, "minimise_time": True},
        {"drones": 3, "endurance": 150.0, "turnaround": 40.0},
    ],
)
def test_the_timed_chain_keeps_true_accounts(limits):
    problem = scattered(1, 40, width=300, **limits)
    chain = SisrChain(problem, complete(problem, (), by_window(problem), follow=False), 0, 0)
    for _ in range(10):
        chain.advance(100, 0.3)
        assert replay(problem, chain.best, whole=False)[0] == pytest.approx(score(problem, chain.best).length)
    assert len(served(chain.best)) == 40


@pytest.mark.parametrize("minimise_time", [False, True])
def test_days_that_are_chained_bit_by_bit_are_as_if_chained_whole(minimise_time):
    problem = scattered(
        2, 60, width=400, drones=3, endurance=200.0, turnaround=40.0, minimise_time=minimise_time
    )
    state, best = lay_out(problem, search(problem, Budget(iterations=0)), nearest_in_time(problem), spare=3)
    state.shared["lateness_weight"] = 0.5
    for _ in range(100):
        anneal(state, 20, 30.0, best, new_store(60))
        sorties, cost = state.sorties.copy(), state.shared["cost"][0]
        state.sorties["changed"] = 1
        anneal(state, 0, 30.0, best, new_store(60))
        assert state.shared["cost"][0] == pytest.approx(cost)
        np.testing.assert_allclose(*map(structured_to_unstructured, (sorties, state.sorties)), atol=1e-6)


@pytest.mark.parametrize("width", [None, 20, 200])
def test_the_search_is_never_worse_than_its_start(width):
    problem = scattered(2, 60, width=width)
    start, end = (search(problem, Budget(iterations=steps)) for steps in (0, 3000))
    assert score(problem, end) <= score(problem, start)
    assert replay(problem, end)[0] < replay(problem, start, whole=False)[0] or width == 20


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="cannot limit the cores on this system")
@pytest.mark.parametrize("width", [None, 150])
def test_a_seed_gives_the_same_route_on_one_core(width):
    problem, cores = scattered(3, 80, width=width), os.sched_getaffinity(0)
    (both,) = search(problem, Budget(iterations=2500, seed=5))
    os.sched_setaffinity(0, {min(cores)})
    try:
        (one,) = search(problem, Budget(iterations=2500, seed=5))
    finally:
        os.sched_setaffinity(0, cores)
    assert one.order.tolist() == both.order.tolist()
    assert one.points.tolist() == both.points.tolist()


@pytest.mark.parametrize("width", [None, 150])
def test_cancelling_gives_the_best_so_far(width):
    problem, reports = scattered(4, 80, width=width), []
    budget = Budget(
        seconds=3600, report=lambda _, solution: reports.append(solution), cancel=lambda: len(reports) > 1
    )
    assert replay(problem, search(problem, budget))[0] <= replay(problem, reports[1], whole=False)[0] + 1e-6


def test_one_high_priority_outweighs_two_low():
    problem = make([(10, 0), (11, 0), (-12, 0)], due=12.5, priority=[1, 1, 3])
    assert served(search(problem, Budget(iterations=500))).tolist() == [2]
    assert served(search(replace(problem, priority=np.ones(3)), Budget(iterations=500))).tolist() == [0, 1]


def test_the_time_objective_flies_farther_to_land_sooner():
    problem = make([(10, 0), (20, 0), (20, 10), (0, 10)], ready=[0, 100, 0, 0])
    shortest = replay(problem, search(problem, Budget(iterations=500)))
    soonest = replay(problem, search(replace(problem, minimise_time=True), Budget(iterations=500)))
    assert shortest[0] == pytest.approx(60)
    assert soonest[1] == pytest.approx(120)
    problem = make([(10, 0), (20, 0), (20, 10), (0, 10)], ready=[0, 0, 100, 0])
    assert replay(problem, search(replace(problem, minimise_time=True), Budget(iterations=500)))[0] > 61


def test_placement_reflects_off_the_rim():
    problem = make([(4, 5)], 2, landing=np.array([8.0, 0.0]))
    placed = place(problem, (Route(np.array([0]), problem.centres),))
    assert placed.solution[0].points[0] == pytest.approx((4, 3), abs=1e-3)
    assert placed.bound == pytest.approx(10)


def test_placement_gives_up_length_for_a_window_or_proves_it_cannot():
    problem = make([(10, 0), (10, 30)], [5, 0], due=[5.2, inf])
    route = Route(np.arange(2), problem.centres)
    free = place(replace(problem, due=np.full(2, inf)), (route,))
    assert replay(problem, place(problem, (route,)).solution)[0] > free.bound + 0.1
    assert place(replace(problem, due=np.array([4.9, inf])), (route,)).bound == inf


def test_trim_drops_only_what_is_late():
    problem = make([(10, 0), (20, 0), (30, 0)], due=[inf, 15, 30])
    assert served(trim(problem, (Route(np.arange(3), problem.centres),))).tolist() == [0, 2]


def test_a_tour_is_split_where_it_comes_back_towards_home():
    problem = make([(10, 0), (20, 0), (0, 10), (0, 20)], endurance=60.0)
    sorties = split(problem, Route(np.arange(4), problem.centres))
    assert [route.order.tolist() for route in sorties] == [[0, 1], [2, 3]]


def test_progress_is_reported_though_each_round_is_over_in_a_moment():
    reports = []
    budget = Budget(seconds=30, report=lambda done, _: reports.append(done), cancel=lambda: len(reports) > 1)
    search(scattered(0, 2), budget)
    assert len(reports) > 1


def test_progress_stands_still_when_rounds_are_added():
    shares = []
    reporter = ProgressReporter(Budget(report=lambda done, _: shares.append(done)), tuple)
    for of_steps in (0.75, 0.5, 0.8):
        reporter.report(of_steps)
    assert shares == [0.75, 0.75, 0.8]
