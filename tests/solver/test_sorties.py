"""What the search does with whole sorties, and with targets that do not all fit."""

from dataclasses import replace

import numpy as np
import pytest

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.holding import held
from cetsptw_core.solver.problem import served
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed import TimedSearch
from cetsptw_core.solver.timed.build import route_in, score
from cetsptw_core.solver.timed.clock import settle
from cetsptw_core.solver.timed.edits import trade_days, undo
from cetsptw_core.solver.timed.exchange import exchange_tails
from cetsptw_core.solver.timed.prices import Prices
from cetsptw_core.solver.timed.recombine import Stock
from cetsptw_core.solver.timed.ruin import choose_seed
from tests.solver.problems import fleet_of, make, replay, route_of, scattered

PAIRS = [(10, 0), (10, 1), (-10, 0), (-10, 1), (0, 10), (1, 10), (0, -10), (1, -10)]


def _flown(fleet):
    return [(tour.drone, tour.order.tolist()) for tour in route_in(fleet)]


def _recombined(problem, *routes):
    stock = Stock(problem)
    for route in routes:
        stock.add(fleet_of(problem, route))
    return next(stock.best_routes(problem.priority, must_stop=lambda: False))


def test_the_good_halves_of_two_routes_are_put_together():
    problem = make(PAIRS, endurance=45.0)
    one, other = (
        route_of(problem, [0, 1], [2, 3], [4, 6], [5, 7]),
        route_of(problem, [0, 2], [1, 3], [4, 5], [6, 7]),
    )
    best = _recombined(problem, one, other)
    assert sorted(tour.order.tolist() for tour in best) == [[0, 1], [2, 3], [4, 5], [6, 7]]
    assert score(problem, _recombined(problem, best, one)) == score(problem, best)


def test_sorties_that_need_one_drone_at_once_are_not_put_together():
    windows = {"ready": [10, 0, 10, 0], "due": [12, 200, 12, 200], "endurance": 45.0}
    two = make(PAIRS[:4], drones=2, **windows)
    routes = route_of(two, [0, 1], [2], [3]), route_of(two, [2, 3], [0], [1])
    assert [tour.drone for tour in _recombined(two, *routes)] == [0, 1]
    one = replace(two, drones=1)
    assert score(one, _recombined(one, *routes)).excess == 0
    assert len(served(_recombined(one, *routes))) == 3


def test_a_sortie_that_holds_up_the_next_but_one_is_not_chosen():
    """Each could be flown around either of the others, but not all three in a row."""
    places = [(10, 0), (-10, 0), (0, 10)]
    problem = make(places, ready=[10, 10, 10], due=[40, 40, 40], endurance=25.0)
    best = _recombined(problem, route_of(problem, [0]), route_of(problem, [1]), route_of(problem, [2]))
    assert len(best) == 2 and replay(problem, best, whole=False)


def test_a_target_in_two_good_sorties_is_served_once():
    problem = make([(10, 0), (10, 1), (10, 2)], endurance=45.0)
    best = _recombined(problem, route_of(problem, [0, 1]), route_of(problem, [1, 2]))
    assert sorted(served(best).tolist()) == [0, 1, 2]


def test_of_two_sorties_for_one_drone_the_higher_priority_is_chosen():
    problem = make([(10, 0), (-11, 0)], due=[12, 12], priority=[1, 3], endurance=45.0)
    assert served(_recombined(problem, route_of(problem, [0]), route_of(problem, [1]))).tolist() == [1]


def test_recombining_gives_up_when_told_to():
    problem = make(PAIRS, endurance=45.0)
    stock = Stock(problem)
    stock.add(fleet_of(problem, route_of(problem, [0, 1], [2, 3])))
    assert not list(stock.best_routes(problem.priority, must_stop=lambda: True))


def test_drones_trade_the_rest_of_their_days_and_take_it_back():
    problem = make(PAIRS, endurance=45.0, drones=2, horizon=500.0)
    fleet = fleet_of(problem, route_of(problem, [0, 1], [2, 3], [4], [5], [6, 7], drones=[0, 0, 1, 1, 1]))
    before = _flown(fleet)
    trade_days(fleet, 0, 2)
    assert _flown(fleet) == [(0, [0, 1]), (0, [5]), (0, [6, 7]), (1, [4]), (1, [2, 3])]
    undo(fleet, 0)
    assert _flown(fleet) == before


@pytest.mark.filterwarnings("ignore:overflow")  # the random numbers rely on it
def test_exchanged_tails_uncross_two_sorties():
    problem = make([(10, 5), (20, 5), (30, -5), (10, -5), (20, -5), (30, 5)], endurance=70.0)
    fleet, found = fleet_of(problem, route_of(problem, [0, 1, 2], [3, 4, 5])), set()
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
    start = route_of(problem, np.argsort(np.arctan2(*(near + 12).T))[:12])
    route = search(problem, Budget(), start)
    replay(problem, route, whole=False)
    assert set(served(route)) >= set(range(40, 65))


def test_two_drones_that_must_launch_at_once_are_late_for_the_queue():
    problem = make([(100, 0), (-100, 0)], ready=200.0, due=201.0, drones=2, stagger=10.0, endurance=205.0)
    together = route_of(problem, [0], [1], drones=[0, 1])
    assert score(problem, together).excess > 0
    assert score(replace(problem, stagger=0.0), together).excess == 0
    assert score(replace(problem, due=np.array([201.0, 260.0])), together).excess == 0
    assert len(served(search(problem, Budget()))) == 1


def test_two_close_points_cannot_share_a_turn_and_both_pass_it():
    corner = [(100, 0), (100.002, 0.002)]
    problem = make(corner, stop_s=5.0, landing=np.array([100.002, 100]), horizon=500.0)
    assert fleet_of(problem, route_of(problem, [0, 1])).nodes["halts"][:2].any()


def test_a_route_that_is_a_little_late_is_eased_back_with_every_target():
    problem = make([(10, 0), (20, 0), (20, 10), (10, 10)], radii=2.0, horizon=50.0)
    late = route_of(problem, [0, 1, 2, 3])
    assert score(problem, late).excess > 0
    assert replay(problem, search(problem, Budget(iterations=500), late))[1] <= 50


@pytest.mark.parametrize(("steady", "rise"), [(False, 1.15**20), (True, 1.15**2)])
def test_the_price_of_lateness_rises_slowly_for_a_large_packing(steady, rise):
    shared = {"speed": 1.0, "length_weight": 1.0, "excess": 50.0, "queued": 0.0, "no_new_sorties": 0}
    prices = Prices(shared, np.ones(600), wary=True, steady=steady)
    for _ in range(20):
        prices.adapt(shared, 1.0, 1000.0, 0.0)
    prices.charge(shared, 1.0, 10.0, 0.0, capped=False)
    assert shared["lateness_weight"] == pytest.approx(2 * rise)


def test_length_is_cheap_while_room_is_sought_for_a_target_and_not_once_it_is_cold():
    problem = make(PAIRS * 2, due=50.0)
    shared = fleet_of(problem, ()).shared[0]
    prices, weights = Prices(shared, np.ones(16), wary=False, steady=False), []
    for temperature, left_out in ((1.0, 0.0), (1.0, 1 / 16), (0.01, 1 / 16)):
        prices.charge(shared, temperature, 1.0, left_out, capped=False)
        weights.append(shared["length_weight"])
    assert weights[1] < weights[0] == weights[2] == 1


def test_length_stays_cheap_in_the_cold_where_there_are_more_targets_than_time():
    shared = fleet_of(make(PAIRS * 2, horizon=50.0), ()).shared[0]
    prices, weights = Prices(shared, np.ones(16), wary=True, steady=False), []
    for temperature in (1.0, 0.06, 0.01):
        prices.charge(shared, temperature, 1.0, 0.5, capped=False)
        weights.append(shared["length_weight"])
    assert weights[0] == weights[1] < weights[2] == 1


@pytest.mark.parametrize(
    ("left_out", "zeal", "has_pioneers"), [(0, 0.1, False), (15, 0.1, True), (15, 1.0, False)]
)
@pytest.mark.filterwarnings("ignore:overflow")  # the random numbers rely on it
def test_only_a_search_that_chooses_has_pioneers(left_out, zeal, has_pioneers):
    """One is tried on every leg, which in a long route takes as long as the rest of the step."""
    problem = scattered(0, 30)
    fleet = fleet_of(problem, route_of(problem, range(30 - left_out)))
    fleet.shared[0].zeal = zeal
    assert {choose_seed(fleet) == fleet.shared[0].pioneer for _ in range(20)} == {has_pioneers}


def test_only_the_chain_that_learns_gets_donors_and_none_before_a_round_has_ended():
    problem = scattered(0, 30, horizon=200.0)
    chains = [TimedSearch(problem, route_of(problem, [0]), 0, each, afresh=True) for each in range(2)]
    counts = []
    for number in range(2):
        chains[0].learn(chains[1], chains[0], number)
        chains[1].explore(chains[0], number)
        chains[0].resume(chains[0])
        counts.append([len(chain._fleet.donors) for chain in chains])
        for chain in chains:
            chain.advance(20, 0.01)
    assert counts == [[0, 0], [2, 0]]


def test_the_exploring_chain_is_urged_to_serve_what_the_best_route_leaves_out():
    problem = make([(10, 0), (-12, 0)], due=15.0)  # there is time for either
    chains = [TimedSearch(problem, route_of(problem, [0]), 0, each) for each in range(2)]
    chains[0].learn(chains[1], chains[0], 1)
    for chain in chains:
        chain.resume(chains[0])
        for temperature in np.geomspace(1, 0.01, 20):
            chain.advance(200, temperature)
    assert [served(chain.candidates()[0][1]).tolist() for chain in chains] == [[0], [1]]
    assert [served(chain.route()).tolist() for chain in chains] == [[0], [0]]


def test_a_number_of_sorties_that_is_new_gets_a_try_with_one_fewer_before_a_new_start():
    problem = make([(10, y) for y in range(-3, 5)], endurance=50.0)
    chain = TimedSearch(problem, route_of(problem, range(4), range(4, 8)), 0, 1, afresh=True)
    tries = []
    for number in (2, 4):
        chain.explore(chain, number)
        tries.append(chain.quota.most)
    assert tries == [1, np.inf]


def test_unburdening_one_sortie_leaves_the_far_ones_alone():
    problem = make([(10, 0), (10, 3), (10, 6), (10, 9), (-10, 0), (-10, 3)], endurance=30.0)
    route = route_of(problem, [0, 1, 2], [3], [4, 5])
    burdened = replace(problem, delays=np.array([2.0, 2.0, 0, 0, 0, 0]))
    assert score(problem, route).excess == 0 < score(burdened, route).excess
    for mended in held(burdened, Budget(iterations=2000), route, 0.15):
        assert score(burdened, mended)[:2] == (0, 0)
        assert sorted(sorted(tour.order.tolist()) for tour in mended) == [[0, 1], [2, 3], [4, 5]]
