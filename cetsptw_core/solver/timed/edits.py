"""The edits to sorties, which a step can take back."""

from cetsptw_core.jit import kernel
from cetsptw_core.solver.geometry import Point
from cetsptw_core.solver.timed.state import Fleet, face, launch_of, measure, outdate, pad_at

LINKED, UNLINKED, MOVED, RESITED, TRADED = range(5)


@kernel
def link(fleet: Fleet, target: int, after: int, at: Point) -> None:
    nodes, shared = fleet.nodes, fleet.shared[0]
    node, a = nodes[target], nodes[after]
    if nodes[a.next].rank - a.rank < 1e-6 + 1e-15 * a.rank:  # large ranks are coarse, and none may tie
        index, rank = launch_of(fleet, a.sortie), 0.0
        while index >= 0:
            nodes[index].rank = rank
            index, rank = nodes[index].next, rank + 1e6
    face(node, at)
    node.px, node.py = at
    node.prev, node.next, node.sortie = after, a.next, a.sortie
    node.rank = min((a.rank + nodes[a.next].rank) / 2, a.rank + 1e6)
    nodes[a.next].prev = target
    a.next = target
    sortie = fleet.sorties[a.sortie]
    sortie.count += 1
    sortie.length += node.own_length
    sortie.stops += node.own_stops
    shared.forgone -= node.prize
    shared.left_out -= 1
    for index in (after, target, node.next):
        outdate(fleet, index)


@kernel
def unlink(fleet: Fleet, target: int) -> None:
    nodes, shared = fleet.nodes, fleet.shared[0]
    node = nodes[target]
    sortie = fleet.sorties[node.sortie]
    nodes[node.prev].next, nodes[node.next].prev = node.next, node.prev
    sortie.count -= 1
    sortie.length -= node.leg_length + node.own_length
    sortie.stops -= node.leg_stops + node.own_stops
    shared.forgone += node.prize
    shared.left_out += 1
    sortie.last_head = node.prev if sortie.last_head == target else sortie.last_head
    sortie.first_tail = node.next if sortie.first_tail == target else sortie.first_tail
    node.leg_length, node.leg_stops, node.sortie, node.hole = 0.0, 0, -1, node.prev
    outdate(fleet, node.prev)
    outdate(fleet, node.next)


@kernel
def note(fleet: Fleet, kind: int, target: int) -> None:
    """Record an edit that is about to be made."""
    node, shared = fleet.nodes[target], fleet.shared[0]
    edit = fleet.edits[shared.edit_count]
    edit.kind, edit.target, edit.after, edit.px, edit.py = kind, target, node.prev, node.px, node.py
    shared.edit_count += 1


@kernel
def wake(fleet: Fleet, index: int) -> None:
    node, shared = fleet.nodes[index], fleet.shared[0]
    if not node.woken and index < len(fleet.near):
        node.woken = 1
        fleet.woken[shared.woken_count] = index
        shared.woken_count += 1


@kernel
def put_in(fleet: Fleet, target: int, after: int, at: Point) -> None:
    note(fleet, LINKED, target)
    link(fleet, target, after, at)


@kernel
def take_out(fleet: Fleet, target: int) -> None:
    note(fleet, UNLINKED, target)
    unlink(fleet, target)


@kernel
def place_sortie(fleet: Fleet, sortie: int, pad: int) -> None:
    launch, fleet.sorties[sortie].pad = launch_of(fleet, sortie), pad
    for index in (launch, launch + 1):
        node = fleet.nodes[index]
        node.x, node.y = node.px, node.py = node.far_x, node.far_y = pad_at(fleet, pad)
        node.site = node.far_site = 2 * len(fleet.near) + 2 + pad
    measure(fleet, launch, launch + 1)


@kernel
def resite(fleet: Fleet, sortie: int, pad: int) -> None:
    note(fleet, RESITED, launch_of(fleet, sortie))
    fleet.edits[fleet.shared[0].edit_count - 1].after = fleet.sorties[sortie].pad
    place_sortie(fleet, sortie, pad)


@kernel
def _trade(fleet: Fleet, one: int, other: int) -> None:
    sorties = fleet.sorties
    sorties[one].later, sorties[other].later = sorties[other].later, sorties[one].later
    for start in (one, other):
        index = start
        while sorties[index].later >= 0:
            onward = sorties[sorties[index].later]
            onward.earlier, onward.drone, index = index, sorties[start].drone, sorties[index].later
    sorties[one].changed = sorties[other].changed = fleet.shared[0].changed = 1


@kernel
def trade_days(fleet: Fleet, one: int, other: int) -> None:
    """After these sorties, each of their two drones flies what the other would have."""
    note(fleet, TRADED, launch_of(fleet, one))
    fleet.edits[fleet.shared[0].edit_count - 1].after = other
    _trade(fleet, one, other)


@kernel
def undo(fleet: Fleet, kept: int) -> None:
    """Take back all but the first `kept` edits."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    while shared.edit_count > kept:
        shared.edit_count -= 1
        edit = fleet.edits[shared.edit_count]
        node = nodes[edit.target]
        if edit.kind == LINKED:
            unlink(fleet, edit.target)
        elif edit.kind == UNLINKED:
            link(fleet, edit.target, edit.after, (edit.px, edit.py))
        elif edit.kind == RESITED:
            place_sortie(fleet, node.sortie, edit.after)
        elif edit.kind == TRADED:
            _trade(fleet, node.sortie, edit.after)
        else:
            node.px, node.py = edit.px, edit.py
            for index in (node.prev, edit.target, node.next):
                outdate(fleet, index)
