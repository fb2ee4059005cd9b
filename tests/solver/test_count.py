"""The number of sorties, where targets only have to be packed into batteries."""

from dataclasses import replace

import numpy as np
import pytest

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.holding import held
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed import TimedSearch
from cetsptw_core.solver.timed.build import route_in, score
from cetsptw_core.solver.timed.count import Needed
from cetsptw_core.solver.timed.probe import sorties_needed
from tests.solver.problems import make, replay, ring, route_of


def _in_pairs(problem):
    return route_of(problem, *np.arange(24).reshape(12, 2))


def _cool(chain, to):
    for temperature in np.geomspace(3, to, 30):
        chain.advance(100, temperature)


def _cooled(chain):
    _cool(chain, 0.02)
    chain.candidates()
    return chain


@pytest.mark.parametrize(
    ("endurance", "needed"), [(490.0, Needed(2, 2)), (470.0, Needed(2, 3)), (360.0, Needed(4, 4))]
)
def test_quick_tries_tell_how_few_sorties_might_do(endurance, needed):
    problem = ring(endurance)
    start = route_of(problem, *np.arange(24).reshape(-1, 6 if needed.fewest < 4 else 4))
    found = [sorties_needed(problem, start, Budget(seed=seed)) for seed in range(8)]
    assert min(filter(None, found)) == needed  # an unlucky try asks for more, and none for fewer


def test_a_waypoint_cap_counts_as_a_battery_does():
    problem = ring(1500.0, max_stops=10, stop_s=26.0)
    assert sorties_needed(problem, route_of(problem, *np.arange(24).reshape(4, 6)), Budget()).fewest == 3


@pytest.mark.parametrize(
    ("more", "budget"),
    [
        ({"due": 5000.0}, Budget()),
        ({"minimise_time": True}, Budget()),
        ({"drones": 4, "horizon": 500.0}, Budget()),
        ({}, Budget(iterations=500)),
        ({}, Budget(cancel=lambda: True)),
    ],
)
def test_no_tries_are_made_where_more_than_batteries_matter_or_there_is_no_time(more, budget):
    problem = ring(490.0, **more)
    assert sorties_needed(problem, route_of(problem, *np.arange(24).reshape(4, 6)), budget) is None


def test_a_chain_with_too_few_sorties_opens_none_and_shares_the_overrun_out():
    problem = ring(350.0)
    chain = TimedSearch(problem, _in_pairs(problem), 0, 0)
    chain.restart(_in_pairs(problem), 3)
    _cool(chain, 0.2)
    assert [len(tour.order) for tour in route_in(chain._fleet)] == [8, 8, 8]
    assert chain.overrun == pytest.approx(3 * (382.7 / 350 - 1), abs=1e-3)


def test_a_first_round_opens_more_sorties_after_all_if_those_thought_enough_are_not():
    problem = ring(350.0)
    chain = TimedSearch(problem, _in_pairs(problem), 0, 0, afresh=True, needed=Needed(3, 3))
    chain.resume(chain)
    assert len(_cooled(chain).route()) == 12
    chain.give_up()
    assert len(_cooled(chain).route()) == 4


def test_a_number_of_sorties_that_is_far_too_few_is_not_tried_again():
    problem = ring(370.0)
    start = route_of(problem, *np.arange(24).reshape(4, 6))
    chain, flown = TimedSearch(problem, start, 0, 1, afresh=True, needed=Needed(3, 4)), []
    for number in range(5):
        chain.explore(chain, number)
        flown.append(chain.quota.most)
        _cool(chain, 0.2)
    assert flown == [3, 4, 4, 4, 4]


def test_the_search_flies_more_than_the_fewest_sorties_where_that_is_shorter():
    # Two batteries would do if each flew both east and west. Three fly one side each.
    east, west = [(10, 0), (10, 0.1)], [(-10, 0), (-10, 0.1)]
    problem = make(east + west, service=np.array([55.0, 55, 4, 4]), endurance=100.0)
    assert sorted(sorted(tour.order.tolist()) for tour in search(problem, Budget())) == [[0], [1], [2, 3]]


def test_an_overrun_is_passed_to_a_sortie_with_room_and_opens_no_other():
    problem = ring(410.0)
    route = route_of(problem, range(9), range(9, 17), range(17, 24))
    burdened = replace(problem, delays=np.where(np.arange(24) < 9, 0.5, 0.0))
    assert score(problem, route).excess == 0 < score(burdened, route).excess
    for mended in held(burdened, Budget(iterations=2000), route, 0.15):
        replay(problem, mended)
        assert (score(burdened, mended).excess, len(mended)) == (0, 3)


def test_an_overrun_that_no_sortie_has_room_for_costs_no_target():
    problem = ring(380.0)
    route = route_of(problem, range(8), range(8, 16), range(16, 24))
    for mended in held(problem, Budget(iterations=2000), route, 0.15):
        scored = score(problem, mended)
        assert (scored.excess > 0, scored.forgone, len(mended)) == (True, 0, 3)
