"""Ways to change which pads are used, and in what order. Each leaves a pool of targets to be put back."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.geometry import centre, distance, nearest_in_disk, point
from cetsptw_core.solver.timed.edits import put_in, resite, take_out, wake
from cetsptw_core.solver.timed.ruin import pool, remove_string, remove_strings
from cetsptw_core.solver.timed.state import Fleet, in_sight, launch_of, leaving, pad_at
from cetsptw_core.solver.timed.stretches import LONGEST_RUN, move

MOST_SLOTS = 400  # that one step gives another pad


@kernel
def pad_for(fleet: Fleet, target: int, at_random: bool) -> int:
    """One that can serve a target: the nearest, or any but rather a near one. -1 if there is none."""
    least, best = inf, -1
    for pad in range(fleet.serves.shape[1]):
        if fleet.serves[target, pad]:
            away = distance(pad_at(fleet, pad), centre(fleet.nodes[target])) + 1
            away *= uniform(fleet.shared[0]) if at_random else 1.0
            if away < least:
                least, best = away, pad
    return best


@kernel
def offer_pad(fleet: Fleet, pad: int) -> None:
    """Have the empty sorties launch from there."""
    for index in range(max(0, len(fleet.sorties) - MOST_SLOTS), len(fleet.sorties)):
        if not fleet.sorties[index].count and fleet.sorties[index].pad != pad:
            resite(fleet, index, pad)


@kernel
def _empty_slot(fleet: Fleet) -> int:
    start = below(fleet.shared[0], len(fleet.sorties))
    for step in range(len(fleet.sorties)):
        if not fleet.sorties[(start + step) % len(fleet.sorties)].count:
            return (start + step) % len(fleet.sorties)
    return -1


@kernel
def _shift(fleet: Fleet, sortie: int, pad: int, keep: bool) -> None:
    """Launch a sortie elsewhere, with those of its targets that are in sight from there, or with none."""
    nodes, size, launch = fleet.nodes, len(fleet.near), launch_of(fleet, sortie)
    resite(fleet, sortie, pad)
    target = nodes[launch].next
    while target < size:
        if not (keep and in_sight(fleet, target, sortie, point(nodes[target]))):
            take_out(fleet, target)
            pool(fleet, target)
        target = nodes[target].next
    # The loop is opened where that is nearest to the new pad.
    first, last, here = nodes[launch].next, nodes[launch + 1].prev, pad_at(fleet, pad)
    least, best, a, b, count = inf, 0, last, first, 0
    while b < size:
        added = distance(leaving(nodes[a]), here) + distance(here, point(nodes[b]))
        added -= distance(leaving(nodes[a]), point(nodes[b]))
        if added < least:
            least, best = added, count
        a, b, count = b, nodes[b].next, count + 1
    if best:
        pooled = fleet.shared[0].pool_count
        for place in range(pooled):  # moving a stretch uses the pool's room
            fleet.keys[place] = fleet.pool[place]
        move(fleet, first, best, last, False, False)
        for place in range(pooled):
            fleet.pool[place] = int(fleet.keys[place])
    for end in (first, last, nodes[launch].next, nodes[launch + 1].prev):
        if nodes[end].sortie >= 0:
            wake(fleet, end)


@kernel
def change_pads(fleet: Fleet, seed: int) -> bool:
    """False if nothing came of it. What was done must then be undone."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    sortie, pad, slot, rule = (
        nodes[seed].sortie,
        pad_for(fleet, seed, True),
        _empty_slot(fleet),
        uniform(shared),
    )
    if pad < 0 or (sortie >= 0 and fleet.sorties[sortie].count > LONGEST_RUN):
        return False
    if sortie < 0 or rule < 0.15:  # a new sortie, which the targets nearby may join
        if slot < 0 or shared.no_new_sorties:
            return False
        resite(fleet, slot, pad)
        if sortie >= 0:
            remove_string(fleet, seed, 1)
            shared.pool_count = 0
        at = nearest_in_disk(pad_at(fleet, pad), centre(nodes[seed]), nodes[seed].radius)
        put_in(fleet, seed, launch_of(fleet, slot), at)
        for _ in range(1 + below(shared, 3)):
            remove_strings(fleet, fleet.near[seed, below(shared, fleet.near.shape[1])])
    elif rule < 0.4:  # the same sortie, at another time of the day
        if slot < 0:
            return False
        resite(fleet, slot, fleet.sorties[sortie].pad)
        first, turned = nodes[launch_of(fleet, sortie)].next, uniform(shared) < 0.3
        return move(fleet, first, fleet.sorties[sortie].count, launch_of(fleet, slot), turned, turned)
    elif rule < 0.8:
        _shift(fleet, sortie, pad, rule < 0.7)
    else:  # a neighbouring sortie moves over, and takes what it can of this one
        other = nodes[fleet.near[seed, below(shared, fleet.near.shape[1])]].sortie
        if other < 0 or other == sortie or fleet.sorties[other].count > LONGEST_RUN:
            return False
        _shift(fleet, other, pad, True)
        _shift(fleet, sortie, fleet.sorties[sortie].pad, False)
    return True
