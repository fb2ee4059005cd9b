"""The ruin of SISR, slack induction by string removals (Christiaens and Vanden Berghe, 2020)."""

from math import inf

from cetsptw_core.jit import kernel
from cetsptw_core.routing.geometry import centre, distance, point
from cetsptw_core.solver.chance import below, sort_by, uniform
from cetsptw_core.solver.evaluate.cost import head
from cetsptw_core.solver.evaluate.edits import take_out, wake
from cetsptw_core.solver.evaluate.state import State
from cetsptw_core.solver.params import PARAMS

_MOST_REMOVED = 60  # beyond which no more targets that were left out are tried in a step


@kernel
def _few_are_out(state: State, count: int) -> bool:
    return 0 < count <= max(3.0, PARAMS.few_left_out * len(state.near))


@kernel
def in_trouble(state: State, start: int) -> int:
    """The first target from `start` on that is left out or late; `start` if there is none."""
    nodes, size = state.nodes, len(state.near)
    for place in range(start, start + size):
        target = place if place < size else place - size
        node = nodes[target]
        if node.sortie < 0:
            return target
        is_in_late = state.sorties[node.sortie].whole.time_warp > 0
        if is_in_late and head(state, target).time_warp > head(state, node.prev).time_warp + 1e-9:
            return target
    return start


@kernel
def choose_seed(state: State) -> int:
    """The target round which a step works.

    In a large problem it is mostly near the last one, where the segments are still up to date.
    """
    shared = state.shared[0]
    if uniform(shared) * len(state.near) < 300:
        shared.seed = below(shared, len(state.near))
        is_late = (
            shared.has_windows
            and shared.excess > 0
            and shared.lateness_weight > PARAMS.dear_lateness * shared.speed
        )
        if (is_late or _few_are_out(state, shared.left_out)) and uniform(shared) < 0.3:
            shared.seed = in_trouble(state, shared.seed)
    else:
        shared.seed = state.near[shared.seed, below(shared, state.near.shape[1])]
    # The first target of a cluster never pays for the way there. It is forced in, so that others can follow.
    is_choosing = shared.left_out > PARAMS.few_left_out * len(state.near)
    is_pioneer = shared.prize_weight < 1 and (is_choosing or state.nodes[shared.seed].sortie < 0)
    shared.pioneer = shared.seed if is_pioneer else -1
    return int(shared.seed)


@kernel
def mark_removed(state: State, target: int) -> None:
    shared = state.shared[0]
    for place in range(shared.removed_count):
        if state.removed[place] == target:
            return
    state.removed[shared.removed_count] = target
    shared.removed_count += 1


@kernel
def remove_string(state: State, target: int, count: int) -> None:
    """Take out up to `count` consecutive targets around this one."""
    nodes, size = state.nodes, len(state.near)
    for _ in range(below(state.shared[0], count)):
        if nodes[target].prev < size:
            target = nodes[target].prev
    wake(state, nodes[target].prev)
    for _ in range(count):
        if target < size:
            take_out(state, target)
            mark_removed(state, target)
            target = nodes[target].next
    wake(state, target)


@kernel
def remove_strings(state: State, seed: int) -> None:
    """Remove strings of targets near the seed. Targets there that were left out count as removed too."""
    nodes, shared, size = state.nodes, state.shared[0], len(state.near)
    growth = 1 + PARAMS.string_growth * min(1.0, size / 250)
    longest, most = 2 + below(shared, int(PARAMS.string_lengths * growth)), int(PARAMS.strings * growth)
    if uniform(shared) < PARAMS.long_string_share:
        longest, most = PARAMS.long_string, 2
    for string in range(1 + below(shared, most)):
        target = state.near[seed, below(shared, state.near.shape[1])] if string else seed
        if nodes[target].sortie >= 0:
            remove_string(state, target, 1 + below(shared, longest))
    out = shared.left_out - shared.removed_count
    for choice in range(-3 if _few_are_out(state, out) else -1, state.near.shape[1] if out > 0 else -3):
        target = state.near[seed, choice] if choice >= 0 else below(shared, size)
        target = seed if choice == -1 else target
        if nodes[target].sortie < 0 and shared.removed_count < _MOST_REMOVED:
            mark_removed(state, target)


@kernel
def sort_removed(state: State) -> None:
    """Sort the removed targets at random, or by window, distance from home or prize. A pioneer is first."""
    shared = state.shared[0]
    rule, home = uniform(shared), point(state.nodes[len(state.near)])
    for place in range(shared.removed_count):
        node = state.nodes[state.removed[place]]
        key = uniform(shared)
        if rule < 0.15:
            key += min(node.due - node.ready, 1e9)
        elif rule < 0.3:
            key = -distance(centre(node), home)
        elif rule < 0.5:
            key = -node.prize * (1 + key / 2)
        state.keys[place] = -inf if state.removed[place] == shared.pioneer else key
    sort_by(state.removed, state.keys, shared.removed_count)
