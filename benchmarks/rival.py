"""What a user would otherwise pick: PyVRP through the centres, and then perhaps exact placement."""

import warnings
from math import inf
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from cetsptw_core.solver.placement import place
from cetsptw_core.solver.problem import Problem, Route, Solution

_SCALE = 1000  # PyVRP counts in whole numbers


def through_centres(problem: Problem, seconds: float) -> Solution:
    """PyVRP's best route, which may be late. With an endurance it may use as many sorties as it likes."""
    places = np.vstack([problem.home, problem.centres])
    legs = places - places[:, None]
    lengths = np.linalg.norm(legs, axis=2)
    helped, spare = legs @ problem.wind, problem.speed**2 - np.hypot(*problem.wind) ** 2
    cruising = np.maximum(
        (np.sqrt(helped**2 + spare * lengths**2) - helped) / spare, lengths / problem.max_speed
    )
    slower = min(problem.speed + np.hypot(*problem.wind), problem.max_speed) - lengths / cruising.clip(1e-9)
    stopping = problem.stop_s - problem.braking_s * slower
    times = np.maximum(cruising + stopping, problem.hop_s * np.cbrt(lengths)) * (lengths > 0)
    clients = [
        pyvrp.Client(index + 1, **_whole(service_duration=service, tw_early=ready, tw_late=due))
        for index, (ready, due, service) in enumerate(
            zip(problem.ready, problem.due, problem.service, strict=True)
        )
    ]
    aloft = problem.endurance - problem.takeoff_s - problem.landing_s
    fleet = pyvrp.VehicleType(
        problem.size // 3 if aloft < inf else 1,
        **_whole(tw_early=problem.takeoff_s, tw_late=problem.horizon, shift_duration=aloft),
    )
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in places],
        clients=clients,
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[fleet],
        distance_matrices=[np.rint(lengths * _SCALE).astype(np.int64)],
        duration_matrices=[np.ceil(times * _SCALE).astype(np.int64)],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it finds no feasible route shows in the results
        best = pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False, display=False).best
    orders = (np.array([stop.idx for stop in route if stop.is_client()]) for route in best.routes())
    return tuple(Route(order, problem.centres[order]) for order in orders)


def then_placed(problem: Problem, solution: Solution) -> Solution:
    return place(problem, solution).solution or solution


def _whole(**times: float) -> dict[str, Any]:
    return {name: int(time * _SCALE) for name, time in times.items() if time < inf}
