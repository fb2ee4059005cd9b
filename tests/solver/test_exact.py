from dataclasses import replace
from itertools import permutations, product
from math import dist, inf

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.instances import cases
from cetsptw_core.model.settings import Settings
from cetsptw_core.planar import solve_instance
from cetsptw_core.solver import solve
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.exact import _stops, branch_and_bound
from cetsptw_core.solver.exact.bounds import weigh
from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Route
from tests.solver.problems import make, replay, scattered


def brute_force(problem):
    orders = (np.array(order) for order in permutations(range(problem.size)))
    open_orders = (o for o in orders if (np.maximum.accumulate(problem.ready[o]) <= problem.due[o]).all())
    return min(place(problem, (Route(order, problem.centres[order]),)).bound for order in open_orders)


@pytest.mark.parametrize(
    ("size", "width"), [(3, None), (5, None), (5, 60), (6, 100), (6, 300), (7, 30), (7, 150)]
)
def test_branch_and_bound_and_the_search_agree_with_brute_force(size, width):
    problem = scattered(size, size, radius=10, width=width)
    optimum = brute_force(problem)
    unaided = branch_and_bound(problem, (), Budget())
    assert replay(problem, unaided.solution)[0] == pytest.approx(optimum, rel=1e-5)
    assert unaided.lower_bound == pytest.approx(optimum, rel=1e-5)
    assert replay(problem, solve(problem, "search", Budget()).solution)[0] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_proved_optimum(seed):
    problem = scattered(seed, 12, width=120)
    proved = branch_and_bound(problem, (), Budget()).lower_bound
    assert replay(problem, solve(problem, "search", Budget()).solution)[0] == pytest.approx(proved, rel=1e-4)


def test_the_cone_program_agrees_with_a_general_optimiser():
    problem = scattered(7, 5)
    path = lambda x: np.vstack([problem.home, x.reshape(-1, 2), problem.landing])  # noqa: E731
    inside = {
        "type": "ineq",
        "fun": lambda x: problem.radii**2 - ((x.reshape(-1, 2) - problem.centres) ** 2).sum(1),
    }
    general = minimize(
        lambda x: np.hypot(*np.diff(path(x), axis=0).T).sum(), problem.centres.ravel(), constraints=inside
    )
    assert place(problem, (Route(np.arange(5), problem.centres),)).bound == pytest.approx(
        general.fun, rel=1e-5
    )


def test_infeasibility_is_proved_and_the_best_part_is_kept():
    problem = make([(10, 0), (-10, 0)], 1, due=20)
    answer = solve(problem, "exact", Budget())
    assert answer.lower_bound == inf
    assert replay(problem, answer.solution, whole=False)[0] == pytest.approx(18)


def test_a_proof_cut_short_gives_a_true_bound():
    problem, looks = scattered(8, 10), iter(range(10**6))
    solution = solve(problem, "search", Budget()).solution
    cut = branch_and_bound(problem, solution, Budget(cancel=lambda: next(looks) > 10))
    assert 0 < cut.lower_bound < branch_and_bound(problem, solution, Budget()).lower_bound


def test_pnstw_puts_every_point_on_the_rim():
    problem = scattered(9, 15, radius=15, width=400)
    (route,) = solve(problem, "pnstw", Budget()).solution
    assert [
        dist(*pair) for pair in zip(route.points, problem.centres[route.order], strict=True)
    ] == pytest.approx(problem.radii[route.order])
    assert replay(problem, (route,))[0] > replay(problem, solve(problem, "search", Budget()).solution)[0]


def test_pnstw_reports_what_its_rim_makes_late():
    problem = make([(1, 0), (0, 30)], [20, 1], due=[5, 100])
    answer = solve(problem, "pnstw", Budget())
    assert answer.late == {0: pytest.approx(14)}
    assert answer.solution[0].order.tolist() == [1]
    assert not solve(replace(problem, due=np.array([20.0, 100.0])), "pnstw", Budget()).late


@pytest.mark.parametrize("seed", range(8))
def test_no_quick_bound_is_above_the_cone_program_s(seed):
    rng = np.random.default_rng(seed)
    problem = scattered(seed, 9, radius=12, width=150, service=rng.choice([0, 4]), speed=1.2)
    stops, bounds, inside = _stops(problem), np.zeros((10, 10)), 0
    for _ in range(6):
        order = np.sort(rng.choice(9, 5, replace=False))
        others = np.setdiff1d(np.arange(9), order)
        whole = weigh(stops[[-2, *order, -1]], stops[others], inf, bounds)[0]
        assert whole <= place(problem, (Route(np.arange(9), problem.centres),)).bound + 1e-4
        for row, leg in product(range(4 * (whole < inf)), range(6)):
            longer = np.insert(order, leg, others[row])
            exact = place(problem, (Route(longer, problem.centres[longer]),)).bound
            assert exact == 0 or bounds[row, leg] <= exact + 1e-4
            inside += 0.97 * exact < bounds[row, leg] < inf
    assert inside > 10


def test_an_optimum_that_keeps_a_window_only_just_is_proved(shared_data):
    case = next(case for case in cases(shared_data) if (case.name, case.radius) == ("n40w20.004", 2))
    answer = solve_instance(case.read(), Settings(method="exact"))
    assert answer["proved"] == "optimal"
    assert answer["length"] == pytest.approx(case.reference, rel=1e-5)
