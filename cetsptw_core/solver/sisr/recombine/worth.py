"""What each target and each moment of a drone's time are worth: the duals of a set covering, roughly."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cetsptw_core.solver.problem import Floats, Problem

_ITERATIONS, _MOST_MOMENTS, _MOMENTS_A_SORTIE = 300, 2_000, 30


class Worth(NamedTuple):
    of_targets: Floats
    spent: Floats  # of a drone's time, summed from the first launch up to each moment
    moment_s: float
    loss: Floats  # by sortie: what it costs with its time, less the worth of its targets


def appraise(
    problem: Problem, sorties: NDArray[Any], serves: csr_array, costs: Floats, prizes: Floats
) -> Worth:
    """By primal-dual steps (Pock and Chambolle, 2011), as a guide needs no exact solution.

    A sortie's call on a drone is spread evenly over all the time in which it might be flown.
    """
    lasts = sorties["whole"]["duration"] + problem.turnaround
    begins, ends = (
        sorties["whole"]["earliest"] - problem.opens,
        sorties["whole"]["latest"] + lasts - problem.opens,
    )
    share = lasts / np.maximum(ends - begins, lasts + 1e-9)
    day_s = ends[ends < inf].max(initial=0)
    moment_s = max(lasts.mean() / _MOMENTS_A_SORTIE, day_s / _MOST_MOMENTS, 1e-9)
    first, last = (np.round(times.clip(0, day_s) / moment_s).astype(int) for times in (begins, ends))
    moments, served_by = int(max(first.max(), last.max())) + 1, serves.T

    def load(flown: Floats) -> Floats:
        calls = np.bincount(first, flown * share, moments) - np.bincount(last, flown * share, moments)
        return np.cumsum(calls)

    def with_time(time_worth: Floats) -> Floats:
        spent = np.append(0, np.cumsum(time_worth))
        return np.asarray(costs + share * (spent[last] - spent[first]), float)

    ones, scale = np.ones(len(costs)), costs.mean() + 1e-9
    pace = 1 / (scale * (serves.sum(axis=1) + share * (last - first)))
    target_pace, time_pace = scale / np.maximum(1, served_by @ ones), scale / np.maximum(1, load(ones))
    worth = np.minimum(prizes, costs.sum() / serves.nnz)
    flown, time_worth = np.zeros(len(costs)), np.zeros(moments)
    for _ in range(_ITERATIONS):
        before, flown = flown, np.maximum(0, flown - pace * (with_time(time_worth) - serves @ worth))
        ahead = 2 * flown - before
        worth = (worth + target_pace * (1 - served_by @ ahead)).clip(0, prizes)
        time_worth = np.maximum(0, time_worth + time_pace * (load(ahead) - problem.drones))
    return Worth(worth, np.append(0, np.cumsum(time_worth)), moment_s, with_time(time_worth) - serves @ worth)
