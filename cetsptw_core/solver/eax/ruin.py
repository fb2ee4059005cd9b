"""Ways to break the path: take out strings of anchors, or reconnect it differently."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.eax.choose import any_leg, far_partner, long_leg, some_anchor, wander
from cetsptw_core.solver.eax.repair import leg_near
from cetsptw_core.solver.eax.state import PathState, drop_anchor, join, leg_length, turn_round

LONGEST_STRETCH = 300  # anchors that one reconnection may walk over
SPLICES = 56  # places weighed for a loop: that is cheap beside mending the path


@kernel
def drop_string(state: PathState, anchor: int, count: int) -> None:
    """Take out up to `count` consecutive anchors at or next to this one."""
    nodes, home = state.nodes, len(state.near)
    if anchor < 0 or nodes[anchor].next < 0:
        return
    for _ in range(below(state.shared[0], count + 1)):
        if anchor != home:
            anchor = nodes[anchor].prev
    for _ in range(count):
        if nodes[anchor].next < home:
            drop_anchor(state, nodes[anchor].next)


@kernel
def stretch_between(state: PathState, a: int, b: int) -> tuple[int, int]:
    """Two legs in the order flown; -1 if they are the same or too far apart."""
    nodes = state.nodes
    from_a, from_b = a, b
    for _ in range(LONGEST_STRETCH if a != b else 0):
        from_a = nodes[from_a].next if from_a >= 0 else -1
        from_b = nodes[from_b].next if from_b >= 0 else -1
        if from_a == b:
            return a, b
        if from_b == a:
            return b, a
    return -1, -1


@kernel
def flip(state: PathState, a: int, last: int) -> None:
    """Fly the anchors after a, up to `last`, backwards: a 2-opt move."""
    nodes = state.nodes
    first, b = nodes[a].next, nodes[last].next
    added = leg_length(nodes, a, last) + leg_length(nodes, first, b)
    state.shared[0].length += added - leg_length(nodes, a, first) - leg_length(nodes, last, b)
    turn_round(state, first, last)
    join(state, a, last)
    join(state, first, b)


@kernel
def transplant(state: PathState, a: int, last: int, afar: bool) -> int:
    """Close the anchors after a, up to `last`, into a loop, and splice that into a leg near it.

    This takes in Or-opt and the double bridge. Returns the leg, or -1 if none was found and nothing changed.
    """
    nodes, shared = state.nodes, state.shared[0]
    first, b = nodes[a].next, nodes[last].next
    count, anchor = 0, first
    while anchor != b:
        nodes[anchor].marked = shared.step
        state.keys[count] = anchor
        count, anchor = count + 1, nodes[anchor].next
    least, cut, host, backwards = inf, -1, -1, False
    for _ in range(SPLICES):
        if afar and uniform(shared) < 0.4:
            tail = long_leg(state) if uniform(shared) < 0.5 else last
            tail = tail if nodes[tail].marked == shared.step else last
            leg = long_leg(state) if uniform(shared) < 0.5 else any_leg(state)
        else:
            tail = int(state.keys[below(shared, count)])
            leg = leg_near(nodes, wander(state, tail))
        head = first if tail == last else nodes[tail].next
        if leg == a or nodes[leg].marked == shared.step:
            continue
        onward = nodes[leg].next
        same = leg_length(nodes, leg, head) + leg_length(nodes, tail, onward)
        turned = leg_length(nodes, leg, tail) + leg_length(nodes, head, onward)
        added = min(same, turned) - leg_length(nodes, tail, head) - leg_length(nodes, leg, onward)
        if added < least:
            least, cut, host, backwards = added, tail, leg, turned < same
    if host >= 0:
        shared.length += (
            leg_length(nodes, a, b)
            + leg_length(nodes, last, first)
            - leg_length(nodes, a, first)
            - leg_length(nodes, last, b)
        )
        join(state, a, b)
        join(state, last, first)
        head, onward = nodes[cut].next, nodes[host].next
        shared.length += leg_length(nodes, host, head) + leg_length(nodes, cut, onward)
        shared.length -= leg_length(nodes, cut, head) + leg_length(nodes, host, onward)
        join(state, host, head)
        join(state, cut, onward)
        if backwards:
            flip(state, host, cut)
    return host


@kernel
def ruin(state: PathState) -> bool:
    """Break the path around a random target. False if the result is not worth mending."""
    nodes, shared = state.nodes, state.shared[0]
    seed = some_anchor(state)
    if uniform(shared) < max(0.12, 4 / shared.anchors):
        longest = 2 + below(shared, 7)
        for string in range(1 + below(shared, 3)):
            drop_string(
                state, leg_near(nodes, wander(state, seed) if string else seed), 1 + below(shared, longest)
            )
        return True
    afar = uniform(shared) < 0.25 * min(1.0, 2 * LONGEST_STRETCH / shared.anchors)
    a = long_leg(state) if afar else leg_near(nodes, seed)
    a, last = stretch_between(
        state, a, far_partner(state, a) if afar else leg_near(nodes, wander(state, seed))
    )
    if a < 0:
        return False
    first, b = nodes[a].next, nodes[last].next
    slack = 3 * shared.length / shared.anchors + 1.5 * nodes[seed].radius
    limit = shared.length + slack
    if uniform(shared) < 0.15:
        if (
            leg_length(nodes, a, last)
            + leg_length(nodes, first, b)
            - leg_length(nodes, a, first)
            - leg_length(nodes, last, b)
            > slack
        ):
            return False
        flip(state, a, last)
        third = -1
    else:
        third = transplant(state, a, last, afar)
        if third < 0 or shared.length > limit:
            return False
    for junction in (a, first, third):
        drop_string(state, junction, below(shared, 4))
    return True
