"""The search where time does not matter: annealing, crossing, and the populations made of both."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.eax import EaxSearch, population
from cetsptw_core.solver.eax import chain as chains
from cetsptw_core.solver.eax.chain import EaxChain
from cetsptw_core.solver.neighbours import nearest
from tests.solver.problems import make, replay, scattered


def chain_of(problem, worker=0):
    return EaxChain(problem, nearest(problem.centres), 0, worker)


@pytest.fixture
def path_through(monkeypatch):
    def laid(problem, wanted):
        with monkeypatch.context() as patch:
            patch.setattr(chains, "tour_of_centres", lambda nodes, near, order, *_: np.copyto(order, wanted))
            return chain_of(problem).best

    return laid


def order_of(path):
    return path.solution()[0].order.tolist()


@pytest.mark.parametrize("radius", [0, 2, 10, 40])
def test_every_state_of_a_chain_touches_every_disk_and_knows_its_length(radius):
    problem = scattered(radius, 120, radius, landing=np.array([30.0, 0.0]))
    chain = chain_of(problem)
    first = chain.best.length
    for _ in range(15):
        chain.advance(100, 0.5)
        path = chain.keep()
        assert replay(problem, path.solution())[0] == pytest.approx(path.length)
        assert chain.best.length <= min(first, path.length)


@pytest.mark.parametrize("radius", [0, 1, 4, 10])
def test_so_does_every_child_and_its_parents_stay_as_they_were(radius):
    problem = scattered(radius, 200, radius, landing=np.array([30.0, 0.0]))
    chain, paths = chain_of(problem), []
    for _ in range(6):
        chain.advance(2000, 2.0)
        paths.append(chain.keep())
    before, gains = [path.nodes.tobytes() for path in paths], []
    for path, elite in permutations(paths, 2):
        child = chain.crossed(path, elite)
        assert replay(problem, child.solution())[0] == pytest.approx(child.length)
        gains.append(path.length - child.length)
    assert min(gains) >= 0
    assert np.median(gains) > 0
    assert [path.nodes.tobytes() for path in paths] == before


@pytest.mark.parametrize("backwards", [False, True])
def test_a_child_gets_the_better_half_of_each_parent(path_through, backwards):
    angles = np.linspace(0, 2 * np.pi, 14)[1:-1]
    problem = make(np.column_stack([np.sin(angles), 1 - np.cos(angles)]) * 50)
    path = path_through(problem, [0, 2, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11])
    elite = path_through(problem, [0, 1, 2, 3, 4, 5, 6, 7, 10, 9, 8, 11][:: -1 if backwards else 1])
    assert order_of(chain_of(problem).crossed(path, elite)) == list(range(12))
    assert order_of(chain_of(problem).crossed(elite, path)) == list(range(12))[:: -1 if backwards else 1]


def test_a_loop_that_a_cycle_cuts_off_is_spliced_in_again(path_through):
    """A double bridge is two cycles, and either alone leaves a loop."""
    angles = np.linspace(0, 2 * np.pi, 14)[1:-1]
    problem = make(np.column_stack([np.sin(angles), 1 - np.cos(angles)]) * 50)
    path = path_through(problem, [0, 8, 9, 10, 4, 5, 6, 7, 1, 2, 3, 11])
    elite = path_through(problem, list(range(12)))
    assert chain_of(problem).crossed(path, elite).length == pytest.approx(elite.length)


def test_a_path_gains_nothing_from_itself():
    chain = chain_of(scattered(0, 80))
    assert chain.crossed(chain.best, chain.best) is chain.best


def test_crossing_beats_annealing_alone_in_as_many_steps(monkeypatch):
    def lengths():
        problems = [scattered(seed, 400, 1.0) for seed in range(3)]
        return sum(replay(each, EaxSearch(each, 0).run(Budget(iterations=40_000)))[0] for each in problems)

    crossed = lengths()
    monkeypatch.setattr(population, "_FEW_TO_CROSS", 0)
    assert crossed < lengths()


@pytest.mark.parametrize("size", [1, 2, 3, 4, 30])
@pytest.mark.parametrize("shape", ["apart", "on one spot", "in a row", "all round home"])
def test_the_smallest_and_flattest_missions(size, shape):
    problem = scattered(size, size, 500.0 if shape == "all round home" else 3.0)
    if shape != "apart":
        problem = replace(problem, centres=problem.centres * [shape != "on one spot", 0] + [9, 0])
    first = replay(problem, EaxSearch(problem, 0).run(Budget(iterations=0)))[0]
    assert replay(problem, EaxSearch(problem, 0).run(Budget()))[0] <= first + 1e-6


def test_a_second_run_goes_on_from_the_first():
    problem = scattered(0, 150, 2.0)
    search = EaxSearch(problem, 0)
    first = replay(problem, search.run(Budget(iterations=20_000)))[0]
    assert replay(problem, search.run(Budget(iterations=0)))[0] == pytest.approx(first)


def test_progress_only_rises_over_several_broods(monkeypatch):
    monkeypatch.setattr("cetsptw_core.solver.progress._REPORT_S", 0.001)
    problem, shares = scattered(0, 20, 2.0), []
    EaxSearch(problem, 0).run(Budget(iterations=90_000, report=lambda share, _: shares.append(share)))
    assert shares == sorted(shares)
    assert 0 <= shares[0] < 0.5 < shares[-1] <= 1
