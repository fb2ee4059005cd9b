"""The path of anchors, and the edits to it that one step can take back."""

from typing import NamedTuple

from cetsptw_core.jit import Records, kernel, layout
from cetsptw_core.routing.geometry import Point, distance, point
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


class PathState(NamedTuple):
    nodes: Records
    shared: Records
    near: Integers
    keys: Floats
    saved: Integers  # nodes changed in this step
    emptied: Integers  # legs changed in this step
    loose: Integers  # targets that those legs may no longer touch
    waiting: Integers  # anchors whose best point may have moved


@kernel
def leg_length(nodes: Records, a: int, b: int) -> float:
    return distance(point(nodes[a]), point(nodes[b]))


@kernel
def save(state: PathState, index: int) -> None:
    node, shared = state.nodes[index], state.shared[0]
    if node.saved != shared.step:
        node.saved = shared.step
        node.old_px, node.old_py, node.old_prev, node.old_next = node.px, node.py, node.prev, node.next
        state.saved[shared.saved_count] = index
        shared.saved_count += 1


@kernel
def loosen(state: PathState, target: int) -> None:
    node, shared = state.nodes[target], state.shared[0]
    if node.loosened != shared.step:
        node.loosened, node.old_leg = shared.step, node.leg
        state.loose[shared.loose_count] = target
        shared.loose_count += 1


@kernel
def empty_leg(state: PathState, anchor: int) -> None:
    """Announce a change to the leg that leaves an anchor."""
    node, shared = state.nodes[anchor], state.shared[0]
    if node.emptied != shared.step:
        save(state, anchor)
        node.emptied = shared.step
        state.emptied[shared.emptied_count] = anchor
        shared.emptied_count += 1
        rider = node.riders
        while rider >= 0:
            loosen(state, rider)
            rider = state.nodes[rider].next_rider


@kernel
def wake(state: PathState, anchor: int) -> None:
    node, shared = state.nodes[anchor], state.shared[0]
    if not node.waiting and anchor < len(state.near):
        node.waiting = 1
        state.waiting[shared.waiting_count] = anchor
        shared.waiting_count += 1


@kernel
def join(state: PathState, a: int, b: int) -> None:
    """Make b follow a. The caller accounts for the length."""
    empty_leg(state, a)
    save(state, b)
    state.nodes[a].next, state.nodes[b].prev = b, a
    wake(state, a)
    wake(state, b)


@kernel
def turn_round(state: PathState, first: int, last: int) -> None:
    """Link these anchors backwards, each leg with its riders. The caller joins the two ends."""
    nodes, anchor, turned = state.nodes, first, -1
    while turned != last:
        empty_leg(state, anchor)
        node = nodes[anchor]
        rider = node.riders
        while rider >= 0:
            nodes[rider].leg, rider = node.next, nodes[rider].next_rider
        turned, anchor, node.prev, node.next = anchor, node.next, node.next, node.prev


@kernel
def add_anchor(state: PathState, target: int, a: int, at: Point) -> None:
    nodes, shared = state.nodes, state.shared[0]
    b = nodes[a].next
    save(state, target)
    nodes[target].px, nodes[target].py = at
    shared.length += leg_length(nodes, a, target) + leg_length(nodes, target, b) - leg_length(nodes, a, b)
    shared.anchors += 1
    join(state, a, target)
    join(state, target, b)


@kernel
def drop_anchor(state: PathState, target: int) -> None:
    nodes, shared = state.nodes, state.shared[0]
    node = nodes[target]
    a, b = node.prev, node.next
    shared.length += leg_length(nodes, a, b) - leg_length(nodes, a, target) - leg_length(nodes, target, b)
    shared.anchors -= 1
    empty_leg(state, target)
    loosen(state, target)
    node.prev, node.next, node.leg = -1, -1, a
    join(state, a, b)


@kernel
def move_anchor(state: PathState, target: int, to: Point) -> None:
    nodes = state.nodes
    node = nodes[target]
    empty_leg(state, node.prev)
    empty_leg(state, target)
    before = leg_length(nodes, node.prev, target) + leg_length(nodes, target, node.next)
    node.px, node.py = to
    state.shared[0].length += (
        leg_length(nodes, node.prev, target) + leg_length(nodes, target, node.next) - before
    )
    wake(state, node.prev)
    wake(state, node.next)


@kernel
def open_step(state: PathState) -> None:
    shared = state.shared[0]
    shared.step += 1
    shared.saved_count = shared.emptied_count = shared.loose_count = 0


@kernel
def stop_waiting(state: PathState) -> None:
    shared = state.shared[0]
    for place in range(shared.waiting_count):
        state.nodes[state.waiting[place]].waiting = 0
    shared.waiting_count = 0


@kernel
def keep_step(state: PathState) -> None:
    nodes, shared = state.nodes, state.shared[0]
    stop_waiting(state)
    for place in range(shared.emptied_count):
        nodes[state.emptied[place]].riders = -1
    for place in range(shared.loose_count):
        target = state.loose[place]
        node = nodes[target]
        if node.next < 0:
            node.next_rider, nodes[node.leg].riders = nodes[node.leg].riders, target


@kernel
def undo_step(state: PathState, length: float, anchors: int) -> None:
    nodes, shared = state.nodes, state.shared[0]
    for place in range(shared.saved_count):
        node = nodes[state.saved[place]]
        node.px, node.py, node.prev, node.next = node.old_px, node.old_py, node.old_prev, node.old_next
    for place in range(shared.loose_count):
        node = nodes[state.loose[place]]
        node.leg = node.old_leg
    stop_waiting(state)
    shared.length, shared.anchors = length, anchors
