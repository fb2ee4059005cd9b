"""What the search does with whole sorties, and with targets that do not all fit."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.neighbours import nearest_in_time
from cetsptw_core.solver.problem import Tour, served
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed.build import lay_out, new_store, score, stored_route
from cetsptw_core.solver.timed.clock import settle
from cetsptw_core.solver.timed.edits import trade_days, undo
from cetsptw_core.solver.timed.exchange import exchange_tails
from cetsptw_core.solver.timed.prices import Prices
from cetsptw_core.solver.timed.recombine import Stock
from cetsptw_core.solver.timed.steps import store
from tests.solver.problems import make, replay

PAIRS = [(10, 0), (10, 1), (-10, 0), (-10, 1), (0, 10), (1, 10), (0, -10), (1, -10)]


def _route(problem, *orders, drones=None):
    drones = drones or [0] * len(orders)
    return tuple(Tour(np.array(o), problem.centres[o], d) for o, d in zip(orders, drones, strict=True))


def _fleet(problem, route):
    """With records whose fields plain Python can reach as the kernels do."""
    fleet = lay_out(problem, route, nearest_in_time(problem), spare=0)[0]
    return fleet._replace(edits=fleet.edits.view(np.recarray))


def _flown(fleet):
    store(fleet, stops := new_store(len(fleet.near)))
    return [(tour.drone, tour.order.tolist()) for tour in stored_route(stops)]


def _recombined(problem, *routes):
    stock = Stock(problem)
    for route in routes:
        stock.add(_fleet(problem, route))
    return stock.best_route(min(score(problem, r).cost for r in routes), np.full(problem.size, 1e3), inf)


def test_the_good_halves_of_two_routes_are_put_together():
    problem = make(PAIRS, endurance=45.0)
    one, other = (
        _route(problem, [0, 1], [2, 3], [4, 6], [5, 7]),
        _route(problem, [0, 2], [1, 3], [4, 5], [6, 7]),
    )
    best = _recombined(problem, one, other)
    assert sorted(tour.order.tolist() for tour in best) == [[0, 1], [2, 3], [4, 5], [6, 7]]
    assert _recombined(problem, best, one) is None


def test_sorties_that_need_one_drone_at_once_are_not_put_together():
    windows = {"ready": [10, 0, 10, 0], "due": [12, 200, 12, 200], "endurance": 45.0}
    two = make(PAIRS[:4], drones=2, **windows)
    routes = _route(two, [0, 1], [2], [3]), _route(two, [2, 3], [0], [1])
    assert [tour.drone for tour in _recombined(two, *routes)] == [0, 1]
    assert _recombined(replace(two, drones=1), *routes) is None


def test_drones_trade_the_rest_of_their_days_and_take_it_back():
    problem = make(PAIRS, endurance=45.0, drones=2, horizon=500.0)
    fleet = _fleet(problem, _route(problem, [0, 1], [2, 3], [4], [5], [6, 7], drones=[0, 0, 1, 1, 1]))
    before = _flown(fleet)
    trade_days(fleet, 0, 2)
    assert _flown(fleet) == [(0, [0, 1]), (0, [5]), (0, [6, 7]), (1, [4]), (1, [2, 3])]
    undo(fleet, 0)
    assert _flown(fleet) == before


@pytest.mark.filterwarnings("ignore:overflow")  # the random numbers rely on it
def test_exchanged_tails_uncross_two_sorties():
    problem = make([(10, 5), (20, 5), (30, -5), (10, -5), (20, -5), (30, 5)], endurance=70.0)
    fleet, found = _fleet(problem, _route(problem, [0, 1, 2], [3, 4, 5])), set()
    cost = settle(fleet)
    for step in range(300):
        if exchange_tails(fleet, step % 6, 0.0) and settle(fleet) < cost:
            found.add(frozenset(frozenset(order) for _, order in _flown(fleet)))
        undo(fleet, 0)
        assert settle(fleet) == pytest.approx(cost)
    assert frozenset([frozenset([0, 1, 5]), frozenset([3, 4, 2])]) in found


def test_a_rich_cluster_is_found_though_no_target_of_it_pays_alone():
    rng = np.random.default_rng(0)
    near, far = rng.uniform(-25, 0, (40, 2)), rng.uniform(58, 62, (25, 2))
    problem = make(np.vstack([near, far]), priority=[1] * 40 + [3] * 25, horizon=200.0)
    start = _route(problem, np.argsort(np.arctan2(*(near + 12).T))[:12])
    route = search(problem, Budget(), start)
    replay(problem, route, whole=False)
    assert set(served(route)) >= set(range(40, 65))


def test_two_drones_that_must_launch_at_once_are_late_for_the_queue():
    problem = make([(100, 0), (-100, 0)], ready=200.0, due=201.0, drones=2, stagger=10.0, endurance=205.0)
    together = _route(problem, [0], [1], drones=[0, 1])
    assert score(problem, together).excess > 0
    assert score(replace(problem, stagger=0.0), together).excess == 0
    assert score(replace(problem, due=np.array([201.0, 260.0])), together).excess == 0
    assert len(served(search(problem, Budget()))) == 1


def test_two_close_points_cannot_share_a_turn_and_both_pass_it():
    corner = [(100, 0), (100.002, 0.002)]
    problem = make(corner, stop_s=5.0, landing=np.array([100.002, 100]), horizon=500.0)
    assert _fleet(problem, _route(problem, [0, 1])).nodes["halts"][:2].any()


def test_a_route_that_is_a_little_late_is_eased_back_with_every_target():
    problem = make([(10, 0), (20, 0), (20, 10), (10, 10)], radii=2.0, horizon=50.0)
    late = _route(problem, [0, 1, 2, 3])
    assert score(problem, late).excess > 0
    assert replay(problem, search(problem, Budget(iterations=500), late))[1] <= 50


@pytest.mark.parametrize(("steady", "rise"), [(False, 1.15**20), (True, 1.15**2)])
def test_the_price_of_lateness_rises_slowly_for_a_large_packing(steady, rise):
    prices = Prices(1.0, np.ones(600), wary=True, steady=steady)
    shared = {"excess": 50.0, "queued": 0.0, "no_new_sorties": 0}
    for _ in range(20):
        prices.adapt(shared, 1.0, 1000.0, 0.0)
    prices.charge(shared, 1.0, 10.0, 0.0)
    assert shared["lateness_weight"] == pytest.approx(2 * rise)
