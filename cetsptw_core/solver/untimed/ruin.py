"""Ways to break the path: take out strings of anchors, or reconnect it differently."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, uniform
from cetsptw_core.solver.untimed.choose import any_leg, far_partner, long_leg, some_anchor, wander
from cetsptw_core.solver.untimed.repair import leg_near
from cetsptw_core.solver.untimed.state import Ring, drop_anchor, join, span, turn_round

LONGEST_STRETCH = 300  # anchors that one reconnection may walk over
SPLICES = 56  # places weighed for a loop: that is cheap beside mending the path


@kernel
def drop_string(ring: Ring, anchor: int, count: int) -> None:
    """Take out up to `count` consecutive anchors at or next to this one."""
    nodes, home = ring.nodes, len(ring.near)
    if anchor < 0 or nodes[anchor].next < 0:
        return
    for _ in range(below(ring.shared[0], count + 1)):
        if anchor != home:
            anchor = nodes[anchor].prev
    for _ in range(count):
        if nodes[anchor].next < home:
            drop_anchor(ring, nodes[anchor].next)


@kernel
def stretch_between(ring: Ring, a: int, b: int) -> tuple[int, int]:
    """Two legs in the order flown; -1 if they are the same or too far apart."""
    nodes = ring.nodes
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
def flip(ring: Ring, a: int, last: int) -> None:
    """Fly the anchors after a, up to `last`, backwards: a 2-opt move."""
    nodes = ring.nodes
    first, b = nodes[a].next, nodes[last].next
    added = span(nodes, a, last) + span(nodes, first, b)
    ring.shared[0].length += added - span(nodes, a, first) - span(nodes, last, b)
    turn_round(ring, first, last)
    join(ring, a, last)
    join(ring, first, b)


@kernel
def transplant(ring: Ring, a: int, last: int, afar: bool) -> int:
    """Close the anchors after a, up to `last`, into a loop, and splice that into a leg near it.

    This takes in Or-opt and the double bridge. Returns the leg, or -1 if none was found and nothing changed.
    """
    nodes, shared = ring.nodes, ring.shared[0]
    first, b = nodes[a].next, nodes[last].next
    count, anchor = 0, first
    while anchor != b:
        nodes[anchor].marked = shared.step
        ring.keys[count] = anchor
        count, anchor = count + 1, nodes[anchor].next
    least, cut, host, backwards = inf, -1, -1, False
    for _ in range(SPLICES):
        if afar and uniform(shared) < 0.4:
            tail = long_leg(ring) if uniform(shared) < 0.5 else last
            tail = tail if nodes[tail].marked == shared.step else last
            leg = long_leg(ring) if uniform(shared) < 0.5 else any_leg(ring)
        else:
            tail = int(ring.keys[below(shared, count)])
            leg = leg_near(nodes, wander(ring, tail))
        head = first if tail == last else nodes[tail].next
        if leg == a or nodes[leg].marked == shared.step:
            continue
        onward = nodes[leg].next
        same = span(nodes, leg, head) + span(nodes, tail, onward)
        turned = span(nodes, leg, tail) + span(nodes, head, onward)
        added = min(same, turned) - span(nodes, tail, head) - span(nodes, leg, onward)
        if added < least:
            least, cut, host, backwards = added, tail, leg, turned < same
    if host >= 0:
        shared.length += (
            span(nodes, a, b) + span(nodes, last, first) - span(nodes, a, first) - span(nodes, last, b)
        )
        join(ring, a, b)
        join(ring, last, first)
        head, onward = nodes[cut].next, nodes[host].next
        shared.length += span(nodes, host, head) + span(nodes, cut, onward)
        shared.length -= span(nodes, cut, head) + span(nodes, host, onward)
        join(ring, host, head)
        join(ring, cut, onward)
        if backwards:
            flip(ring, host, cut)
    return host


@kernel
def ruin(ring: Ring) -> bool:
    """Break the path around a random target. False if the result is not worth mending."""
    nodes, shared = ring.nodes, ring.shared[0]
    seed = some_anchor(ring)
    if uniform(shared) < max(0.12, 4 / shared.anchors):
        longest = 2 + below(shared, 7)
        for string in range(1 + below(shared, 3)):
            drop_string(
                ring, leg_near(nodes, wander(ring, seed) if string else seed), 1 + below(shared, longest)
            )
        return True
    afar = uniform(shared) < 0.25 * min(1.0, 2 * LONGEST_STRETCH / shared.anchors)
    a = long_leg(ring) if afar else leg_near(nodes, seed)
    a, last = stretch_between(ring, a, far_partner(ring, a) if afar else leg_near(nodes, wander(ring, seed)))
    if a < 0:
        return False
    first, b = nodes[a].next, nodes[last].next
    slack = 3 * shared.length / shared.anchors + 1.5 * nodes[seed].radius
    limit = shared.length + slack
    if uniform(shared) < 0.15:
        if (
            span(nodes, a, last) + span(nodes, first, b) - span(nodes, a, first) - span(nodes, last, b)
            > slack
        ):
            return False
        flip(ring, a, last)
        third = -1
    else:
        third = transplant(ring, a, last, afar)
        if third < 0 or shared.length > limit:
            return False
    for junction in (a, first, third):
        drop_string(ring, junction, below(shared, 4))
    return True
