"""A route's times by the solver's own model, with each sortie launched as early as it can be."""

from dataclasses import dataclass

import numpy as np

from cetsptw_core.solver.problem import Floats, Problem, Route
from cetsptw_core.solver.timed.build import lay_out, no_neighbours


@dataclass(frozen=True)
class Timetable:
    arrivals: Floats  # at each of the tour's targets
    landed: float
    duration: float  # with the launch put off as long as that saves waiting
    stops: int


def timetables(problem: Problem, route: Route, *, alone: bool = False) -> list[Timetable]:
    """With `alone`, as if each sortie were the only one."""
    fleet, _ = lay_out(problem, route, no_neighbours(problem), spare=0)
    leg_times, dwells = fleet.nodes["leg_time"], fleet.nodes["service"] + fleet.nodes["delay"]
    free = [problem.opens + drone * problem.stagger for drone in range(problem.drones)]
    tables = []
    for tour in route:
        last = fleet.nodes[tour.order[-1]]
        sortie = fleet.sorties[last["sortie"]]
        launch = problem.opens if alone else sortie["before_1"] if problem.pads else free[tour.drone]
        time, arrivals = launch + problem.takeoff_s, []
        for target in tour.order:
            arrivals.append(time + leg_times[target])
            time = max(arrivals[-1], problem.ready[target]) + dwells[target]
        landed = time + leg_times[last["next"]] + problem.landing_s
        free[tour.drone] = landed + problem.turnaround
        tables.append(Timetable(np.array(arrivals), landed, sortie["whole_0"], sortie["stops"]))
    return tables


def queued_launches(problem: Problem, route: Route) -> list[float]:
    """When each sortie launches, having waited for the other drones. Nothing, if that is not modelled."""
    fleet, _ = lay_out(problem, route, no_neighbours(problem), spare=0)
    sorties = fleet.nodes["sortie"][[tour.order[0] for tour in route]]
    return fleet.sorties["launch"][sorties].tolist() if fleet.shared[0]["queues"] else []
