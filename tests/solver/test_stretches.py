from dataclasses import replace
from math import inf

import numpy as np
import pytest

from cetsptw_core.solver.chance import first_state
from cetsptw_core.solver.evaluate.build import lay_out, no_neighbours
from cetsptw_core.solver.evaluate.edits import link, undo
from cetsptw_core.solver.evaluate.stored import solution_in
from cetsptw_core.solver.problem import LANE, Route, served
from cetsptw_core.solver.sisr.crossover import subpath_crossover
from cetsptw_core.solver.sisr.stretches import move_stretch, transplant
from tests.solver.problems import make, scattered, solution_of, state_of

pytestmark = pytest.mark.filterwarnings("ignore:overflow")  # the random numbers rely on it


def _flown(state):
    return served(solution_in(state)).tolist()


def _outcomes(problem, orders, step, seeds, tries, elite_pool=()):
    """The order flown and the targets pooled, after each try that moved something."""
    state = state_of(
        problem, solution_of(problem, *orders), [solution_of(problem, *elite) for elite in elite_pool]
    )
    shared, before = state.shared[0], _flown(state)
    shared.random = first_state(0, 0)
    for number in range(tries):
        shared.removed_count = shared.edit_count = 0
        if step(state, seeds[number % len(seeds)]):
            yield _flown(state), sorted(state.removed[: shared.removed_count].tolist())
        undo(state, 0)
        assert _flown(state) == before


@pytest.mark.parametrize("step", [move_stretch, transplant, subpath_crossover])
@pytest.mark.parametrize("width", [None, 400])
def test_every_target_is_flown_or_pooled_once_and_the_step_can_be_taken_back(step, width):
    problem = scattered(0, 30, width=width)
    elite_pool = [np.split(np.random.default_rng(seed).permutation(30)[:25], [9]) for seed in range(3)]
    outcomes = list(
        _outcomes(problem, [list(range(18)), list(range(18, 30))], step, range(30), 200, elite_pool)
    )
    assert len(outcomes) > 20
    assert all(sorted(flown + removed) == list(range(30)) for flown, removed in outcomes)


def test_an_excursion_is_opened_at_its_far_side_and_flown_on_the_way_back():
    out, excursion, back = (
        [(10, 0), (30, 0), (50, 0)],
        [(19, 9), (19, 19), (21, 19), (21, 9)],
        [(30, 20), (10, 20)],
    )
    problem = make(out + excursion + back)
    outcomes = _outcomes(problem, [[0, 3, 4, 5, 6, 1, 2, 7, 8]], transplant, [0, 3], 600)
    assert ([0, 1, 2, 7, 5, 6, 3, 4, 8], []) in outcomes


def _grafted(problem, orders, elite):
    """The first route that a graft makes the donor's order in."""
    state = state_of(problem, solution_of(problem, *orders), [(elite,)])
    state.shared["random"] = first_state(0, 0)
    for _ in range(40):
        state.shared["removed_count"] = 0
        if subpath_crossover(state, 0) and set(solution_in(state)[0].order) == set(elite.order):
            return solution_in(state)
        undo(state, 0)
    pytest.fail("No graft took the donor's way.")


@pytest.mark.parametrize("elite", [[0, 1, 5, 6, 3, 4], [4, 3, 6, 5, 1, 0]])
def test_a_donor_s_detour_takes_the_place_of_the_route_s_own_whichever_way_it_is_flown(elite):
    outcomes = _outcomes(scattered(0, 7), [[0, 1, 2, 3, 4]], subpath_crossover, [0, 1, 3, 4], 40, [[elite]])
    changed = {(tuple(flown), tuple(removed)) for flown, removed in outcomes if flown != [0, 1, 2, 3, 4]}
    assert changed == {((0, 1, 5, 6, 3, 4), (2,))}


def test_a_grafted_target_leaves_its_other_sortie_and_brings_the_donor_s_point():
    problem = make([(10, 0), (20, 0), (15, 10), (0, 20)], radii=2.0)
    elite = Route(np.array([0, 2, 1]), np.array([(10, 0), (15, 8), (20, 0)], float))
    first, second = _grafted(problem, [[0, 1], [2, 3]], elite)
    assert (first.order[1], second.order.tolist()) == (2, [3])
    assert first.points[1].tolist() == [15, 8]


def test_a_lane_from_a_donor_that_flies_the_other_way_is_entered_at_its_other_end():
    problem, lanes = make([(10, 0), (15, 0), (20, 0), (60, 0)]), np.zeros(4, LANE)
    lanes["far"], lanes["block"] = [(10, 0), (15, 0), (50, 0), (60, 0)], [0, 0, 1, 0]
    problem = replace(problem, lanes=lanes)
    (route,) = _grafted(problem, [[0, 1, 3]], Route(np.array([3, 2, 1, 0]), problem.far_ends[::-1]))
    assert route.points[:, 0].tolist() == [10, 15, 20, 60]


def test_a_target_that_a_reversal_makes_late_is_pooled():
    ring = [(100 * np.sin(turn), 100 - 100 * np.cos(turn)) for turn in np.linspace(0.3, 6, 12)]
    problem = make(ring, due=[31] + [inf] * 11)
    outcomes = list(_outcomes(problem, [list(range(12))], move_stretch, [0], 200))
    assert any(removed == [0] for _, removed in outcomes)
    assert not any(0 in flown[5:] for flown, _ in outcomes)


def test_ranks_stay_apart_when_many_go_into_one_leg_at_the_end_of_a_long_sortie():
    problem, flown = scattered(0, 10_060), np.arange(10_000)
    state = lay_out(problem, (Route(flown, problem.centres[flown]),), no_neighbours(problem), spare=0)[0]
    nodes, host = state.nodes, 9_990
    for target in range(10_000, 10_060):
        link(state, target, host, tuple(problem.centres[target]))
        assert nodes[host].rank < nodes[target].rank < nodes[nodes[target].next].rank
