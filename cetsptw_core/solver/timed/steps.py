"""The timed search's entry points."""

from cetsptw_core.jit import Records, entry, kernel, layout
from cetsptw_core.solver.chance import allowance, uniform
from cetsptw_core.solver.problem import Floats, Integers
from cetsptw_core.solver.timed.clock import settle
from cetsptw_core.solver.timed.insert import cheapest_place, weigh_leg
from cetsptw_core.solver.timed.resite import change_pads, offer_pad, pad_for
from cetsptw_core.solver.timed.ruin import choose_seed, move_lanes, move_stretch, order_pool, remove_strings
from cetsptw_core.solver.timed.state import (
    Fleet,
    in_sight,
    launch_of,
    link,
    measure,
    put_in,
    undo,
    unlink,
    wake,
)
from cetsptw_core.solver.timed.straighten import PATIENCE, straighten

ON_TIME = 1e-7  # lateness that is only rounding
BLINK, RESITE = 0.03, 0.1
SMALL = 100  # up to this many targets, every leg is tried
TIE_BREAK = 1e-3  # weight of length when time is the objective

# A stored route: one row a target, in the order flown, then a row whose target is -1.
STOP = layout(floats="px py", integers="target sortie pad")


@kernel
def objective(fleet: Fleet) -> float:
    shared = fleet.shared[0]
    if shared.time_weight:
        return float(shared.time_weight * shared.finish + TIE_BREAK * shared.length)
    return float(shared.cost - shared.forgone - shared.lateness_weight * shared.excess)


@kernel
def store(fleet: Fleet, stops: Records) -> None:
    nodes, count = fleet.nodes, 0
    for sortie in range(len(fleet.sorties)):
        index = nodes[launch_of(fleet, sortie)].next
        while index < len(fleet.near):
            stop, node = stops[count], nodes[index]
            stop.target, stop.sortie, stop.px, stop.py = index, sortie, node.px, node.py
            stop.pad = fleet.sorties[sortie].pad
            index, count = node.next, count + 1
    stops[count].target = -1


@kernel
def remember(fleet: Fleet, best: Records) -> None:
    """Store the route if it keeps every limit and is the best yet, by priority and then objective."""
    shared = fleet.shared[0]
    gain = shared.best_forgone - shared.forgone
    if shared.excess <= ON_TIME and (
        gain > 1e-3 or (gain > -1e-3 and objective(fleet) < shared.best_cost - 1e-9)
    ):
        shared.best_forgone, shared.best_cost, shared.best_step = (
            shared.forgone,
            objective(fleet),
            shared.step,
        )
        store(fleet, best)


@entry
def load(
    fleet: Fleet, order: Integers, sorties: Integers, points: Floats, strict: bool, best: Records
) -> None:
    """Lay a route into empty sorties; if `strict`, without the targets that would break a limit."""
    for sortie in range(len(fleet.sorties)):
        measure(fleet, launch_of(fleet, sortie), launch_of(fleet, sortie) + 1)
    for place in range(len(order)):
        after = fleet.nodes[launch_of(fleet, sorties[place]) + 1].prev
        at = points[place, 0], points[place, 1]
        link(fleet, order[place], after, at)
        if strict:
            settle(fleet)
            if fleet.shared[0].excess > ON_TIME or not in_sight(fleet, order[place], sorties[place], at):
                unlink(fleet, order[place])
    settle(fleet)
    remember(fleet, best)


@entry
def fill(fleet: Fleet, order: Integers, follow: bool, best: Records) -> None:
    """Add targets in turn where they keep every limit; with `follow`, after the one before if they can."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    weight, shared.lateness_weight, shared.changed = shared.lateness_weight, 1e12, 1
    last = -1
    for turn in range(len(order)):
        target = order[turn]
        nodes[target].hole, shared.edit_count = last, 0
        place = (nodes[target].prize, -1, (0.0, 0.0))
        settle(fleet)
        if follow and last >= 0:
            place = weigh_leg(fleet, target, last, place, 0.0)
        pad = pad_for(fleet, target, False)
        if pad >= 0:
            offer_pad(fleet, pad)
        for everywhere in range(2):
            if place[1] < 0:
                place = cheapest_place(fleet, target, everywhere > 0, 0.0)
        if place[1] >= 0:
            put_in(fleet, target, place[1], place[2])
            settle(fleet)
            if shared.excess > ON_TIME:
                undo(fleet, shared.edit_count - 1)
            else:
                last = target
    shared.lateness_weight, shared.changed = weight, 1
    settle(fleet)
    remember(fleet, best)


@kernel
def recreate(fleet: Fleet) -> None:
    nodes, shared = fleet.nodes, fleet.shared[0]
    order_pool(fleet)
    for place in range(shared.pool_count):
        target = fleet.pool[place]
        everywhere = uniform(shared) * (len(fleet.near) - shared.left_out) < 0.2 * SMALL
        _, after, at = cheapest_place(fleet, target, everywhere, BLINK)
        if after >= 0:
            put_in(fleet, target, after, at)
            for index in (after, nodes[target].next, target):
                wake(fleet, index)


@entry
def anneal(fleet: Fleet, iterations: int, temperature: float, best: Records, nearly: Records) -> None:
    """Ruin and recreate. `nearly` gets the cheapest route seen, even if it is a little late."""
    shared = fleet.shared[0]
    shared.least_gain = 0.02 * temperature + 1e-9
    shared.changed, shared.feasible_steps = 1, 0
    # Storing a route takes time in its length, so a long one is stored less often.
    pause = len(fleet.near) // 300
    for iteration in range(iterations):
        shared.step += 1
        shared.edit_count = shared.pool_count = 0
        limit = settle(fleet) + allowance(shared, temperature)
        shared.feasible_steps += shared.excess <= ON_TIME
        seed = choose_seed(fleet)
        if len(fleet.serves) and uniform(shared) < RESITE:
            if not change_pads(fleet, seed):
                undo(fleet, 0)
                continue
            recreate(fleet)
        elif uniform(shared) < 0.4:
            as_a_run = fleet.nodes[seed].block and uniform(shared) < 0.7
            if not (move_lanes(fleet, seed) if as_a_run else move_stretch(fleet, seed)):
                continue
        else:
            remove_strings(fleet, seed)
            recreate(fleet)
        hope = 2 * fleet.nodes[seed].radius + shared.lateness_weight * fleet.nodes[seed].radius / shared.speed
        straighten(fleet, PATIENCE if settle(fleet) < limit + hope else 0)
        if settle(fleet) > limit:
            undo(fleet, 0)
            continue
        if shared.step > shared.best_step + pause or iteration == iterations - 1:
            remember(fleet, best)
        if not pause and shared.cost < shared.near_cost:
            shared.near_cost = shared.cost
            store(fleet, nearly)
    settle(fleet)
    remember(fleet, best)
