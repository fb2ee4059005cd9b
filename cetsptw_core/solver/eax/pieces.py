"""A child as a few pieces of its parent and how their ends are joined, which is quick to weigh."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.eax.parents import Parents
from cetsptw_core.solver.eax.repair import leg_near
from cetsptw_core.solver.eax.state import PathState, leg_length

_NEIGHBOURS = 10  # whose legs are weighed for splicing a loop in
_UNSEEN, _ON_PATH = -2, -1

Splice = tuple[float, int, int]  # what it adds, and an end of each of its two cuts: those are mated


@kernel
def trade(parents: Parents, first: int, last: int) -> bool:
    """Cut my legs of the cycle and join the loose ends by theirs. False if an earlier child took one away."""
    mine, ab_cycle, counts = parents.mine, parents.ab_cycle, parents.counts[0]
    counts.cuts, counts.gain = 0, 0.0
    opening = loose = -1
    for place in range(first + first % 2, last, 2):
        a, b = mine[ab_cycle[place]].place, mine[ab_cycle[place + 1]].place
        if abs(a - b) != 1:
            return False
        _cut(parents, min(a, b))
        near_end = 2 * min(a, b) + (a > b)
        if loose < 0:
            opening = near_end
        else:
            _mate(parents, loose, near_end)
        loose = near_end ^ 1
    _mate(parents, loose, opening)
    for place in range(first + 1 - first % 2, last, 2):
        counts.gain -= leg_length(parents.theirs, ab_cycle[place], ab_cycle[place + 1])
    return True


@kernel
def _cut(parents: Parents, leg: int) -> None:
    cuts, counts = parents.cuts, parents.counts[0]
    index = counts.cuts
    while index and cuts[index - 1] > leg:
        cuts[index], index = cuts[index - 1], index - 1
    cuts[index] = leg
    counts.cuts += 1
    counts.gain += leg_length(parents.mine, parents.order[leg], parents.order[leg + 1])


@kernel
def _mate(parents: Parents, one: int, other: int) -> None:
    parents.mates[one], parents.mates[other] = other, one


@kernel
def stop_at(parents: Parents, end: int) -> int:
    return int(parents.order[(end + 1) // 2])


@kernel
def _piece_of(parents: Parents, place: int) -> int:
    """How many cuts come before a stop."""
    low, high = 0, parents.counts[0].cuts
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if parents.cuts[middle] < place else (low, middle)
    return low


@kernel
def across(parents: Parents, end: int) -> tuple[int, int]:
    """The piece that a loose end is mated to, and its other end; -1 for that if it is the landing point."""
    entry = parents.mates[end]
    piece = _piece_of(parents, (entry + 1) // 2)
    if piece == parents.counts[0].cuts:
        return piece, -1
    return piece, 2 * parents.cuts[piece] if entry % 2 else 2 * parents.cuts[piece - 1] + 1


@kernel
def smallest_loop(parents: Parents) -> int:
    """Find which loop each piece is in. Returns the one with the fewest stops, or -1 if all is one path."""
    cuts, loops, count = parents.cuts, parents.loops, parents.counts[0].cuts
    for piece in range(count + 1):
        loops[piece] = _UNSEEN
    smallest, fewest = _ON_PATH, len(parents.order)
    for first in range(count):
        piece, end, stops = first, 2 * cuts[first], 0
        while loops[piece] == _UNSEEN:
            loops[piece] = first if first else _ON_PATH
            if end >= 0:
                stops += cuts[piece] - cuts[max(0, piece - 1)]
                piece, end = across(parents, end)
        if first and 0 < stops < fewest:
            smallest, fewest = first, stops
    return smallest


@kernel
def splice(state: PathState, parents: Parents, loop: int) -> None:
    """Open a loop into a leg near it, at least cost. The gain is lost if there is no such leg."""
    mine, cuts, counts = parents.mine, parents.cuts, parents.counts[0]
    best = inf, -1, -1
    for piece in range(loop, counts.cuts):
        first, last = cuts[piece - 1] + 1, cuts[piece]
        for here in range(first, last + 1 if parents.loops[piece] == loop else first):
            for choice in range(min(_NEIGHBOURS, state.near.shape[1])):
                near = state.near[parents.order[here], choice]
                there = mine[near if mine[near].is_stop else leg_near(state.nodes, near)].place
                if not first <= there <= last and parents.loops[_piece_of(parents, there)] != loop:
                    best = _weigh_splices(parents, here, there, best)
    added, one, other = best
    gain = counts.gain - added
    if added < inf:
        _cut(parents, one // 2)
        _cut(parents, other // 2)
        _mate(parents, one, other)
        _mate(parents, one ^ 1, other ^ 1)
    counts.gain = gain


@kernel
def _weigh_splices(parents: Parents, here: int, there: int, best: Splice) -> Splice:
    """The better of `best` and those that join the stops at these two places."""
    mine, a, b = parents.mine, parents.order[here], parents.order[there]
    for one in range(2 * here - 1, 2 * here + 1):
        for other in range(max(0, 2 * there - 1), min(2 * there + 1, 2 * parents.counts[0].stops - 2)):
            c, d = stop_at(parents, one ^ 1), stop_at(parents, other ^ 1)
            added = (
                leg_length(mine, a, b)
                + leg_length(mine, c, d)
                - leg_length(mine, a, c)
                - leg_length(mine, b, d)
            )
            if added < best[0] and not (_is_cut(parents, one // 2) or _is_cut(parents, other // 2)):
                best = added, one, other
    return best


@kernel
def _is_cut(parents: Parents, leg: int) -> bool:
    return _piece_of(parents, leg) != _piece_of(parents, leg + 1)
