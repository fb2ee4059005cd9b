"""The path of anchors, and the edits to it that one step can take back."""

from typing import NamedTuple

from cetsptw_core.jit import Records, kernel, layout
from cetsptw_core.solver.geometry import Point, distance, point
from cetsptw_core.solver.problem import Floats, Integers

# The targets, then home, then the landing point. A leg goes by the name of the anchor that it leaves.
NODE = layout(
    floats="x y radius px py old_px old_py",
    # `prev` and `next` are -1 off the path. `leg` carries a rider; `riders` and `next_rider` list a leg's.
    # `listed` is the last `listing` that weighed the leg. The last four hold the number of the step in which
    # that was last done to the node.
    integers="prev next old_prev old_next leg old_leg riders next_rider waiting listed "
    "saved emptied loosened marked",
)
SHARED = layout(
    floats="length least_gain",
    integers="anchors step listing random saved_count emptied_count loose_count waiting_count",
)


class Ring(NamedTuple):
    nodes: Records
    shared: Records
    near: Integers
    keys: Floats
    saved: Integers  # nodes changed in this step
    emptied: Integers  # legs changed in this step
    loose: Integers  # targets that those legs may no longer touch
    waiting: Integers  # anchors whose best point may have moved


@kernel
def span(nodes: Records, a: int, b: int) -> float:
    return distance(point(nodes[a]), point(nodes[b]))


@kernel
def save(ring: Ring, index: int) -> None:
    node, shared = ring.nodes[index], ring.shared[0]
    if node.saved != shared.step:
        node.saved = shared.step
        node.old_px, node.old_py, node.old_prev, node.old_next = node.px, node.py, node.prev, node.next
        ring.saved[shared.saved_count] = index
        shared.saved_count += 1


@kernel
def loosen(ring: Ring, target: int) -> None:
    node, shared = ring.nodes[target], ring.shared[0]
    if node.loosened != shared.step:
        node.loosened, node.old_leg = shared.step, node.leg
        ring.loose[shared.loose_count] = target
        shared.loose_count += 1


@kernel
def empty_leg(ring: Ring, anchor: int) -> None:
    """Announce a change to the leg that leaves an anchor."""
    node, shared = ring.nodes[anchor], ring.shared[0]
    if node.emptied != shared.step:
        save(ring, anchor)
        node.emptied = shared.step
        ring.emptied[shared.emptied_count] = anchor
        shared.emptied_count += 1
        rider = node.riders
        while rider >= 0:
            loosen(ring, rider)
            rider = ring.nodes[rider].next_rider


@kernel
def wake(ring: Ring, anchor: int) -> None:
    node, shared = ring.nodes[anchor], ring.shared[0]
    if not node.waiting and anchor < len(ring.near):
        node.waiting = 1
        ring.waiting[shared.waiting_count] = anchor
        shared.waiting_count += 1


@kernel
def join(ring: Ring, a: int, b: int) -> None:
    """Make b follow a. The caller accounts for the length."""
    empty_leg(ring, a)
    save(ring, b)
    ring.nodes[a].next, ring.nodes[b].prev = b, a
    wake(ring, a)
    wake(ring, b)


@kernel
def turn_round(ring: Ring, first: int, last: int) -> None:
    """Link these anchors backwards, each leg with its riders. The caller joins the two ends."""
    nodes, anchor, turned = ring.nodes, first, -1
    while turned != last:
        empty_leg(ring, anchor)
        node = nodes[anchor]
        rider = node.riders
        while rider >= 0:
            nodes[rider].leg, rider = node.next, nodes[rider].next_rider
        turned, anchor, node.prev, node.next = anchor, node.next, node.next, node.prev


@kernel
def add_anchor(ring: Ring, target: int, a: int, at: Point) -> None:
    nodes, shared = ring.nodes, ring.shared[0]
    b = nodes[a].next
    save(ring, target)
    nodes[target].px, nodes[target].py = at
    shared.length += span(nodes, a, target) + span(nodes, target, b) - span(nodes, a, b)
    shared.anchors += 1
    join(ring, a, target)
    join(ring, target, b)


@kernel
def drop_anchor(ring: Ring, target: int) -> None:
    nodes, shared = ring.nodes, ring.shared[0]
    node = nodes[target]
    a, b = node.prev, node.next
    shared.length += span(nodes, a, b) - span(nodes, a, target) - span(nodes, target, b)
    shared.anchors -= 1
    empty_leg(ring, target)
    loosen(ring, target)
    node.prev, node.next, node.leg = -1, -1, a
    join(ring, a, b)


@kernel
def move_anchor(ring: Ring, target: int, to: Point) -> None:
    nodes = ring.nodes
    node = nodes[target]
    empty_leg(ring, node.prev)
    empty_leg(ring, target)
    before = span(nodes, node.prev, target) + span(nodes, target, node.next)
    node.px, node.py = to
    ring.shared[0].length += span(nodes, node.prev, target) + span(nodes, target, node.next) - before
    wake(ring, node.prev)
    wake(ring, node.next)


@kernel
def open_step(ring: Ring) -> None:
    shared = ring.shared[0]
    shared.step += 1
    shared.saved_count = shared.emptied_count = shared.loose_count = 0


@kernel
def stop_waiting(ring: Ring) -> None:
    shared = ring.shared[0]
    for place in range(shared.waiting_count):
        ring.nodes[ring.waiting[place]].waiting = 0
    shared.waiting_count = 0


@kernel
def keep_step(ring: Ring) -> None:
    nodes, shared = ring.nodes, ring.shared[0]
    stop_waiting(ring)
    for place in range(shared.emptied_count):
        nodes[ring.emptied[place]].riders = -1
    for place in range(shared.loose_count):
        target = ring.loose[place]
        node = nodes[target]
        if node.next < 0:
            node.next_rider, nodes[node.leg].riders = nodes[node.leg].riders, target


@kernel
def undo_step(ring: Ring, length: float, anchors: int) -> None:
    nodes, shared = ring.nodes, ring.shared[0]
    for place in range(shared.saved_count):
        node = nodes[ring.saved[place]]
        node.px, node.py, node.prev, node.next = node.old_px, node.old_py, node.old_prev, node.old_next
    for place in range(shared.loose_count):
        node = nodes[ring.loose[place]]
        node.leg = node.old_leg
    stop_waiting(ring)
    shared.length, shared.anchors = length, anchors
