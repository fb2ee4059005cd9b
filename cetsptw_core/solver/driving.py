"""The order in which the crew drives to the depots, which annealing one sortie at a time seldom finds."""

import numpy as np

from cetsptw_core.solver.problem import Floats, Integers, Problem, Solution

_KICKS, _EFFORT = 40, 20_000
_MOST_DEPOTS = 300  # beyond which it would take seconds


def in_driving_order(problem: Problem, solution: Solution) -> Solution:
    """The same sorties with a short drive between them, whatever that does to their windows."""
    depots, used = problem.depots, list(dict.fromkeys(route.depot for route in solution))
    if not depots or not 2 < len(used) <= _MOST_DEPOTS:
        return solution
    # The last two stand for the start, which may be anywhere, and for the end, which is.
    places, count = depots.places[[*used, depots.first]], len(used)
    apart = np.pad(np.hypot(*(places[:, None] - places).T), (0, 1))
    if depots.first < 0:
        apart[count] = apart[:, count] = 0
    best, rng = _uncrossed(apart, np.r_[count, :count, count + 1]), np.random.default_rng(0)
    for _ in range(min(_KICKS, _EFFORT // count**2)):
        a, b, c, d = np.split(best, np.sort(rng.choice(count + 1, 3, replace=False)) + 1)
        tried = _uncrossed(apart, np.concatenate([a, c, b, d]))
        best = min(best, tried, key=lambda way: apart[way[:-1], way[1:]].sum())
    turn = {used[place]: turn for turn, place in enumerate(best[1:-1])}
    return tuple(sorted(solution, key=lambda route: turn[route.depot]))


def _uncrossed(apart: Floats, way: Integers) -> Integers:
    """The path improved by 2-opt, with its ends kept."""
    while True:
        starts, ends = way[:-1], way[1:]
        legs = apart[starts, ends]
        gains = np.triu(legs[:, None] + legs - apart[starts[:, None], starts] - apart[ends[:, None], ends], 1)
        first, last = np.unravel_index(gains.argmax(), gains.shape)
        if gains[first, last] < 1e-6:
            return way
        way[first + 1 : last + 1] = way[last:first:-1].copy()
