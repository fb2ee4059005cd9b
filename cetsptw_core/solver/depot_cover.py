"""A first choice of depots, by greedy set cover: about the fewest that serve every target."""

from dataclasses import replace

import numpy as np

from cetsptw_core.solver.problem import Integers, Problem

_TRIES, _EFFORT = 60, 2e7


def at_few_depots(problem: Problem, seed: int) -> tuple[Problem, Problem, Integers]:
    """The problem with only those depots; the same with each target held to its nearest; and that depot."""
    depots, rng = problem.depots, np.random.default_rng(seed)
    assert depots
    middles = (problem.centres + problem.far_ends) / 2
    away = np.where(depots.serves, np.hypot(*(middles[:, None] - depots.places).transpose(2, 0, 1)), np.inf)
    wanted = depots.serves.any(axis=1)
    covers = (
        _cover(depots.serves[wanted], away[wanted], rng)
        for _ in range(int(np.clip(_EFFORT / away.size, 1, _TRIES)))
    )
    chosen = min(
        covers, key=lambda cover: (len(cover), away[wanted][:, cover].min(axis=1, initial=np.inf).sum())
    )
    is_chosen = np.isin(np.arange(len(depots.places)), chosen)
    nearest = np.where(is_chosen, away, np.inf).argmin(axis=1)
    few, held = (
        replace(problem, depots=replace(depots, serves=depots.serves & kept))
        for kept in (is_chosen, nearest[:, None] == np.arange(len(is_chosen)))
    )
    return few, held, nearest


def _cover(serves: np.ndarray, away: np.ndarray, rng: np.random.Generator) -> list[int]:
    """A greedy cover that favours targets which few depots serve, less the depots that turn out spare."""
    left, chosen = rng.uniform(0.5, 1.5, len(serves)) / serves.sum(axis=1) ** rng.uniform(0.5, 2), []
    worth = serves / (1 + 0.01 * np.where(serves, away, 0) / (away[serves].max(initial=0) + 1))
    while left.any():
        chosen.append(int((left @ worth).argmax()))
        left[serves[:, chosen[-1]]] = 0
    counts = serves[:, chosen].sum(axis=1)
    for depot in list(chosen):
        if (counts[serves[:, depot]] > 1).all():
            chosen.remove(depot)
            counts -= serves[:, depot]
    return chosen
