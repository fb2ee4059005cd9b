"""Perimeter Neighborhood Search Time Window, as Semami, Toulni and ElByed published it, on OR-Tools."""

from math import inf

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.timetable import timetables
from cetsptw_core.solver.problem import Floats, Integers, Problem, Result, Route

_UNITS_ACROSS = 1e6  # OR-Tools counts in whole numbers: this many to the width of the field
_LATENESS_WEIGHT = 1000


def pnstw(problem: Problem, budget: Budget) -> Result:
    order = _tour_with_windows(problem, problem.centres, _by_window(problem), budget, 0.5)
    points = perimeter_points(problem, order)
    order = _tour_with_windows(problem, points, order, budget, 0.97)
    late: dict[int, float] = {}
    while len(order):
        solution = (Route(order, points[order]),)
        table = timetables(problem, solution)[0]
        lateness = table.arrivals - problem.due[order]
        lateness[-1] = max(lateness[-1], table.landed - problem.horizon)
        if lateness.max() <= 0:
            return Result(solution, late=late)
        first = int(np.argmax(lateness > 0))
        late[int(order[first])] = float(lateness[first])
        order = np.delete(order, first)
    return Result((), late=late)


def _by_window(problem: Problem) -> Integers:
    """By ready time and then due time. The paper leaves ties open: the nearest comes first."""
    left, here, order = np.arange(problem.size), problem.home, []
    while len(left):
        away = np.hypot(*(problem.centres[left] - here).T)
        first = np.lexsort((away, problem.due[left], problem.ready[left]))[0]
        order.append(left[first])
        left, here = np.delete(left, first), problem.centres[left[first]]
    return np.array(order)


def perimeter_points(problem: Problem, order: Integers) -> Floats:
    """Phase II: where the line from the point before to the centre crosses the rim, even from inside."""
    points, last = problem.centres.copy(), problem.home
    for target in order:
        dx, dy = last - problem.centres[target]
        angle = np.arctan2(dy, dx)
        points[target] += problem.radii[target] * np.array([np.cos(angle), np.sin(angle)])
        last = points[target]
    return points


def _tour_with_windows(
    problem: Problem, points: Floats, start: Integers, budget: Budget, share: float
) -> Integers:
    """Phases I and III: improve a route of fixed points. Lateness, which may be unavoidable, is priced."""
    budget = budget.share(share, budget.iterations)
    size, places = problem.size, np.vstack([points, problem.home, problem.landing])
    scale = _UNITS_ACROSS / max(float(np.ptp(places, axis=0).max()), 1.0)
    ticks = scale * problem.speed
    lengths = np.linalg.norm(places[:, None] - places, axis=2) * scale
    dwell = np.append(problem.service, [problem.takeoff_s, 0]) * ticks
    times = np.ceil(lengths + dwell[:, None]).astype(np.int64)
    forever = int(problem.ready.max() * ticks + times.max(axis=1).sum()) + 1

    manager = pywrapcp.RoutingIndexManager(size + 2, 1, [size], [size + 1])
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(np.rint(lengths).astype(int).tolist()))
    if problem.has_windows or problem.horizon < inf:
        model.AddDimension(model.RegisterTransitMatrix(times.tolist()), forever, forever, True, "time")
        clock = model.GetDimensionOrDie("time")
        indices = [*map(manager.NodeToIndex, range(size)), model.End(0)]
        dues = [*problem.due, problem.horizon - problem.landing_s]
        for index, ready, due in zip(indices, [*problem.ready, 0], dues, strict=True):
            clock.CumulVar(index).SetMin(int(ready * ticks))
            if due * ticks < forever:
                clock.SetCumulVarSoftUpperBound(index, max(0, int(due * ticks)), _LATENESS_WEIGHT)
    model.AddAtSolutionCallback(lambda: model.solver().FinishCurrentSearch() if budget.cancel() else None)

    parameters = pywrapcp.DefaultRoutingSearchParameters()
    if not budget.is_unlimited:  # without a limit it would never end
        parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    if budget.iterations is not None:
        parameters.solution_limit = max(1, budget.iterations) if size > 2 else 1
    if budget.seconds is not None:
        parameters.time_limit.FromMilliseconds(max(1, int(budget.seconds_left * 1000)))
    model.CloseModelWithParameters(parameters)
    first = model.ReadAssignmentFromRoutes([[manager.NodeToIndex(int(target)) for target in start]], True)
    found = first and model.SolveFromAssignmentWithParameters(first, parameters)
    if not found:
        return start
    order, index = [], model.Start(0)
    while not model.IsEnd(index := found.Value(model.NextVar(index))):
        order.append(manager.IndexToNode(index))
    return np.array(order, np.int64)
