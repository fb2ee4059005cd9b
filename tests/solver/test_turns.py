"""What turns and swerves cost the search, and how it does without them."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from cetsptw_core.routing.small_obstacles import index_small_obstacles, obstacles_met
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.build import score
from cetsptw_core.solver.evaluate.cost import total_cost
from cetsptw_core.solver.evaluate.stored import solution_in
from cetsptw_core.solver.evaluate.timetable import timetables
from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Route, served
from cetsptw_core.solver.search import search
from cetsptw_core.solver.sisr.shed import shed
from tests.solver.problems import make, replay, state_of


def _arch(**limits):
    """Its shortest flight turns at all three targets. One that is 2 longer passes the middle one."""
    problem = make([(-30, 100), (0, 104), (30, 100)], radii=5.0, stop_s=10.0, **limits)
    return problem, place(replace(problem, horizon=np.inf), (Route(np.arange(3), problem.centres),)).solution


def _shed(problem, solution, is_short):
    state = state_of(problem, solution)
    state.shared["lateness_weight"], state.shared["changed"] = 5.0, 1
    total_cost(state)
    return shed(state, 0, 1, 2, is_short), solution_in(state)


def test_a_turn_is_shed_by_moving_its_neighbours_only_where_time_is_short():
    problem, solution = _arch(horizon=290.0)
    assert score(problem, solution).excess > 0
    assert not _shed(problem, solution, is_short=False)[0]
    is_done, shorter = _shed(problem, solution, is_short=True)
    assert is_done and score(problem, shorter).excess == 0
    assert [table.stops for table in timetables(problem, solution)] == [4]
    assert [table.stops for table in timetables(problem, shorter)] == [3]
    assert 0 < replay(problem, shorter)[0] - replay(problem, solution)[0] < problem.stop_s


def test_a_point_that_is_a_hair_off_its_leg_is_put_on_it():
    problem = make([(-30, 100), (0, 101), (30, 100)], radii=[0, 5, 0], stop_s=10.0)
    solution = (Route(np.arange(3), np.array([(-30, 100), (0, 100.01), (30, 100)])),)
    is_done, straight = _shed(problem, solution, is_short=False)
    assert is_done
    assert timetables(problem, straight)[0].duration == pytest.approx(
        timetables(problem, solution)[0].duration - 10
    )


def test_the_search_flies_farther_to_serve_all_in_time():
    problem, shortest = _arch(horizon=290.0)
    found = search(problem, Budget())
    assert len(served(found)) == 3
    assert replay(problem, found)[0] > replay(problem, shortest)[0]


@pytest.mark.parametrize("spread", [(1000, 1000), (1000, 0), (0, 0)])
def test_the_grid_finds_the_posts_that_a_leg_enters(spread):
    rng = np.random.default_rng(0)
    centres, radii = rng.uniform(-1, 1, (200, 2)) * spread, rng.uniform(5, 40, 200)
    small_obstacles = index_small_obstacles(centres, radii)
    small_obstacles = small_obstacles._replace(
        circles=small_obstacles.circles.view(np.recarray), grid=small_obstacles.grid.view(np.recarray)
    )
    legs = rng.uniform(-1200, 1200, (300, 2, 2))
    legs[:30, 1, 0], legs[30:60, 1, 1] = legs[:30, 0, 0], legs[30:60, 0, 1]
    met = 0
    for start, end in legs:
        is_near = shapely.distance(shapely.linestrings([start, end]), shapely.points(centres)) < radii
        met += (wanted := (is_near & (np.hypot(*(centres - start).T) > radii)).sum())
        assert obstacles_met(small_obstacles, tuple(start), tuple(end)) == wanted
    assert met > 100


@pytest.mark.parametrize("visit", [(50, 0), (51, 0), (51, -1e-9), (51, -2), (51, 3), (46.5, 0), (55.5, 0)])
def test_a_post_costs_one_swerve_wherever_in_it_a_target_is_served(visit):
    plain = make([visit, (100, 0)], radii=[9, 0], stop_s=4.0, landing=np.array([100.0, 50.0]))
    posted = replace(
        plain, small_obstacles=index_small_obstacles(np.array([[51.0, 1.0]]), np.array([5.0])), swerve_s=3.0
    )
    solution = (Route(np.arange(2), plain.centres),)
    (before,), (after,) = timetables(plain, solution), timetables(posted, solution)
    assert (after.duration - before.duration, after.stops - before.stops) == (pytest.approx(3.0), 1)
