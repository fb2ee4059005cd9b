"""Save the time of a turn, by moving the turns on either side until their leg touches its disk."""

from math import sqrt

from cetsptw_core.jit import Record, kernel
from cetsptw_core.routing.geometry import Point, between, centre, chord, distance, nearest_share, point
from cetsptw_core.solver.evaluate.state import State, leaving
from cetsptw_core.solver.sisr.riders import keep_if_cheaper, next_turn, propose

_INSIDE = 0.9995  # of a radius, so that rounding leaves the leg in the disk


@kernel
def _tangent(start: Point, node: Record, side: Point) -> Point:
    """The outward normal where a line from `start` touches the disk, on that side of it."""
    dx, dy, radius = start[0] - node.x, start[1] - node.y, _INSIDE * node.radius
    squared = dx * dx + dy * dy + 1e-300
    aside = sqrt(max(0.0, squared - radius * radius)) * (1.0 if dx * side[1] > dy * side[0] else -1.0)
    return (radius * dx - aside * dy) / squared, (radius * dy + aside * dx) / squared


@kernel
def _first_met(touch: Point, onward: Point, node: Record, now: Point) -> Point:
    """Where a ray from `touch` enters a disk. Infinitely far if it does not."""
    reach = distance(touch, now) + 2 * node.radius
    end = touch[0] + reach * onward[0], touch[1] + reach * onward[1]
    enters, leaves = chord(touch, end, centre(node), node.radius)
    return between(touch, end, enters) if enters <= leaves else (1e150, 1e150)


@kernel
def shed(state: State, first: int, turn: int, last: int, is_short: bool) -> bool:
    """Try to serve `turn` in passing, and say if that was done. Its neighbours move if time `is_short`."""
    nodes, shared = state.nodes, state.shared[0]
    a, node, b = nodes[first], nodes[turn], nodes[last]
    start, end = leaving(a), point(b)
    nearest = between(start, end, nearest_share(start, end, centre(node)))
    beyond = distance(nearest, centre(node)) - node.radius
    if node.service > 0 or not node.lost or beyond > (a.radius + b.radius) * is_short:
        return False
    if beyond <= 0:
        propose(state, first, last, end, last, end, last)
        return keep_if_cheaper(state, first, last, True)
    before = next_turn(state, first, False) if a.radius > 0 else first
    after = next_turn(state, last, True) if b.radius > 0 else last
    source, goal, at = leaving(nodes[before]), point(nodes[after]), point(node)
    now = distance(source, start) + distance(start, at) + distance(at, end) + distance(end, goal)
    bar = least = now + node.lost * shared.speed
    chosen, side = (start, end), (nearest[0] - node.x, nearest[1] - node.y)
    # The new leg is a tangent to the disk: from the turn before, from the one after, or midway between those.
    from_a, from_b = _tangent(start, node, side), _tangent(end, node, side)
    for halves in range(0 if b.radius > 0 else 2, 3 if a.radius > 0 else 1):
        normal = between(from_a, from_b, halves / 2)
        scale = 1 / (distance(normal, (0.0, 0.0)) + 1e-12)
        nx, ny = normal[0] * scale, normal[1] * scale
        touch = node.x + _INSIDE * node.radius * nx, node.y + _INSIDE * node.radius * ny
        way = 1.0 if (end[1] - start[1]) * nx > (end[0] - start[0]) * ny else -1.0
        left = _first_met(touch, (way * ny, -way * nx), a, start) if halves > 0 else start
        reached = _first_met(touch, (-way * ny, way * nx), b, end) if halves < 2 else end
        length = distance(source, left) + distance(left, reached) + distance(reached, goal)
        if length < least:
            least, chosen = length, (left, reached)
    if least == bar:
        return False
    propose(state, before, first, chosen[0], last, chosen[1], after)
    return keep_if_cheaper(state, before, after, True)
