"""The timed search's entry points."""

from cetsptw_core.jit import Records, entry, kernel, layout
from cetsptw_core.solver.by_reference import by_reference
from cetsptw_core.solver.chance import allowance, below, uniform
from cetsptw_core.solver.problem import Floats, Integers
from cetsptw_core.solver.timed.clock import settle
from cetsptw_core.solver.timed.edits import link, put_in, undo, unlink, wake
from cetsptw_core.solver.timed.exchange import exchange_tails, reschedule
from cetsptw_core.solver.timed.graft import graft
from cetsptw_core.solver.timed.insert import weigh_leg
from cetsptw_core.solver.timed.places import cheapest_place
from cetsptw_core.solver.timed.queue import queue
from cetsptw_core.solver.timed.resite import change_pads, offer_pad, pad_for
from cetsptw_core.solver.timed.ruin import choose_seed, order_pool, remove_string, remove_strings
from cetsptw_core.solver.timed.state import Fleet, in_sight, launch_of, measure
from cetsptw_core.solver.timed.straighten import PATIENCE, straighten
from cetsptw_core.solver.timed.stretches import move_lanes, move_stretch, transplant

ON_TIME = 1e-7  # lateness that is only rounding
RESITE, GRAFT = 0.1, 0.2  # shares of the steps, where there are pads and donors
REBUILD, EXCHANGE, RESCHEDULE = 0.25, 0.25, 0.02  # of the others
TRANSPLANT = 0.4  # of those that are left
SMALL = 25  # up to this many targets, every leg is tried; with more, ever less often
BLINK = 0.03  # chance of then overlooking one, so that the same ruin is not always mended the same way
HOPE, MOST_HOPE = 8, 24  # in radii: what moving the points may yet save, and where lateness is dear
TIE_BREAK = 1e-3  # weight of length when time is the objective

# A stored route: one row a target, in the order flown, then a row whose target is -1.
STOP = layout(floats="px py", integers="target sortie drone pad")


@kernel
def objective(fleet: Fleet) -> float:
    shared = fleet.shared[0]
    if shared.time_weight:
        return float(shared.time_weight * shared.finish + TIE_BREAK * shared.length)
    return float(shared.length + shared.fixed)


@kernel
def store(fleet: Fleet, stops: Records) -> None:
    nodes, count = fleet.nodes, 0
    for first in range(len(fleet.sorties)):
        sortie = first if fleet.sorties[first].earlier < 0 else -1
        while sortie >= 0:
            index = nodes[launch_of(fleet, sortie)].next
            while index < len(fleet.near):
                stop, node = stops[count], nodes[index]
                stop.target, stop.sortie, stop.px, stop.py = index, sortie, node.px, node.py
                stop.drone, stop.pad = fleet.sorties[sortie].drone, fleet.sorties[sortie].pad
                index, count = node.next, count + 1
            sortie = fleet.sorties[sortie].later
    stops[count].target = -1


@kernel
def remember(fleet: Fleet, best: Records) -> None:
    """Store the route if it keeps every limit and is the best yet, by priority and then objective."""
    shared = fleet.shared[0]
    gain = shared.best_forgone - shared.forgone
    if shared.excess + shared.queued <= ON_TIME and (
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
    arrays: Fleet, order: Integers, sorties: Integers, points: Floats, strict: bool, best: Records
) -> None:
    """Lay a route into empty sorties; if `strict`, without the targets that would break a limit."""
    fleet = by_reference(arrays)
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
    # Half a sortie says nothing of when the whole one will land.
    while queue(fleet) > ON_TIME and strict:
        unlink(fleet, fleet.nodes[launch_of(fleet, fleet.shared[0].held_up) + 1].prev)
    remember(fleet, best)


@entry
def fill(arrays: Fleet, order: Integers, follow: bool, best: Records) -> None:
    """Add targets in turn where they keep every limit; with `follow`, after the one before if they can."""
    fleet = by_reference(arrays)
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
                place = cheapest_place(fleet, target, everywhere > 0, 0.0, nodes[target].prize)
        if place[1] >= 0:
            put_in(fleet, target, place[1], place[2])
            if queue(fleet) + shared.excess > ON_TIME:
                undo(fleet, shared.edit_count - 1)
            else:
                last = target
    shared.lateness_weight, shared.changed = weight, 1
    queue(fleet)
    remember(fleet, best)


@kernel
def recreate(fleet: Fleet, limit: float) -> bool:
    """Put the pool back. Gives up once the cost is sure to end above `limit`."""
    nodes, shared = fleet.nodes, fleet.shared[0]
    order_pool(fleet)
    for place in range(shared.pool_count):
        node = nodes[fleet.pool[place]]
        limit += shared.zeal * node.prize + node.price - shared.length_weight * node.own_length
    for place in range(shared.pool_count):
        target = fleet.pool[place]
        node, prize = nodes[target], shared.zeal * nodes[target].prize
        room = limit - settle(fleet) + shared.length_weight * node.own_length
        everywhere = uniform(shared) * (len(fleet.near) - shared.left_out) ** 2 < SMALL**2
        blink = BLINK if everywhere else 0.0
        is_pioneer = target == shared.pioneer and place < shared.pool_count - 2 and uniform(shared) < 0.5
        _, after, at = cheapest_place(
            fleet, target, everywhere or is_pioneer, blink, room if is_pioneer else min(prize, room)
        )
        if after < 0 and room < prize:
            return False
        limit -= prize - shared.length_weight * node.own_length
        if after >= 0:
            put_in(fleet, target, after, at)
            for index in (after, node.next, target):
                wake(fleet, index)
    return True


@kernel
def change(fleet: Fleet, seed: int, limit: float) -> bool:
    """Make one step's change. False if it cannot end below `limit`."""
    shared = fleet.shared[0]
    if len(fleet.serves) and uniform(shared) < RESITE:
        return change_pads(fleet, seed) and recreate(fleet, limit)
    if len(fleet.donors) and uniform(shared) < GRAFT:
        return graft(fleet, seed) and recreate(fleet, limit)
    kind = uniform(shared)
    if kind < REBUILD:
        if fleet.nodes[seed].sortie < 0 and shared.zeal < 1 and uniform(shared) < 0.5:
            # Time for a target that is left out may be found anywhere.
            elsewhere = below(shared, len(fleet.near))
            if fleet.nodes[elsewhere].sortie >= 0:
                remove_string(fleet, elsewhere, 1 + below(shared, 8))
        remove_strings(fleet, seed)
        return recreate(fleet, limit)
    if len(fleet.sorties) > 1 and kind < REBUILD + EXCHANGE:
        return exchange_tails(fleet, seed, limit - shared.cost)
    if shared.chained and kind > 1 - RESCHEDULE:
        return reschedule(fleet, seed)
    if fleet.nodes[seed].block and uniform(shared) < 0.7:
        return move_lanes(fleet, seed)
    moved = transplant(fleet, seed) if uniform(shared) < TRANSPLANT else move_stretch(fleet, seed)
    return moved and recreate(fleet, limit)


@entry
def anneal(arrays: Fleet, iterations: int, temperature: float, best: Records, nearly: Records) -> None:
    """Ruin and recreate. `nearly` gets the cheapest route seen, even if it is a little late."""
    fleet = by_reference(arrays)
    shared = fleet.shared[0]
    shared.least_gain = 0.04 * temperature + 1e-9
    shared.changed, shared.feasible_steps = 1, 0
    radii = min(MOST_HOPE, HOPE * (1 + shared.lateness_weight / shared.speed / 2))
    # Storing a route takes time in its length, so a long one is stored less often.
    pause = len(fleet.near) // 300
    for iteration in range(iterations):
        shared.step += 1
        shared.edit_count = shared.pool_count = 0
        queued = shared.queued
        limit = settle(fleet) + shared.lateness_weight * queued + allowance(shared, temperature)
        shared.feasible_steps += shared.excess + queued <= ON_TIME
        seed = choose_seed(fleet)
        hope = fleet.nodes[seed].radius * radii
        hopeful = change(fleet, seed, limit + hope) and settle(fleet) < limit + hope
        straighten(fleet, PATIENCE if hopeful else 0)
        room = limit - settle(fleet) if hopeful else -1.0
        if room < 0 or shared.lateness_weight * queue(fleet) > room:
            undo(fleet, 0)
            shared.queued = queued
            continue
        if shared.step > shared.best_step + pause or iteration == iterations - 1:
            remember(fleet, best)
        if not pause and shared.cost < shared.near_cost:
            shared.near_cost, shared.near_forgone = shared.cost, shared.zeal * shared.forgone
            store(fleet, nearly)
    settle(fleet)
    remember(fleet, best)
