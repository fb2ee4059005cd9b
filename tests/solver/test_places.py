import numpy as np
import pytest

from cetsptw_core.solver.evaluate.cost import total_cost
from cetsptw_core.solver.evaluate.edits import take_out, undo
from cetsptw_core.solver.sisr.insert import weigh_leg
from cetsptw_core.solver.sisr.places import cheapest_place, list_end_legs
from tests.solver.problems import scattered, solution_of, state_of

pytestmark = pytest.mark.filterwarnings("ignore:overflow")  # the random numbers rely on it

SIZE, LIMIT = 24, 400.0


def _day(seed, drones):
    """Six sorties in the order of the windows, which the ways home make a little late."""
    problem = scattered(seed, SIZE, width=250, endurance=400.0, turnaround=5.0, drones=drones)
    orders = np.split(np.arange(SIZE), 6)
    state = state_of(problem, solution_of(problem, *orders, drones=[each % drones for each in range(6)]))
    state.shared[0].lateness_weight, state.shared[0].changed = 3.0, 1
    return state


@pytest.mark.parametrize("drones", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_rule_out_no_leg_that_is_the_cheapest(seed, drones):
    """In a day that is very late already, they may: a window is then missed for free."""
    state = _day(seed, drones)
    for target in range(SIZE):
        take_out(state, target)
        total_cost(state)
        legs = [index for index, node in enumerate(state.nodes) if min(node.sortie, node.next) >= 0]
        least = min(weigh_leg(state, target, after, (LIMIT, -1, (0.0, 0.0)), 0.0)[0] for after in legs)
        assert cheapest_place(state, target, True, 0.0, LIMIT)[0] == pytest.approx(least)
        undo(state, 0)


def test_sorties_at_other_times_of_day_are_passed_over():
    state = _day(0, drones=2)
    take_out(state, 0)
    total_cost(state)
    state.shared[0].listing += 1
    listed = state.legs[: list_end_legs(state, 0, LIMIT)]
    flown_in = set(state.nodes["sortie"][listed].tolist())
    assert 0 in flown_in
    assert not flown_in & {2, 5}  # each drone's last
