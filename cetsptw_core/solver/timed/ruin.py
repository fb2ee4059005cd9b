"""Ways to break the sorties: take out strings of targets, or move a stretch whole."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, sort_by, uniform
from cetsptw_core.solver.geometry import centre, distance, point
from cetsptw_core.solver.timed.clock import head
from cetsptw_core.solver.timed.edits import put_in, take_out, wake
from cetsptw_core.solver.timed.state import Fleet, far, in_sight, leaving

LONGEST_STRETCH, LONGEST_RUN = 40, 150
MOST_REMOVED = 60


@kernel
def in_trouble(fleet: Fleet, start: int) -> int:
    """The first target from `start` on that is left out or late; `start` if there is none."""
    nodes, size = fleet.nodes, len(fleet.near)
    for place in range(start, start + size):
        target = place if place < size else place - size
        node = nodes[target]
        if node.sortie < 0 or head(fleet, target)[3] > head(fleet, node.prev)[3] + 1e-9:
            return target
    return start


@kernel
def choose_seed(fleet: Fleet) -> int:
    """Any target of a small mission. In a large one mostly one near the last, whose spans are up to date."""
    shared = fleet.shared[0]
    if uniform(shared) * len(fleet.near) < 300:
        shared.seed = below(shared, len(fleet.near))
        if (shared.left_out or shared.excess > 0) and uniform(shared) < 0.3:
            shared.seed = in_trouble(fleet, shared.seed)
    else:
        shared.seed = fleet.near[shared.seed, below(shared, fleet.near.shape[1])]
    return int(shared.seed)


@kernel
def pool(fleet: Fleet, target: int) -> None:
    shared = fleet.shared[0]
    for place in range(shared.pool_count):
        if fleet.pool[place] == target:
            return
    fleet.pool[shared.pool_count] = target
    shared.pool_count += 1


@kernel
def remove_string(fleet: Fleet, target: int, count: int) -> None:
    """Take out up to `count` consecutive targets around this one."""
    nodes, size = fleet.nodes, len(fleet.near)
    for _ in range(below(fleet.shared[0], count)):
        if nodes[target].prev < size:
            target = nodes[target].prev
    wake(fleet, nodes[target].prev)
    for _ in range(count):
        if target < size:
            take_out(fleet, target)
            pool(fleet, target)
            target = nodes[target].next
    wake(fleet, target)


@kernel
def remove_strings(fleet: Fleet, seed: int) -> None:
    """Take out strings near the seed (Christiaens and Vanden Berghe, 2020), and call up targets left out."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    longest = 25 if uniform(shared) < 0.03 else 2 + below(shared, 7)
    for string in range(1 + below(shared, 2 if longest == 25 else 4)):
        target = fleet.near[seed, below(shared, fleet.near.shape[1])] if string else seed
        if nodes[target].sortie >= 0:
            remove_string(fleet, target, 1 + below(shared, longest))
    for choice in range(-3, fleet.near.shape[1] if shared.left_out > shared.pool_count else -3):
        target = fleet.near[seed, choice] if choice >= 0 else below(shared, len(fleet.near))
        target = seed if choice == -1 else target
        if nodes[target].sortie < 0 and shared.pool_count < MOST_REMOVED:
            pool(fleet, target)


@kernel
def order_pool(fleet: Fleet) -> None:
    """Sort the pool at random, or by deadline, distance from home or priority. A pioneer comes first."""
    shared = fleet.shared[0]
    rule, home = uniform(shared), point(fleet.nodes[len(fleet.near)])
    for place in range(shared.pool_count):
        node = fleet.nodes[fleet.pool[place]]
        key = uniform(shared)
        if rule < 0.15:
            key += min(node.due - node.ready, 1e9)
        elif rule < 0.3:
            key = -distance(centre(node), home)
        elif rule < 0.5:
            key = -node.prize * (1 + key / 2)
        fleet.keys[place] = -inf if shared.zeal < 1 and fleet.pool[place] == shared.seed else key
    sort_by(fleet.pool, fleet.keys, shared.pool_count)


@kernel
def move_stretch(fleet: Fleet, seed: int) -> bool:
    """Reverse a stretch (2-opt), or move it next to a neighbour (Or-opt). False if that looks hopeless."""
    nodes, shared, size = fleet.nodes, fleet.shared[0], len(fleet.near)
    other = fleet.near[seed, below(shared, fleet.near.shape[1])]
    if nodes[seed].sortie < 0 or nodes[other].sortie < 0:
        return False
    in_place = uniform(shared) < 0.4
    most = LONGEST_STRETCH if in_place else 2 + below(shared, 3 + below(shared, LONGEST_STRETCH - 3))
    last, count = seed, 1
    while count < most and nodes[last].next < size and nodes[last].next != other:
        last, count = nodes[last].next, count + 1
    a, b = nodes[seed].prev, nodes[last].next
    if count < 2 or (in_place and b != other):
        return False
    backwards = in_place or uniform(shared) < 0.5
    host = a if in_place else nodes[other].prev if backwards else other
    if host == last or (host == a and not in_place):
        return False
    onward = b if in_place else nodes[host].next
    added = (
        _joining(fleet, host, seed, last, onward, backwards, backwards)
        - nodes[seed].leg_length
        - nodes[b].leg_length
    )
    if not in_place:
        added += distance(leaving(nodes[a]), point(nodes[b])) - nodes[onward].leg_length
    if added > 2 * nodes[seed].radius + shared.length / size:
        return False
    if not move(fleet, seed, count, host, backwards, backwards):
        return False
    for end in (a, b, host, onward, seed, last):
        wake(fleet, end)
    return True


@kernel
def move_lanes(fleet: Fleet, seed: int) -> bool:
    """Fly a run of neighbouring lanes elsewhere, in the other order, or each the other way."""
    nodes, shared, size = fleet.nodes, fleet.shared[0], len(fleet.near)
    other = (
        fleet.near[seed, below(shared, fleet.near.shape[1])] if uniform(shared) < 0.5 else below(shared, size)
    )
    if nodes[seed].sortie < 0 or nodes[other].sortie < 0:
        return False
    first, last, count, block, whole = seed, seed, 1, nodes[seed].block, uniform(shared)
    while whole < 0.8 and count < LONGEST_RUN and nodes[nodes[first].prev].block == block:
        first, count = nodes[first].prev, count + 1
    while whole > 0.2 and count < LONGEST_RUN and nodes[nodes[last].next].block == block:
        last, count = nodes[last].next, count + 1
    a, b, host, onward = nodes[first].prev, nodes[last].next, other, uniform(shared) < 0.5
    while (
        nodes[host].block
        and nodes[nodes[host].next if onward else nodes[host].prev].block == nodes[host].block
    ):
        host = nodes[host].next if onward else nodes[host].prev
    host = host if onward else nodes[host].prev
    is_inside = (
        nodes[host].sortie == nodes[seed].sortie and nodes[first].rank <= nodes[host].rank <= nodes[last].rank
    )
    host = a if is_inside or uniform(shared) < 0.3 else host
    least, chosen = inf, 0
    for way in range(int(host == a), 4):
        joining = _joining(
            fleet, host, first, last, b if host == a else nodes[host].next, way % 2 > 0, way > 1
        )
        if (joining := joining * (1 + uniform(shared))) < least:
            least, chosen = joining, way
    if not move(fleet, first, count, host, chosen % 2 > 0, chosen > 1):
        return False
    for end in (a, b, host, nodes[first].next, nodes[last].next):
        wake(fleet, end)
    return True


@kernel
def _joining(
    fleet: Fleet, before: int, first: int, last: int, after: int, backwards: bool, turned: bool
) -> float:
    """The length that joins a stretch to two nodes. With `turned`, its lanes are flown the other way."""
    nodes = fleet.nodes
    head, tail = nodes[last if backwards else first], nodes[first if backwards else last]
    entry, exit = (leaving(head), point(tail)) if turned else (point(head), leaving(tail))
    return distance(leaving(nodes[before]), entry) + distance(exit, point(nodes[after]))


@kernel
def move(fleet: Fleet, first: int, count: int, host: int, backwards: bool, turned: bool) -> bool:
    """Put a stretch after another node. False, with nothing done, if it would be out of sight there."""
    nodes, a, target = fleet.nodes, fleet.nodes[first].prev, first
    for _ in range(count if len(fleet.serves) else 0):
        if not in_sight(fleet, target, nodes[host].sortie, point(nodes[target])):
            return False
        target = nodes[target].next
    for place in range(count):
        fleet.pool[place] = nodes[a].next
        take_out(fleet, nodes[a].next)
    for place in range(count):
        target = fleet.pool[place if backwards else count - 1 - place]
        put_in(
            fleet,
            target,
            host,
            far(nodes[target]) if turned and nodes[target].block else point(nodes[target]),
        )
    return True
