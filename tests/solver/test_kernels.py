"""The small kernels, one by one. Called from Python they run as plain Python."""

from math import dist, inf
from types import SimpleNamespace

import numpy as np
import pytest
from numba import njit

from cetsptw_core.geo.profile import fewest_bends
from cetsptw_core.jit import records
from cetsptw_core.routing import geometry
from cetsptw_core.routing.wind import cruise_time
from cetsptw_core.solver import chance
from cetsptw_core.solver.eax.state import SHARED
from cetsptw_core.solver.evaluate.segments import Segment, earliest_end, merge
from cetsptw_core.solver.neighbours import nearest, nearest_in_time
from tests.solver.problems import make

RIM = np.column_stack([f(np.linspace(0, 2 * np.pi, 20_000)) for f in (np.cos, np.sin)])


def test_best_point_is_as_good_as_any_on_the_rim():
    rng = np.random.default_rng(0)
    for _ in range(400):
        a, b = rng.normal(size=(2, 2)) * rng.choice([1, 3, 30], (2, 1))
        point = geometry.best_point(tuple(a), tuple(b), (0.0, 0.0), 1.0)
        best = (np.hypot(*(RIM - a).T) + np.hypot(*(RIM - b).T)).min()
        assert dist(point, (0, 0)) <= 1 + 1e-12
        assert dist(a, point) + dist(point, b) <= best + 2e-3


def test_best_point_of_a_crossed_disk_is_on_the_leg():
    assert geometry.best_point((-5.0, 1.0), (5.0, 1.0), (0.0, 0.0), 2.0) == (0, 1)
    assert geometry.best_point((3.0, 4.0), (3.0, 4.0), (0.0, 0.0), 0.0) == (0, 0)


def test_chord():
    assert geometry.chord((0.0, 3.0), (10.0, 3.0), (5.0, 0.0), 5.0) == pytest.approx((0.1, 0.9))
    enters, leaves = geometry.chord((0.0, 6.0), (10.0, 6.0), (5.0, 0.0), 5.0)
    assert enters > leaves


def test_lens_corner():
    assert geometry.lens_corner((0.0, -9.0), (0.0, 0.0), 5.0, (8.0, 0.0), 5.0) == pytest.approx((4, -3))
    assert geometry.lens_corner((0.0, 0.0), (0.0, 0.0), 1.0, (8.0, 0.0), 1.0)[0] > 1e100


def test_spans_join_as_a_simulation_would():
    rng = np.random.default_rng(1)
    for _ in range(200):
        segment, clock, late = Segment(0.0, 0.0, 0.0, 0.0), 0.0, 0.0
        for travel, ready, width, service in rng.uniform(0, [10, 60, 20, 5], (6, 4)):
            segment = merge(segment, travel, Segment(service, ready, ready + width, 0.0))
            late += max(0, clock + travel - ready - width)
            clock = min(max(clock + travel, ready), ready + width) + service
        assert (earliest_end(segment), segment.time_warp) == pytest.approx((clock, late))


def test_a_free_start_saves_the_wait():
    assert merge(Segment(0.0, 0.0, inf, 0.0), 10.0, Segment(5.0, 100.0, 120.0, 0.0)) == (15, 90, 110, 0)


@pytest.mark.parametrize(("dx", "dy", "seconds"), [(130, 0, 10), (-40, 0, 10), (0, 80, 10)])
def test_cruise_time_with_against_and_across_the_wind(dx, dy, seconds):
    air = SimpleNamespace(speed=10, max_speed=13, wind_x=6, wind_y=0)
    assert cruise_time(air, dx, dy, dist((0, 0), (dx, dy))) == pytest.approx(seconds)


def test_random_numbers_are_uniform():
    draw = njit(lambda shared: chance.uniform(shared[0]))
    shared = np.asarray(records(1, SHARED))
    shared["random"] = chance.first_state(0, 0)
    counts = np.bincount([int(draw(shared) * 10) for _ in range(20_000)])
    assert len(counts) == 10
    assert counts.min() > 1850


def test_sort_by_sorts_only_the_front():
    keys = np.random.default_rng(2).random(50)
    items, expected = np.arange(50), np.argsort(keys[:40])
    chance.sort_by(items, keys, 40)
    assert items.tolist() == [*expected, *range(40, 50)]


def test_duplicates_are_not_their_own_neighbours():
    near = nearest(np.zeros((30, 2)))
    assert not (near == np.arange(30)[:, None]).any()


def test_a_neighbour_in_time_comes_before_one_in_space():
    problem = make([(0, 0), (1, 0), (20, 0)], ready=[0, 500, 0], due=[50, 550, 50])
    assert nearest_in_time(problem)[0].tolist() == [2, 1]


def test_fewest_bends_over_a_ridge_and_over_ripples():
    x = np.arange(401.0)
    ridge = 100 - np.abs(x - 200) / 2 + 3 * np.sin(x * np.pi / 20)
    samples, heights = fewest_bends(ridge, np.full(401, 5.0))
    assert len(samples) == 1
    assert np.abs(np.interp(x, [0, *samples, 400], [ridge[0], *heights, ridge[-1]]) - ridge).max() <= 5 + 1e-6
    assert len(fewest_bends(4 * np.sin(x * np.pi / 20), np.full(401, 5.0))[0]) == 0
