"""Where the real timing of a route differs from the solver's."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks.whole.missions import KINDS, job
from cetsptw_core.flight.faults import find_faults, tightened
from cetsptw_core.flight.roster import rosters
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.problem import prepare
from cetsptw_core.problem.geography import Geography
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed.build import score
from cetsptw_core.solver.timetable import queued_launches, timetables
from tests.missions.scenarios import mission, target, write_terrain
from tests.solver.problems import route_of


def _one_each(prepared, drones):
    return route_of(prepared.problem, *([site] for site in range(len(drones))), drones=drones)


def test_a_drone_gives_way_to_one_that_must_launch_at_once():
    with Geography(mission([target((800, 0)), target((-800, 0), due=1000)], drones=2)) as geography:
        prepared = prepare(geography)
        spare_s = next(rosters(prepared, _one_each(prepared, [0, 1])))[1].course.last_launch
    with Geography(mission([target((800, 0)), target((-800, 0), due=1005 - spare_s)], drones=2)) as geography:
        prepared = prepare(geography)
        first, *_, last = rosters(prepared, _one_each(prepared, [0, 1]))
        assert any(find_faults(prepared, flight) for flight in first)
        assert not any(find_faults(prepared, flight) for flight in last)
    assert [(flight.course.drone, flight.course.tour.order.tolist()) for flight in last] == [
        (2, [1]),
        (1, [0]),
    ]


def test_a_battery_that_runs_out_shortens_no_other():
    with Geography(mission([target((2000, 0)), target((-2050, 0))], endurance=20)) as geography:
        prepared = prepare(geography)
        problem, route = prepared.problem, _one_each(prepared, [0, 0])
        over, sound = (find_faults(prepared, flight) for flight in next(rosters(prepared, route)))
    faults = [replace(over, battery=30.0), sound]
    own, shared = (tightened(problem, faults, 1.0, by_sortie=each) for each in (True, False))
    assert score(own, route[:1]).excess == pytest.approx(31)
    assert score(own, route[1:]).excess == 0 < score(shared, route[1:]).excess


@pytest.mark.parametrize(("due", "is_late"), [(140, True), (175, True), (195, False), (250, False)])
def test_the_search_and_the_flight_agree_on_whether_a_queue_makes_a_drone_late(due, is_late):
    with Geography(mission([target((800, 0), due=due), target((-800, 0), due=due)], drones=2)) as geography:
        prepared = prepare(geography)
        route = _one_each(prepared, [0, 1])
        assert any(find_faults(prepared, flight) for flight in next(rosters(prepared, route))) == is_late
    assert (score(prepared.problem, route).excess > 0) == is_late
    assert score(prepared.problem, route[:1]).excess == 0


def test_the_search_times_the_swerves_round_stand_offs():
    places = np.random.default_rng(0).uniform(-1000, 1000, (200, 2))
    masts = [target(place, 60, height_m=90.0) for place in places if np.hypot(*place) > 60]
    with Geography(mission(masts, endurance=12)) as geography:
        prepared = prepare(geography)
        routes = [search(prepared.problem, Budget(iterations=30_000, seed=seed)) for seed in range(6)]
        flown_s = sum(flight.course.duration for route in routes for flight in next(rosters(prepared, route)))
    timed_s, blind_s = (
        sum(table.duration for route in routes for table in timetables(problem, route))
        for problem in (prepared.problem, replace(prepared.problem, swerve_s=0.0))
    )
    assert timed_s == pytest.approx(flown_s, rel=0.02)
    assert abs(timed_s - flown_s) < abs(blind_s - flown_s)


@pytest.mark.parametrize("aside_m", [0, 50])
def test_the_search_counts_a_corner_that_the_line_between_two_centres_would_miss(aside_m):
    zone = shapely.Polygon([(1000, 1040), (800, 1600), (1200, 1600)])
    targets = [target((500, 1000), 60), target((1500, 1000), 60)]
    with Geography(mission(targets, zones=[zone], clearance=0, landing=(2000, 0))) as geography:
        prepared = prepare(geography)
        (tour,) = route_of(prepared.problem, [0, 1])
        route = (replace(tour, points=tour.points + np.array([0, aside_m])),)
        course = next(rosters(prepared, route))[0].course
    assert any(point.kind == "corner" for point in course.points) == bool(aside_m)
    assert timetables(prepared.problem, route)[0].duration == pytest.approx(course.duration, abs=2)


def test_a_sortie_that_overruns_at_the_upper_height_is_flown_at_the_lower():
    targets = [target((800, 0)), target((-2000, 0))]
    with Geography(mission(targets, drones=2)) as geography:
        prepared = prepare(geography)
        upper_s = next(rosters(prepared, _one_each(prepared, [0, 1])))[1].course.duration
    with Geography(mission(targets, drones=2, endurance=(upper_s - 2) / 60)) as geography:
        prepared = prepare(geography)
        first, *_, last = rosters(prepared, _one_each(prepared, [0, 1]))
        assert [bool(find_faults(prepared, flight)) for flight in first] == [False, True]
        assert not any(find_faults(prepared, flight) for flight in last)
    assert {flight.course.drone: flight.course.tour.order.tolist() for flight in last} == {1: [1], 2: [0]}


def test_a_busy_day_can_be_flown_at_the_launch_times_that_the_search_planned():
    with Geography(job(KINDS[0], 320, np.random.default_rng(1)).mission()) as geography:
        prepared = prepare(geography)
        route = search(prepared.problem, Budget(iterations=40_000))
        planned = dict(zip(map(id, route), queued_launches(prepared.problem, route), strict=True))
        at_once, _, as_planned, *_ = rosters(prepared, route)
    at_once_s, as_planned_s = (
        max(abs(flight.launch - planned[id(flight.course.tour)]) for flight in flights)
        for flights in (at_once, as_planned)
    )
    assert as_planned_s < 5 < at_once_s


@pytest.mark.parametrize("wind", [(3.0, 250.0), (6.0, 40.0)])
@pytest.mark.parametrize("turns", ["stop", "pass"])
@pytest.mark.parametrize("firmware", ["generic", "ardupilot", "px4"])
def test_the_search_times_each_turn_in_wind_by_the_speed_of_its_legs(firmware, turns, wind):
    targets = [target(place, 60) for place in np.random.default_rng(0).uniform(-1500, 1500, (40, 2))]
    with Geography(mission(targets, craft=Aircraft(firmware=firmware), turns=turns, wind=wind)) as geography:
        prepared = prepare(geography)
        route = search(prepared.problem, Budget(iterations=2000))
        (flight,) = next(rosters(prepared, route))
    assert -2 < timetables(prepared.problem, route)[0].duration - flight.course.duration < 15


@pytest.mark.parametrize("firmware", ["ardupilot", "px4"])
def test_the_search_times_the_corners_that_change_height(tmp_path, firmware):
    dem = write_terrain(tmp_path / "dem.tif", lambda x, y: 800 + 0.03 * x + 0.02 * y)
    targets = [target(place, 60) for place in np.random.default_rng(0).uniform(-1500, 1500, (40, 2))]
    with Geography(mission(targets, craft=Aircraft(firmware=firmware), dem=dem)) as geography:
        prepared = prepare(geography)
        route = search(prepared.problem, Budget(iterations=2000))
        (flight,) = next(rosters(prepared, route))
    assert timetables(prepared.problem, route)[0].duration == pytest.approx(flight.course.duration, abs=12)
