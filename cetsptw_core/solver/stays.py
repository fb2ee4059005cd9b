"""A first choice of pads: about the fewest that serve every target, and among those the nearest."""

from dataclasses import replace

import numpy as np

from cetsptw_core.solver.problem import Integers, Problem

_TRIES, _EFFORT = 60, 2e7


def at_few_pads(problem: Problem, seed: int) -> tuple[Problem, Problem, Integers]:
    """The problem with only those pads; the same with each target held to the nearest; and that pad."""
    pads, rng = problem.pads, np.random.default_rng(seed)
    assert pads
    middles = (problem.centres + problem.far_ends) / 2
    away = np.where(pads.serves, np.hypot(*(middles[:, None] - pads.places).transpose(2, 0, 1)), np.inf)
    wanted = pads.serves.any(axis=1)
    covers = (
        _cover(pads.serves[wanted], away[wanted], rng)
        for _ in range(int(np.clip(_EFFORT / away.size, 1, _TRIES)))
    )
    chosen = min(
        covers, key=lambda cover: (len(cover), away[wanted][:, cover].min(axis=1, initial=np.inf).sum())
    )
    is_chosen = np.isin(np.arange(len(pads.places)), chosen)
    nearest = np.where(is_chosen, away, np.inf).argmin(axis=1)
    few, held = (
        replace(problem, pads=replace(pads, serves=pads.serves & kept))
        for kept in (is_chosen, nearest[:, None] == np.arange(len(is_chosen)))
    )
    return few, held, nearest


def _cover(serves: np.ndarray, away: np.ndarray, rng: np.random.Generator) -> list[int]:
    """Greedily, with more weight on targets that few pads serve, and then without the pads that are spare."""
    left, chosen = rng.uniform(0.5, 1.5, len(serves)) / serves.sum(axis=1) ** rng.uniform(0.5, 2), []
    worth = serves / (1 + 0.01 * np.where(serves, away, 0) / (away[serves].max(initial=0) + 1))
    while left.any():
        chosen.append(int((left @ worth).argmax()))
        left[serves[:, chosen[-1]]] = 0
    counts = serves[:, chosen].sum(axis=1)
    for pad in list(chosen):
        if (counts[serves[:, pad]] > 1).all():
            chosen.remove(pad)
            counts -= serves[:, pad]
    return chosen
