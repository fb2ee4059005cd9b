"""Short lists of the targets that each might be visited next to. There is no table of all pairs."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from cetsptw_core.solver.problem import Floats, Integers, Problem

COUNT = 16


def nearest(points: Floats, count: int = COUNT) -> Integers:
    """Each point's nearest others, nearest first. A lone point is its own neighbour."""
    size = len(points)
    if size == 1:
        return np.zeros((1, 1), np.int64)
    found = KDTree(points).query(points, min(count + 1, size))[1]
    # Among duplicates, a point need not come first in its own list.
    self_last = np.argsort(found == np.arange(size)[:, None], axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(found, self_last, axis=1)[:, :-1], np.int64)


def nearest_in_time(problem: Problem) -> Integers:
    """Neighbours by distance plus the wait that their windows force."""
    if problem.lanes is not None and problem.size > 1:
        # A lane is near what is near either of its ends.
        ends = (_in_time(replace(problem, centres=end)) for end in (problem.centres, problem.far_ends))
        middles = _in_time(replace(problem, centres=(problem.centres + problem.far_ends) / 2))
        return np.ascontiguousarray(
            np.hstack([middles[:, : COUNT // 2], *(end[:, : COUNT // 3] for end in ends)])
        )
    return _in_time(problem)


def _in_time(problem: Problem) -> Integers:
    if not problem.has_windows:
        return nearest(problem.centres)
    last = max(problem.ready.max(), problem.due[np.isfinite(problem.due)].max(initial=0))
    middle = (problem.ready + np.minimum(problem.due, last)) / 2 * problem.speed
    in_time = nearest(np.column_stack([problem.centres, middle / 2]), 2 * COUNT)
    found = np.sort(np.hstack([nearest(problem.centres, 2 * COUNT), in_time]), axis=1)
    apart = np.linalg.norm(problem.centres[found] - problem.centres[:, None], axis=2)
    opens = np.maximum(problem.ready[found], problem.ready[:, None])
    closes = np.minimum(problem.due[found], problem.due[:, None])
    cost = apart + np.maximum(0, opens - closes) * problem.speed
    cost[:, 1:][found[:, 1:] == found[:, :-1]] = np.inf
    best = np.argsort(cost, axis=1, kind="stable")[:, : min(COUNT, in_time.shape[1])]
    return np.ascontiguousarray(np.take_along_axis(found, best, axis=1))
