"""What the search does with whole sorties, and with targets that do not all fit."""

from dataclasses import replace

import numpy as np
import pytest

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.build import score
from cetsptw_core.solver.evaluate.cost import total_cost
from cetsptw_core.solver.evaluate.edits import trade_days, undo
from cetsptw_core.solver.evaluate.stored import solution_in
from cetsptw_core.solver.evaluate.timetable import timetables
from cetsptw_core.solver.problem import Depots, Route, served
from cetsptw_core.solver.repair import anneal_cold
from cetsptw_core.solver.search import search
from cetsptw_core.solver.sisr.exchange import exchange_tails
from cetsptw_core.solver.sisr.penalties import PenaltyManager
from cetsptw_core.solver.sisr.recombine import RoutePool
from cetsptw_core.solver.sisr.ruin import choose_seed
from tests.solver.problems import make, replay, scattered, solution_of, state_of

PAIRS = [(10, 0), (10, 1), (-10, 0), (-10, 1), (0, 10), (1, 10), (0, -10), (1, -10)]


def _flown(state):
    return [(route.drone, route.order.tolist()) for route in solution_in(state)]


def _recombined(problem, *solutions):
    pooled = RoutePool(problem)
    for solution in solutions:
        pooled.add(state_of(problem, solution))
    return next(pooled.best_solutions(problem.priority, must_stop=lambda: False))


def test_the_good_halves_of_two_routes_are_put_together():
    problem = make(PAIRS, endurance=45.0)
    one, other = (
        solution_of(problem, [0, 1], [2, 3], [4, 6], [5, 7]),
        solution_of(problem, [0, 2], [1, 3], [4, 5], [6, 7]),
    )
    best = _recombined(problem, one, other)
    assert sorted(route.order.tolist() for route in best) == [[0, 1], [2, 3], [4, 5], [6, 7]]
    assert score(problem, _recombined(problem, best, one)) == score(problem, best)


def test_sorties_that_need_one_drone_at_once_are_not_put_together():
    windows = {"ready": [10, 0, 10, 0], "due": [12, 200, 12, 200], "endurance": 45.0}
    two = make(PAIRS[:4], drones=2, **windows)
    solutions = solution_of(two, [0, 1], [2], [3]), solution_of(two, [2, 3], [0], [1])
    assert [route.drone for route in _recombined(two, *solutions)] == [0, 1]
    one = replace(two, drones=1)
    assert score(one, _recombined(one, *solutions)).excess == 0
    assert len(served(_recombined(one, *solutions))) == 3


def test_a_sortie_that_holds_up_the_next_but_one_is_not_chosen():
    """Each could be flown around either of the others, but not all three in a row."""
    places = [(10, 0), (-10, 0), (0, 10)]
    problem = make(places, ready=[10, 10, 10], due=[40, 40, 40], endurance=25.0)
    best = _recombined(
        problem, solution_of(problem, [0]), solution_of(problem, [1]), solution_of(problem, [2])
    )
    assert len(best) == 2 and replay(problem, best, whole=False)


def test_a_target_in_two_good_sorties_is_served_once():
    problem = make([(10, 0), (10, 1), (10, 2)], endurance=45.0)
    best = _recombined(problem, solution_of(problem, [0, 1]), solution_of(problem, [1, 2]))
    assert sorted(served(best).tolist()) == [0, 1, 2]


def test_of_two_sorties_for_one_drone_the_higher_priority_is_chosen():
    problem = make([(10, 0), (-11, 0)], due=[12, 12], priority=[1, 3], endurance=45.0)
    assert served(_recombined(problem, solution_of(problem, [0]), solution_of(problem, [1]))).tolist() == [1]


def test_recombining_gives_up_when_told_to():
    problem = make(PAIRS, endurance=45.0)
    pooled = RoutePool(problem)
    pooled.add(state_of(problem, solution_of(problem, [0, 1], [2, 3])))
    assert not list(pooled.best_solutions(problem.priority, must_stop=lambda: True))


def test_drones_trade_the_rest_of_their_days_and_take_it_back():
    problem = make(PAIRS, endurance=45.0, drones=2, horizon=500.0)
    state = state_of(problem, solution_of(problem, [0, 1], [2, 3], [4], [5], [6, 7], drones=[0, 0, 1, 1, 1]))
    before = _flown(state)
    trade_days(state, 0, 2)
    assert _flown(state) == [(0, [0, 1]), (0, [5]), (0, [6, 7]), (1, [4]), (1, [2, 3])]
    undo(state, 0)
    assert _flown(state) == before


@pytest.mark.filterwarnings("ignore:overflow")  # the random numbers rely on it
def test_exchanged_tails_uncross_two_sorties():
    problem = make([(10, 5), (20, 5), (30, -5), (10, -5), (20, -5), (30, 5)], endurance=70.0)
    state, found = state_of(problem, solution_of(problem, [0, 1, 2], [3, 4, 5])), set()
    cost = total_cost(state)
    for step in range(300):
        if exchange_tails(state, step % 6, 0.0) and total_cost(state) < cost:
            found.add(frozenset(frozenset(order) for _, order in _flown(state)))
        undo(state, 0)
        assert total_cost(state) == pytest.approx(cost)
    assert frozenset([frozenset([0, 1, 5]), frozenset([3, 4, 2])]) in found


def test_a_rich_cluster_is_found_though_no_target_of_it_pays_alone():
    rng = np.random.default_rng(0)
    near, far = rng.uniform(-25, 0, (40, 2)), rng.uniform(58, 62, (25, 2))
    problem = make(np.vstack([near, far]), priority=[1] * 40 + [3] * 25, horizon=200.0)
    start = solution_of(problem, np.argsort(np.arctan2(*(near + 12).T))[:12])
    solution = search(problem, Budget(), start)
    replay(problem, solution, whole=False)
    assert set(served(solution)) >= set(range(40, 65))


def test_two_close_points_cannot_share_a_turn_and_both_pass_it():
    corner = [(100, 0), (100.002, 0.002)]
    problem = make(corner, stop_s=5.0, landing=np.array([100.002, 100]), horizon=500.0)
    assert state_of(problem, solution_of(problem, [0, 1])).nodes["halts"][:2].any()


def test_a_route_that_is_a_little_late_is_eased_back_with_every_target():
    problem = make([(10, 0), (20, 0), (20, 10), (10, 10)], radii=2.0, horizon=50.0)
    late = solution_of(problem, [0, 1, 2, 3])
    assert score(problem, late).excess > 0
    assert replay(problem, search(problem, Budget(iterations=500), late))[1] <= 50


@pytest.mark.parametrize(("steady", "rise"), [(False, 1.15**20), (True, 1.15**2)])
def test_the_price_of_lateness_rises_slowly_for_a_large_packing(steady, rise):
    shared = {"speed": 1.0, "length_weight": 1.0, "excess": 50.0, "no_new_sorties": 0, "has_windows": 0}
    prices = PenaltyManager(shared, np.ones(600), wary=True, steady=steady)
    for _ in range(20):
        prices.adapt(shared, 1.0, 1000.0, 0.0)
    prices.charge(shared, 1.0, 10.0, 0.0, capped=False)
    assert shared["lateness_weight"] == pytest.approx(2 * rise)


def test_length_is_cheap_while_room_is_sought_for_a_target_and_not_once_it_is_cold():
    problem = make(PAIRS * 2, due=50.0)
    shared = state_of(problem, ()).shared[0]
    prices, weights = PenaltyManager(shared, np.ones(16), wary=False, steady=False), []
    for temperature, left_out in ((1.0, 0.0), (1.0, 1 / 16), (0.01, 1 / 16)):
        prices.charge(shared, temperature, 1.0, left_out, capped=False)
        weights.append(shared["length_weight"])
    assert weights[1] < weights[0] == weights[2] == 1


def test_length_stays_cheap_in_the_cold_where_there_are_more_targets_than_time():
    shared = state_of(make(PAIRS * 2, horizon=50.0), ()).shared[0]
    prices, weights = PenaltyManager(shared, np.ones(16), wary=True, steady=False), []
    for temperature in (1.0, 0.06, 0.01):
        prices.charge(shared, temperature, 1.0, 0.5, capped=False)
        weights.append(shared["length_weight"])
    assert weights[0] == weights[1] < weights[2] == 1


@pytest.mark.parametrize(
    ("left_out", "prize_weight", "has_pioneers"), [(0, 0.1, False), (15, 0.1, True), (15, 1.0, False)]
)
@pytest.mark.filterwarnings("ignore:overflow")  # the random numbers rely on it
def test_only_a_search_that_chooses_has_pioneers(left_out, prize_weight, has_pioneers):
    """One is tried on every leg, which in a long solution takes as long as the rest of the step."""
    problem = scattered(0, 30)
    state = state_of(problem, solution_of(problem, range(30 - left_out)))
    state.shared[0].prize_weight = prize_weight
    assert {choose_seed(state) == state.shared[0].pioneer for _ in range(20)} == {has_pioneers}


def test_unburdening_one_sortie_leaves_the_far_ones_alone():
    problem = make([(10, 0), (10, 3), (10, 6), (10, 9), (-10, 0), (-10, 3)], endurance=30.0)
    solution = solution_of(problem, [0, 1, 2], [3], [4, 5])
    burdened = replace(problem, delays=np.array([2.0, 2.0, 0, 0, 0, 0]))
    assert score(problem, solution).excess == 0 < score(burdened, solution).excess
    for mended in anneal_cold(burdened, Budget(iterations=2000), solution, 0.15):
        assert score(burdened, mended)[:2] == (0, 0)
        assert sorted(sorted(route.order.tolist()) for route in mended) == [[0, 1], [2, 3], [4, 5]]


def test_drones_at_home_launch_at_once_but_a_crew_waits_for_its_last_before_it_drives_on():
    problem = make([(100, 0), (-50, 0), (0, 1030)], drones=2, turnaround=5.0, endurance=500.0, horizon=9e3)
    at_home = solution_of(problem, [0], [1], drones=[0, 1])
    assert [table.arrivals[0] for table in timetables(problem, at_home)] == [100, 50]
    depots = Depots(places=np.array([(0.0, 0), (0, 1000)]), serves=np.ones((3, 2), bool), drive_s=0.1)
    moved = (*at_home, Route(np.array([2]), problem.centres[[2]], drone=1, depot=1))
    tables = timetables(replace(problem, depots=depots), moved)
    assert [table.arrivals[0] for table in tables] == [100, 50, 200 + 5 + 100 + 30]
