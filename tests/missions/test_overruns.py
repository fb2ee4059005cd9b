"""Batteries that overrun as they are really timed, where there are no windows."""

from dataclasses import replace

import numpy as np
import pytest

from cetsptw_core.flight import overruns
from cetsptw_core.flight.faults import find_faults
from cetsptw_core.flight.overruns import within_batteries
from cetsptw_core.flight.roster import rosters
from cetsptw_core.problem import prepare
from cetsptw_core.problem.geography import Geography
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.problem import served
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed.build import score
from tests.missions.scenarios import mission, target
from tests.solver.problems import route_of

# A battery reaches three of the four in the east, and the two in the west.
PLACES = [(2000, 0), (2000, 500), (2000, 1000), (2000, 1500), (-2000, 0), (-2000, 500)]
OVERRUNNING = [0, 1, 2, 3], [4], [5]


@pytest.fixture(scope="module")
def prepared():
    with Geography(mission([target(place) for place in PLACES], endurance=11)) as geography:
        yield prepare(geography)


def timed(prepared, route):
    return [find_faults(prepared, flight) for flight in next(rosters(prepared, route))]


def mended(prepared, orders, budget=None):
    flown = timed(prepared, route_of(prepared.problem, *orders))
    assert flown[0].battery > 0
    return within_batteries(prepared, prepared.problem, flown, budget or Budget())


def orders_of(route):
    return sorted(tour.order.tolist() for tour in route)


def test_the_swerves_round_masts_cost_no_sortie_and_little_length():
    places = np.random.default_rng(0).uniform(-1000, 1000, (200, 2))
    masts = [target(place, 60, height_m=90.0) for place in places if np.hypot(*place) > 60]
    with Geography(mission(masts, endurance=12)) as geography:
        prepared = prepare(geography)
        problem = prepared.problem
        routes = [search(problem, Budget(iterations=30_000, seed=seed)) for seed in range(6)]
        overrunning = [route for route in routes if any(timed(prepared, route))]
        assert overrunning
        for route in overrunning:
            lighter = within_batteries(prepared, problem, timed(prepared, route), Budget())
            assert not any(timed(prepared, lighter))
            assert (len(lighter), sorted(served(lighter))) == (len(route), sorted(served(route)))
            assert score(problem, lighter).length < 1.01 * score(problem, route).length


@pytest.mark.parametrize(
    ("offered", "taken"),
    [
        (([0, 1], [2, 3], [5, 4]), [[0, 1], [2, 3], [4, 5]]),  # the sound sortie in the west stays as it is
        (([0, 3, 1], [2], [4, 5]), None),
        (([0], [3], [4, 5]), None),
        (([0], [1, 2], [3], [4, 5]), None),
    ],
    ids=["helps", "overruns more", "serves less", "adds a sortie"],
)
def test_only_the_part_of_a_route_that_really_helps_is_taken(prepared, monkeypatch, offered, taken):
    start = [1, 0, 2], [3], [4, 5]
    monkeypatch.setattr(overruns, "held", lambda *_: [route_of(prepared.problem, *offered)])
    assert orders_of(mended(prepared, start)) == (taken or sorted(start))


def test_sorties_keep_their_launch_sites(prepared):
    old = route_of(prepared.problem, [0, 1], [2], [4], [5])
    new = route_of(prepared.problem, [5], [1, 2], [4], [0])
    parts = overruns._parts(old, (replace(new[0], pad=1), *new[1:]), len(PLACES))
    assert [{place: tour.order.tolist() for place, tour in part.items()} for part in parts] == [
        {0: [1, 2], 1: [0]},
        {2: [4]},
    ]


def test_a_cancelled_run_does_not_search(prepared):
    assert orders_of(mended(prepared, OVERRUNNING, Budget(cancel=lambda: True))) == list(OVERRUNNING)
