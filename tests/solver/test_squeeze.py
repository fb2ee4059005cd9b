"""Further rounds for a route that nearly does with a sortie fewer. Thirds of the ring take 382.7 each."""

import numpy as np
import pytest

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.timed import TimedSearch
from cetsptw_core.solver.timed.build import route_in, score
from cetsptw_core.solver.timed.squeeze import Squeeze
from cetsptw_core.solver.watch import Watch
from tests.solver.problems import make, ring, route_of


def _in_parts(problem, count):
    return route_of(problem, *np.arange(24).reshape(count, -1))


def _rounds(problem, best, tried, is_patient=False):
    squeeze = Squeeze(problem, is_patient=is_patient)
    return sum(bool(squeeze.to_go_on_from(best, [best, tried])) for _ in range(10))


@pytest.mark.parametrize(
    ("endurance", "more", "is_patient", "rounds"),
    [
        (370.0, {}, False, 0),
        (380.0, {}, False, 1),
        (381.5, {}, False, 2),
        (382.65, {}, False, 3),
        (382.65, {}, True, 6),
        (382.65, {"due": 1e6}, True, 1),
    ],
)
def test_the_nearer_a_try_is_to_fitting_the_more_rounds_it_gets(endurance, more, is_patient, rounds):
    problem = ring(endurance, **more)
    assert _rounds(problem, _in_parts(problem, 4), _in_parts(problem, 3), is_patient) == rounds


@pytest.mark.parametrize(
    ("spread", "endurance", "rounds"), [(0.3, 100.0, 1), (0.3, 40.8, 0), (3.0, 100.0, 0)]
)
def test_a_longer_try_gets_one_round_if_it_fits_and_is_not_much_longer(spread, endurance, rounds):
    problem = make([(10, 0), (10, spread), (10, 2 * spread), (-10, 0)], endurance=endurance)
    best, tried = route_of(problem, [0, 1, 2], [3]), route_of(problem, [0, 2, 1, 3])
    assert score(problem, tried).length > 1.005 * score(problem, best).length
    assert _rounds(problem, best, tried) == rounds


def test_the_nearest_try_comes_first_and_all_are_forgotten_once_the_best_has_as_few_sorties():
    problem = ring(382.0)
    best, even = _in_parts(problem, 4), _in_parts(problem, 3)
    uneven = route_of(problem, range(9), range(9, 16), range(16, 24))
    squeeze = Squeeze(problem, is_patient=False)
    assert not squeeze.to_go_on_from(best, [uneven])
    assert [id(route) for route in squeeze.to_go_on_from(best, [even])] == [id(even), id(uneven)]
    assert not squeeze.to_go_on_from(even, [])


def test_a_try_that_leaves_many_out_gets_no_round():
    problem = ring(382.0)
    assert not _rounds(problem, _in_parts(problem, 4), route_of(problem, *np.arange(21).reshape(3, 7)))


@pytest.mark.parametrize(("endurance", "puts_time_first"), [(382.0, True), (383.0, False)])
def test_time_comes_first_while_a_squeezed_route_overruns(endurance, puts_time_first):
    problem = ring(endurance)
    chain = TimedSearch(problem, _in_parts(problem, 4), 0, 0)
    chain.squeeze([_in_parts(problem, 3)], grafts=True)
    chain.give_up()
    chain.advance(200, 0.01)
    assert (chain._fleet.shared[0]["length_weight"] < 1) == puts_time_first
    assert len(route_in(chain._fleet)) == len(chain.ended_in()) == 3
    assert (score(problem, chain.ended_in()).excess > 0) == puts_time_first
    chain.resume(chain)
    chain.advance(200, 0.01)
    assert chain._fleet.shared[0]["length_weight"] == 1


def test_progress_stands_still_when_rounds_are_added():
    shares = []
    watch = Watch(Budget(report=lambda done, _: shares.append(done)), tuple)
    for of_steps in (0.75, 0.5, 0.8):
        watch.report(of_steps)
    assert shares == [0.75, 0.75, 0.8]
