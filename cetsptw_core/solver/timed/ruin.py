"""Where a step breaks the sorties, and the strings of targets that it takes out."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.solver.chance import below, sort_by, uniform
from cetsptw_core.solver.geometry import centre, distance, point
from cetsptw_core.solver.timed.clock import head
from cetsptw_core.solver.timed.edits import take_out, wake
from cetsptw_core.solver.timed.state import Fleet

MOST_REMOVED = 60
_STRINGS, _LENGTHS = 4, 7  # in a ruin at most; the lengths that its longest may have, from 2 up
_LARGE, _MORE_STRINGS, _MORE_LENGTHS = 250, 2.5, 5  # targets, by which those have grown by so many
_LONG, _LONG_SHARE = 25, 0.06  # targets in a long string; how many of the ruins have such
_FEW_OUT = 0.1  # of the targets. With more left out, none of them is worth a search of its own
_DEAR = 10  # lateness, in metres for each metre. Cheaper, it is how a hot route changes shape


@kernel
def _few_are_out(fleet: Fleet, count: int) -> bool:
    return 0 < count <= max(3.0, _FEW_OUT * len(fleet.near))


@kernel
def in_trouble(fleet: Fleet, start: int) -> int:
    """The first target from `start` on that is left out or late; `start` if there is none."""
    nodes, size = fleet.nodes, len(fleet.near)
    for place in range(start, start + size):
        target = place if place < size else place - size
        node = nodes[target]
        if node.sortie < 0:
            return target
        is_in_late = fleet.sorties[node.sortie].whole_3 > 0
        if is_in_late and head(fleet, target)[3] > head(fleet, node.prev)[3] + 1e-9:
            return target
    return start


@kernel
def choose_seed(fleet: Fleet) -> int:
    """Any target of a small mission. In a large one mostly one near the last, whose spans are up to date."""
    shared = fleet.shared[0]
    if uniform(shared) * len(fleet.near) < 300:
        shared.seed = below(shared, len(fleet.near))
        is_late = shared.has_windows and shared.excess > 0 and shared.lateness_weight > _DEAR * shared.speed
        if (is_late or _few_are_out(fleet, shared.left_out)) and uniform(shared) < 0.3:
            shared.seed = in_trouble(fleet, shared.seed)
    else:
        shared.seed = fleet.near[shared.seed, below(shared, fleet.near.shape[1])]
    # The first to be served in a new place never pays by itself, and is tried on every leg.
    is_choosing = shared.left_out > _FEW_OUT * len(fleet.near)
    is_pioneer = shared.zeal < 1 and (is_choosing or fleet.nodes[shared.seed].sortie < 0)
    shared.pioneer = shared.seed if is_pioneer else -1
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
    nodes, shared, size = fleet.nodes, fleet.shared[0], len(fleet.near)
    scale = min(1.0, size / _LARGE)
    longest = 2 + below(shared, _LENGTHS + int(scale * _MORE_LENGTHS))
    most = _STRINGS + int(scale * _MORE_STRINGS)
    if uniform(shared) < _LONG_SHARE:
        longest, most = _LONG, 2
    for string in range(1 + below(shared, most)):
        target = fleet.near[seed, below(shared, fleet.near.shape[1])] if string else seed
        if nodes[target].sortie >= 0:
            remove_string(fleet, target, 1 + below(shared, longest))
    out = shared.left_out - shared.pool_count
    for choice in range(-3 if _few_are_out(fleet, out) else -1, fleet.near.shape[1] if out > 0 else -3):
        target = fleet.near[seed, choice] if choice >= 0 else below(shared, size)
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
        fleet.keys[place] = -inf if fleet.pool[place] == shared.pioneer else key
    sort_by(fleet.pool, fleet.keys, shared.pool_count)
