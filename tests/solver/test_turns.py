"""What turns and swerves cost the search, and how it does without them."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Tour, served
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed.build import route_in, score
from cetsptw_core.solver.timed.clock import settle
from cetsptw_core.solver.timed.shed import shed
from cetsptw_core.solver.timetable import timetables
from cetsptw_core.solver.ways.posts import index_posts, posts_met
from tests.solver.problems import fleet_of, make, replay


def _arch(**limits):
    """Its shortest flight turns at all three targets. One that is 2 longer passes the middle one."""
    problem = make([(-30, 100), (0, 104), (30, 100)], radii=5.0, stop_s=10.0, **limits)
    return problem, place(replace(problem, horizon=np.inf), (Tour(np.arange(3), problem.centres),)).route


def _shed(problem, route, is_short):
    fleet = fleet_of(problem, route)
    fleet.shared["lateness_weight"], fleet.shared["changed"] = 5.0, 1
    settle(fleet)
    return shed(fleet, 0, 1, 2, is_short), route_in(fleet)


def test_a_turn_is_shed_by_moving_its_neighbours_only_where_time_is_short():
    problem, route = _arch(horizon=290.0)
    assert score(problem, route).excess > 0
    assert not _shed(problem, route, is_short=False)[0]
    is_done, shorter = _shed(problem, route, is_short=True)
    assert is_done and score(problem, shorter).excess == 0
    assert [table.stops for table in timetables(problem, route)] == [4]
    assert [table.stops for table in timetables(problem, shorter)] == [3]
    assert 0 < replay(problem, shorter)[0] - replay(problem, route)[0] < problem.stop_s


def test_a_point_that_is_a_hair_off_its_leg_is_put_on_it():
    problem = make([(-30, 100), (0, 101), (30, 100)], radii=[0, 5, 0], stop_s=10.0)
    route = (Tour(np.arange(3), np.array([(-30, 100), (0, 100.01), (30, 100)])),)
    is_done, straight = _shed(problem, route, is_short=False)
    assert is_done
    assert timetables(problem, straight)[0].duration == pytest.approx(
        timetables(problem, route)[0].duration - 10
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
    posts = index_posts(centres, radii)
    posts = posts._replace(circles=posts.circles.view(np.recarray), grid=posts.grid.view(np.recarray))
    legs = rng.uniform(-1200, 1200, (300, 2, 2))
    legs[:30, 1, 0], legs[30:60, 1, 1] = legs[:30, 0, 0], legs[30:60, 0, 1]
    met = 0
    for start, end in legs:
        is_near = shapely.distance(shapely.linestrings([start, end]), shapely.points(centres)) < radii
        met += (wanted := (is_near & (np.hypot(*(centres - start).T) > radii)).sum())
        assert posts_met(posts, tuple(start), tuple(end)) == wanted
    assert met > 100


@pytest.mark.parametrize("visit", [(50, 0), (51, 0), (51, -1e-9), (51, -2), (51, 3), (46.5, 0), (55.5, 0)])
def test_a_post_costs_one_swerve_wherever_in_it_a_target_is_served(visit):
    plain = make([visit, (100, 0)], radii=[9, 0], stop_s=4.0, landing=np.array([100.0, 50.0]))
    posted = replace(plain, posts=index_posts(np.array([[51.0, 1.0]]), np.array([5.0])), swerve_s=3.0)
    route = (Tour(np.arange(2), plain.centres),)
    (before,), (after,) = timetables(plain, route), timetables(posted, route)
    assert (after.duration - before.duration, after.stops - before.stops) == (pytest.approx(3.0), 1)
