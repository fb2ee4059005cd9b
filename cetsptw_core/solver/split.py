"""Split a giant tour into sorties, at the places that add the least length (Prins, 2004)."""

from math import inf

import numpy as np

from cetsptw_core.solver.evaluate.build import evaluated
from cetsptw_core.solver.problem import Problem, Route, Solution


def split(problem: Problem, route: Route) -> Solution:
    """Windows are ignored and the ways from and to home are estimated, so the result may need trimming."""
    if not problem.splits:
        return (route,)
    nodes = evaluated(problem, (route,)).nodes[route.order]
    length, time, stops = (np.cumsum(nodes[name]) for name in ("leg_length", "leg_time", "leg_stops"))
    time += np.cumsum(nodes["service"])
    stops += np.cumsum(nodes["own_stops"])
    out, back = (
        np.hypot(*(route.points - problem.home).T),
        np.hypot(*(problem.exits(route) - problem.landing).T),
    )
    aloft = problem.endurance - problem.takeoff_s - problem.landing_s - 3 * problem.stop_s
    size = len(route.order)
    cost, cut = np.append(0.0, np.full(size, inf)), np.arange(-1, size)
    for first in range(size):
        last = np.arange(first, max(first + 1, np.searchsorted(time, time[first] + aloft)))
        ways = out[first] + back[last]
        takes = ways / problem.speed + time[last] - time[first] + nodes["service"][first]
        fits = (takes <= aloft) & (
            stops[last] - stops[first] + nodes["own_stops"][first] + 3 <= problem.max_stops
        ) | (last == first)
        total = cost[first] + 1 + ways + length[last] - length[first]
        better = fits & (total < cost[last + 1])
        cost[last[better] + 1], cut[last[better] + 1] = total[better], first
    ends = [size]
    while ends[-1]:
        ends.append(cut[ends[-1]])
    parts = map(slice, ends[:0:-1], ends[-2::-1])
    return tuple(
        Route(route.order[part], route.points[part], k % problem.drones) for k, part in enumerate(parts)
    )
