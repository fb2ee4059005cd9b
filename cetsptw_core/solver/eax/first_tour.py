"""A first tour of the centres: nearest neighbour, which also follows lanes well, and then 2-opt."""

from math import inf

from cetsptw_core.jit import Records, entry, kernel
from cetsptw_core.solver.eax.state import leg_length
from cetsptw_core.solver.problem import Floats, Integers


@kernel
def _swap(order: Integers, places: Integers, i: int, j: int) -> None:
    order[i], order[j] = order[j], order[i]
    places[order[i]], places[order[j]] = i, j


@kernel
def _at(order: Integers, place: int) -> int:
    """The node at a place in the order. Home comes before the first, and the landing point after the last."""
    return len(order) if place < 0 else int(order[place]) if place < len(order) else len(order) + 1


@kernel
def nearest_next(nodes: Records, near: Integers, order: Integers, places: Integers, xy: Floats) -> None:
    """Build the nearest-neighbour tour. `xy` holds the centres by place, which is quick to scan."""
    size = len(order)
    for target in range(size):
        order[target] = places[target] = target
    here = size
    for place in range(size):
        chosen, least = -1, inf
        for choice in range(near.shape[1] if place else 0):
            if places[near[here, choice]] >= place:
                chosen = near[here, choice]
                break
        for other in range(place, size if chosen < 0 else 0):
            squared = (xy[other, 0] - nodes[here].x) ** 2 + (xy[other, 1] - nodes[here].y) ** 2
            if squared < least:
                chosen, least = order[other], squared
        xy[places[chosen], 0], xy[places[chosen], 1] = xy[place, 0], xy[place, 1]
        _swap(order, places, place, places[chosen])
        here = chosen


@kernel
def uncross(nodes: Records, near: Integers, order: Integers, places: Integers, hasty: bool) -> bool:
    """One sweep of 2-opt over the neighbour lists. Returns whether it shortened the route."""
    size, shortened = len(order), False
    for target in range(size):
        for onward in range(2):
            for choice in range(near.shape[1]):
                other = near[target, choice]
                i, j = places[target], places[other]
                # Of two new legs that are shorter together, one is shorter than the leg it replaces.
                if hasty and leg_length(nodes, target, other) >= leg_length(
                    nodes, target, _at(order, i + 2 * onward - 1)
                ):
                    break
                first, last = min(i, j) + onward, max(i, j) - 1 + onward
                if first >= last:
                    continue
                a, b = _at(order, first - 1), _at(order, last + 1)
                now = leg_length(nodes, a, order[first]) + leg_length(nodes, order[last], b)
                if leg_length(nodes, a, order[last]) + leg_length(nodes, order[first], b) < now * (1 - 1e-9):
                    for step in range((last - first + 1) // 2):
                        _swap(order, places, first + step, last - step)
                    shortened = True
    return shortened


@entry
def tour_of_centres(
    nodes: Records, near: Integers, order: Integers, places: Integers, xy: Floats, hasty: bool
) -> None:
    nearest_next(nodes, near, order, places, xy)
    for _ in range(20):
        if not uncross(nodes, near, order, places, hasty):
            break
