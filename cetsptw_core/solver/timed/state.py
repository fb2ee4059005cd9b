"""Sorties as linked lists, and what their legs and turns cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.jit import Record, Records, kernel, layout
from cetsptw_core.solver.geometry import Point, centre, distance, point
from cetsptw_core.solver.problem import Floats, Integers
from cetsptw_core.solver.spans import cruise_time
from cetsptw_core.solver.ways.detours import Ways, detour_between, meets_wall
from cetsptw_core.solver.ways.posts import Posts, posts_met

TURNS, MOST_DRONES = 17, 20
SAME_PLACE = 1e-3  # points this close share a stop
RIGHT_ANGLE = 1.414  # as 2 sin(turn / 2): the turn at a lane's end
# A point this close to the line between its neighbours needs no stop, if it bends the path by less than this.
# Two points close together would otherwise share any turn between them, and neither pay for it.
STRAIGHT, UNBENT = 4e-3, 2e-4
_LEAST_LOST = 0.25  # of what a turn costs with the wind behind: even a slight and slow one is not free

# The targets, then a launch and a landing for each sortie, then the pads.
NODE = layout(
    # `leg_*` are of the leg in: `leg_lost` is the part of its time that waypoints cost. `head_*` span from
    # the launch to here, `tail_*` on to the landing.
    floats="x y radius ready due service delay prize px py rank leg_length leg_time leg_lost new_x new_y "
    "far_x far_y dx dy back_service own_length price farthest lost head_0 head_1 head_2 head_3 tail_0 "
    "tail_1 tail_2 tail_3",
    # A lane is turned to face the way it is flown: from its centre, by `dx` and `dy`, to its far end.
    # `sortie` is -1 for a target left out, and `hole` the node that it last followed. `listed` is the last
    # `listing` that took in the leg out. A `stale` node's neighbours have changed since it was measured.
    integers="prev next sortie site far_site block row own_stops halts leg_stops hole woken listed stale",
)
SORTIE = layout(
    # `before_*` and `after_*` span the same drone's other sorties; `rivals` is when the other drones finish.
    # `over` is by how much it breaks its own limits. `opening` is the driving that an empty one would add.
    # `launch` is set only where drones queue.
    floats="length whole_0 whole_1 whole_2 whole_3 before_0 before_1 before_2 before_3 "
    "after_0 after_1 after_2 after_3 rivals over opening launch",
    # Heads are up to date as far as `last_head`, tails back to `first_tail`. `earlier` and `later` link one
    # drone's day or, with pads, the crew's.
    integers="drone pad came_from count stops last_head first_tail changed earlier later",
)
SHARED = layout(
    # `zeal` is the share of its prize that leaving a target out costs at present. `steepness` is by how much
    # of itself a sortie's overrun counts more, for each of its seconds. A `pioneer` is the `seed`, or -1.
    floats="speed max_speed wind_x wind_y stop_s braking_s hop_s swerve_s endurance max_stops turnaround "
    "stagger sortie_cost length_weight time_weight lateness_weight zeal least_gain fastest "
    "astray opens sight drive_s drive_price driven forgone length fixed excess finish cost best_forgone "
    "best_cost near_cost near_forgone queued steepness",
    integers="random step edit_count woken_count stale_count pool_count left_out seed pioneer chained "
    "changed listing feasible_steps best_step no_new_sorties passes drones first_pad queues held_up "
    "has_windows",
    turn_s=TURNS,
    # By drone: how late its whole day is and when it ends, and then room for `crew` and `queue` to work in.
    day_late=MOST_DRONES,
    day_end=MOST_DRONES,
    free=MOST_DRONES,
    tails=MOST_DRONES,
    upcoming=MOST_DRONES,
    launched=MOST_DRONES,
    landed=MOST_DRONES,
)
EDIT = layout(floats="px py", integers="kind target after")


class Fleet(NamedTuple):
    nodes: Records
    sorties: Records  # empty ones cost nothing
    shared: Records
    near: Integers
    ways: Ways
    posts: Posts
    serves: NDArray[np.bool_]  # by target and pad; empty if there is only home
    donors: Records  # other routes, to take stretches from
    edits: Records
    woken: Integers  # targets whose best point may have moved in this step
    stale: Integers  # nodes to measure
    pool: Integers  # targets to put back in this step
    keys: Floats
    legs: Integers  # where the target in hand might go


@kernel
def launch_of(fleet: Fleet, sortie: int) -> int:
    return len(fleet.near) + 2 * sortie


@kernel
def pad_at(fleet: Fleet, pad: int) -> Point:
    return centre(fleet.nodes[launch_of(fleet, len(fleet.sorties)) + pad])


@kernel
def in_sight(fleet: Fleet, target: int, sortie: int, at: Point) -> bool:
    """Whether a sortie may serve a target there."""
    if not len(fleet.serves):
        return True
    pad = fleet.sorties[sortie].pad
    is_near = fleet.nodes[target].block or distance(at, pad_at(fleet, pad)) <= fleet.shared[0].sight
    return bool(fleet.serves[target, pad] and is_near)


@kernel
def beside(node: Record, onward: bool) -> int:
    return int(node.next if onward else node.prev)


@kernel
def far(node: Record) -> Point:
    return node.far_x, node.far_y


@kernel
def leaving(node: Record) -> Point:
    return node.px + node.dx, node.py + node.dy


@kernel
def gap(fleet: Fleet, a: int, b: int) -> float:
    """The straight way from one node to another."""
    return distance(leaving(fleet.nodes[a]), point(fleet.nodes[b]))


@kernel
def face(node: Record, at: Point) -> None:
    """Turn a lane so that it is entered there."""
    if node.block and distance(at, far(node)) < distance(at, centre(node)):
        node.x, node.y, node.far_x, node.far_y = node.far_x, node.far_y, node.x, node.y
        node.dx, node.dy, node.site, node.far_site = -node.dx, -node.dy, node.far_site, node.site
        node.service, node.back_service = node.back_service, node.service


@kernel
def breaks_pattern(fleet: Fleet, a: Record, b: Record) -> bool:
    """Whether a lane does not follow its neighbour. One point may be served between them."""
    before = fleet.nodes[a.prev] if a.prev >= 0 and not a.block else a
    return bool(before.block != b.block or abs(before.row - b.row) > 1)


@kernel
def detour_row(ways: Ways, a: Record, b: Record) -> int:
    return detour_between(ways, a.far_site, far(a), b.site, centre(b))


@kernel
def bends(fleet: Fleet, a: Record, b: Record) -> bool:
    """Whether the way from a to b goes round something."""
    return len(fleet.ways.known) > 0 and fleet.ways.known[detour_row(fleet.ways, a, b)].bent > 0


@kernel
def approach(fleet: Fleet, a: Record, node: Record, b: Record) -> tuple[Point, Point]:
    """Where the straight flight to a node starts, coming from a, and where it ends, going on to b."""
    source, goal = leaving(a), point(b)
    if bends(fleet, a, node):
        detour = fleet.ways.known[detour_row(fleet.ways, a, node)]
        source = detour.last_x, detour.last_y
    if bends(fleet, node, b):
        detour = fleet.ways.known[detour_row(fleet.ways, node, b)]
        goal = detour.first_x, detour.first_y
    return source, goal


@kernel
def travel(fleet: Fleet, a: Record, start: Point, b: Record, end: Point) -> tuple[float, float, int]:
    """Length, cruising time and added waypoints from a point of a to a point of b, with any lane's price."""
    shared = fleet.shared[0]
    length, time, stops = 0.0, 0.0, 0
    if len(fleet.ways.known):
        detour = fleet.ways.known[detour_row(fleet.ways, a, b)]
        length, time, stops = float(detour.length), float(detour.time), int(detour.stops)
        if detour.bent:
            corner = detour.first_x, detour.first_y
            out = distance(start, corner)
            length += out
            time += cruise_time(shared, corner[0] - start[0], corner[1] - start[1], out)
            start = detour.last_x, detour.last_y
            if len(fleet.serves):
                pad = centre(fleet.nodes[launch_of(fleet, max(a.sortie, b.sortie))])
                hidden = max(distance(pad, corner), distance(pad, start)) > shared.sight
                length += shared.astray * hidden
    direct = distance(start, end)
    length += b.price if b.block and breaks_pattern(fleet, a, b) else 0.0
    return length + direct, time + cruise_time(shared, end[0] - start[0], end[1] - start[1], direct), stops


@kernel
def may_swerve(fleet: Fleet) -> bool:
    return len(fleet.posts.circles) + len(fleet.ways.known) > 0


@kernel
def swerves(fleet: Fleet, a: Record, start: Point, b: Record, end: Point) -> int:
    """How many posts and unforeseen walls lie between a point of a and a point of b."""
    met = 0
    if len(fleet.ways.known):
        detour = fleet.ways.known[detour_row(fleet.ways, a, b)]
        if detour.bent:
            first, last = (detour.first_x, detour.first_y), (detour.last_x, detour.last_y)
            met = meets_wall(fleet.ways, start, first) + meets_wall(fleet.ways, last, end)
            return met + posts_met(fleet.posts, start, first) + posts_met(fleet.posts, last, end)
        if detour.grazes:
            met = meets_wall(fleet.ways, start, end)
    return met + posts_met(fleet.posts, start, end)


@kernel
def must_halt(fleet: Fleet, a: Record, node: Record, at: Point, b: Record) -> int:
    """1 unless a target at this point can be served in passing between a and b."""
    if node.service > 0 or fleet.shared[0].stop_s == 0:
        return 1
    source, goal = leaving(a), point(b)
    ax, ay, bx, by = at[0] - source[0], at[1] - source[1], goal[0] - at[0], goal[1] - at[1]
    shorter = min(ax * ax + ay * ay, bx * bx + by * by)  # squared, as are the rest
    allowed = min(STRAIGHT**2, UNBENT**2 * shorter) * ((ax + bx) ** 2 + (ay + by) ** 2)
    if (ax * by - ay * bx) ** 2 > allowed or ax * bx + ay * by < 0 or shorter <= SAME_PLACE**2:
        return 1
    return int(bends(fleet, a, node) or bends(fleet, node, b))


@kernel
def lost_at(fleet: Fleet, a: Record, node: Record, at: Point, b: Record) -> float:
    """The seconds that a waypoint here costs, between a and b."""
    shared = fleet.shared[0]
    if node.block and shared.passes:
        return float(shared.turn_s[int(RIGHT_ANGLE / 2 * TURNS)])
    if node.service > 0 or not shared.passes:
        return float(shared.stop_s)
    source, goal = approach(fleet, a, node, b)
    before, after = distance(source, at), distance(at, goal)
    bend = 1.0  # targets that share a point share its turn, which is not known here
    if min(before, after) > SAME_PLACE:
        coming = (at[0] - source[0]) / before, (at[1] - source[1]) / before
        bend = distance(coming, ((goal[0] - at[0]) / after, (goal[1] - at[1]) / after))
    place = min(bend / 2, 0.999999) * (TURNS - 1)
    low, high = shared.turn_s[int(place)], shared.turn_s[int(place) + 1]
    return float(low + (high - low) * (place - int(place)))


@kernel
def with_ends(shared: Record, length: float, time: float, lost: tuple[float, float], halts: int) -> float:
    """A leg's time, from its cruising time, what its two ends cost, and how many of them are waypoints."""
    first, last = lost
    if shared.braking_s:
        spared = shared.braking_s * max(0.0, min(shared.fastest, shared.max_speed) - length / time)
        first, last = max(first - spared, _LEAST_LOST * first), max(last - spared, _LEAST_LOST * last)
    time += (first + last) / 2
    if halts == 2 and time**3 < shared.hop_s**3 * length:
        return float(shared.hop_s * length ** (1 / 3))
    return time


@kernel
def measure(fleet: Fleet, first: int, last: int) -> None:
    """Bring the legs up to date after a change between two nodes of a sortie."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    sortie = fleet.sorties[nodes[first].sortie]
    if shared.stop_s > 0:  # the two nodes may now turn more or less, which changes their outer legs
        first = nodes[first].prev if first < len(fleet.near) else first
        last = nodes[last].next if last < len(fleet.near) else last
    index = first
    while index != last:
        a = nodes[index]
        index = a.next
        b = nodes[index]
        if index != last:
            b.halts = must_halt(fleet, a, b, point(b), nodes[b.next])
            b.lost = lost_at(fleet, a, b, point(b), nodes[b.next]) if b.halts else 0.0
        length, cruising, stops = travel(fleet, a, leaving(a), b, point(b))
        time = cruising
        if length > SAME_PLACE:
            extra = swerves(fleet, a, leaving(a), b, point(b)) if may_swerve(fleet) else 0
            time = (
                with_ends(shared, length, time, (a.lost, b.lost), a.halts + b.halts) + extra * shared.swerve_s
            )
            stops += b.halts + extra
        sortie.length += length - b.leg_length
        sortie.stops += stops - b.leg_stops
        b.leg_length, b.leg_time, b.leg_lost, b.leg_stops = length, time, time - cruising, stops
    if nodes[first].rank < nodes[sortie.last_head].rank:
        sortie.last_head = first
    if nodes[last].rank > nodes[sortie.first_tail].rank:
        sortie.first_tail = last
    sortie.changed = shared.changed = 1


@kernel
def outdate(fleet: Fleet, index: int) -> None:
    """Have a node measured when that is next needed. A step's edits mostly lie side by side."""
    node, shared = fleet.nodes[index], fleet.shared[0]
    if not node.stale:
        node.stale = shared.changed = 1
        fleet.stale[shared.stale_count] = index
        shared.stale_count += 1


@kernel
def measure_stale(fleet: Fleet) -> None:
    nodes, shared = fleet.nodes, fleet.shared[0]
    for place in range(shared.stale_count):
        first = last = fleet.stale[place]
        is_due, nodes[first].stale = nodes[first].stale > 0 and nodes[first].sortie >= 0, 0
        if is_due:
            while nodes[first].prev >= 0 and nodes[nodes[first].prev].stale:
                first = nodes[first].prev
                nodes[first].stale = 0
            while nodes[last].next >= 0 and nodes[nodes[last].next].stale:
                last = nodes[last].next
                nodes[last].stale = 0
            measure(fleet, first, last)
    shared.stale_count = 0
