"""Sorties that lack a few seconds, and fly one corner in place of two turns."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from cetsptw_core.check import require_sound
from cetsptw_core.flight import fly
from cetsptw_core.flight.hurry import course_of
from cetsptw_core.flight.result import make_plan
from cetsptw_core.problem import prepare
from cetsptw_core.problem.geography import Geography
from cetsptw_core.solver import solve
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.placement import place
from tests.missions.scenarios import mission, target, with_sites, write_terrain
from tests.solver.problems import route_of


def arch(half_m=30, range_m=30, **facts):
    """The legs to and from the middle targets, drawn out, would meet a little beyond them."""
    places = [(-1000, 1400), (-half_m, 2000), (half_m, 2000), (1000, 1400)]
    return [target(each, range_m, **facts) for each in places]


def laid(targets, sites=(), **settings):
    planned = with_sites(targets, sites, **settings) if sites else mission(targets, **settings)
    with Geography(planned) as geography:
        prepared = prepare(geography)
        unlimited = replace(prepared.problem, endurance=np.inf)
        (tour,) = place(unlimited, route_of(unlimited, range(len(targets)))).route
        return course_of(prepared, tour, 1)


def lacking(seconds, targets, **settings):
    """The shortest course, and the one that is laid for a battery with so much too little."""
    shortest = laid(targets, **settings)
    return shortest, laid(targets, endurance=(shortest.duration - seconds) / 60, **settings)


def test_a_sortie_that_lacks_seconds_flies_one_waypoint_fewer_and_a_little_farther():
    shortest, hurried = lacking(3, arch())
    assert hurried.duration < shortest.duration - 3
    assert len(hurried.points) == len(shortest.points) - 1
    assert 0 < hurried.length_m - shortest.length_m < 15


@pytest.mark.parametrize(
    ("seconds", "targets", "settings"),
    [
        (-1, arch(), {}),
        (20, arch(), {}),
        (1, arch(half_m=110, range_m=70), {}),
        (3, arch(service_s=5.0), {}),
        (3, arch(), {"zones": [shapely.box(-2, 1982, 2, 2400)], "clearance": 0}),
        (3, arch(), {"max_distance": 1980}),
        (3, arch(), {"max_distance": 1980, "sites": [(0, 0), (0, 1500)]}),
        (3, arch(range_m=12), {}),
    ],
    ids=[
        "fits",
        "lacks too much",
        "too dear",
        "stops",
        "a zone",
        "too far",
        "out of sight",
        "beyond the disks",
    ],
)
def test_it_otherwise_keeps_to_the_shortest_way(seconds, targets, settings):
    shortest, course = lacking(seconds, targets, **settings)
    assert (len(course.points), course.length_m) == (len(shortest.points), pytest.approx(shortest.length_m))


@pytest.mark.parametrize(("gap_from_m", "spared"), [(2100, 1), (1980, 0)])
def test_it_crosses_no_gap_in_the_terrain(tmp_path, gap_from_m, spared):
    def height(_, y):
        return np.where(y > gap_from_m, np.nan, 500.0)

    dem = write_terrain(tmp_path / "dem.tif", height, half_m=2200, cell_m=4)
    shortest, course = lacking(3, arch(), dem=dem)
    assert len(course.points) == len(shortest.points) - spared


@pytest.mark.parametrize("seed", range(4))
def test_a_hurried_flight_among_masts_keeps_its_route_and_passes_the_check(seed):
    rng = np.random.default_rng(seed)
    places = [each for each in rng.uniform(-700, 700, (70, 2)) if np.hypot(*each) > 60]
    masts = [target(each, 60, height_m=90.0) for each in places]
    with Geography(mission(masts)) as geography:
        prepared = prepare(geography)
        solution = solve(prepared.problem, "search", Budget(iterations=3000), None)
        shortest = course_of(prepared, *solution.route, 1)
    with Geography(mission(masts, endurance=(shortest.duration - 10) / 60)) as geography:
        prepared = prepare(geography)
        flights = fly(prepared, solution.route, Budget(cancel=lambda: True))
        require_sound(result := make_plan(prepared, solution, flights))
    assert (len(result.sorties), result.missed) == (1, ())
    assert flights[0].course.tour.order.tolist() == shortest.tour.order.tolist()
    assert result.length_m < 1.005 * shortest.length_m
