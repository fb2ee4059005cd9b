"""Moves that change which depots are used, and in what order. Each may remove targets."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.routing.geometry import centre, distance, nearest_in_disk, point
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.evaluate.edits import change_depot, put_in, take_out, wake
from cetsptw_core.solver.evaluate.state import State, depot_at, in_sight, launch_of, leaving
from cetsptw_core.solver.sisr.ruin import mark_removed, remove_string, remove_strings
from cetsptw_core.solver.sisr.stretches import LONGEST_RUN, move

MOST_SLOTS = 400  # that one step gives another depot


@kernel
def depot_for(state: State, target: int, at_random: bool) -> int:
    """A depot that can serve a target, or -1: the nearest, or one at random with near ones likelier."""
    least, best = inf, -1
    for depot in range(state.serves.shape[1]):
        if state.serves[target, depot]:
            away = distance(depot_at(state, depot), centre(state.nodes[target])) + 1
            away *= uniform(state.shared[0]) if at_random else 1.0
            if away < least:
                least, best = away, depot
    return best


@kernel
def offer_depot(state: State, depot: int) -> None:
    """Have the empty sorties launch from there."""
    for index in range(max(0, len(state.sorties) - MOST_SLOTS), len(state.sorties)):
        if not state.sorties[index].count and state.sorties[index].depot != depot:
            change_depot(state, index, depot)


@kernel
def _empty_slot(state: State) -> int:
    start = below(state.shared[0], len(state.sorties))
    for step in range(len(state.sorties)):
        if not state.sorties[(start + step) % len(state.sorties)].count:
            return (start + step) % len(state.sorties)
    return -1


@kernel
def _shift(state: State, sortie: int, depot: int, keep: bool) -> None:
    """Launch a sortie elsewhere, with those of its targets that are in sight from there, or with none."""
    nodes, size, launch = state.nodes, len(state.near), launch_of(state, sortie)
    change_depot(state, sortie, depot)
    target = nodes[launch].next
    while target < size:
        if not (keep and in_sight(state, target, sortie, point(nodes[target]))):
            take_out(state, target)
            mark_removed(state, target)
        target = nodes[target].next
    # The loop is opened where that is nearest to the new depot.
    first, last, here = nodes[launch].next, nodes[launch + 1].prev, depot_at(state, depot)
    least, best, a, b, count = inf, 0, last, first, 0
    while b < size:
        added = distance(leaving(nodes[a]), here) + distance(here, point(nodes[b]))
        added -= distance(leaving(nodes[a]), point(nodes[b]))
        if added < least:
            least, best = added, count
        a, b, count = b, nodes[b].next, count + 1
    if best:
        removed = state.shared[0].removed_count
        for place in range(removed):  # `move` overwrites that list
            state.keys[place] = state.removed[place]
        move(state, first, best, last, False, False)
        for place in range(removed):
            state.removed[place] = int(state.keys[place])
    for end in (first, last, nodes[launch].next, nodes[launch + 1].prev):
        if nodes[end].sortie >= 0:
            wake(state, end)


@kernel
def change_depots(state: State, seed: int) -> bool:
    """Make one such move. False if nothing came of it, and what was done must then be undone."""
    nodes, shared = state.nodes, state.shared[0]
    sortie, depot, slot, rule = (
        nodes[seed].sortie,
        depot_for(state, seed, True),
        _empty_slot(state),
        uniform(shared),
    )
    if depot < 0 or (sortie >= 0 and state.sorties[sortie].count > LONGEST_RUN):
        return False
    if sortie < 0 or rule < 0.15:  # a new sortie, which the targets nearby may join
        if slot < 0 or shared.no_new_sorties:
            return False
        change_depot(state, slot, depot)
        if sortie >= 0:
            remove_string(state, seed, 1)
            shared.removed_count = 0
        at = nearest_in_disk(depot_at(state, depot), centre(nodes[seed]), nodes[seed].radius)
        put_in(state, seed, launch_of(state, slot), at)
        for _ in range(1 + below(shared, 3)):
            remove_strings(state, state.near[seed, below(shared, state.near.shape[1])])
    elif rule < 0.4:  # the same sortie, at another time of the day
        if slot < 0:
            return False
        change_depot(state, slot, state.sorties[sortie].depot)
        first, turned = nodes[launch_of(state, sortie)].next, uniform(shared) < 0.3
        return move(state, first, state.sorties[sortie].count, launch_of(state, slot), turned, turned)
    elif rule < 0.8:
        _shift(state, sortie, depot, rule < 0.7)
    else:  # a neighbouring sortie moves over, and takes what it can of this one
        other = nodes[state.near[seed, below(shared, state.near.shape[1])]].sortie
        if other < 0 or other == sortie or state.sorties[other].count > LONGEST_RUN:
            return False
        _shift(state, other, depot, True)
        _shift(state, sortie, state.sorties[sortie].depot, False)
    return True
