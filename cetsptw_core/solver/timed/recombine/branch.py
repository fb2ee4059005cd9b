"""One step of the beam search: the sorties that each partial route might take on next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.jit import Records, entry, kernel, layout
from cetsptw_core.solver.by_reference import by_reference
from cetsptw_core.solver.problem import Integers
from cetsptw_core.solver.timed.queue import fly_in_turn
from cetsptw_core.solver.timed.recombine.worth import Worth
from cetsptw_core.solver.timed.state import Fleet

# `rank` is the cost, less the worth of the targets settled, plus that of the drones' time spent. `mark` is a
# hash of those targets. The rest is what it adds to its `parent`: a `sortie`, or -1 for none.
PARTIAL = layout(floats="rank cost free launched landed", integers="mark parent sortie drone")
CLOCK = layout(floats="free launched landed", integers="")
ROOM = 10  # places in `found` for each that is wanted, since the first to come are seldom the best
_BINS = 200


class Offer(NamedTuple):
    """The sorties to choose from, and what things are worth."""

    sorties: Records
    members: Integers  # by sortie: its targets, and then any of them again
    marks: Integers
    worth: Worth
    late_price: float


class Beam(NamedTuple):
    partials: Records  # the best first
    settled: NDArray[np.bool_]  # by partial route and target
    clocks: Records  # by partial route and drone


def new_tally() -> Integers:
    return np.zeros(_BINS, np.int64)


@kernel
def _spent(fleet: Fleet, worth: Worth, until: float) -> float:
    moment = (until - fleet.shared[0].opens) / worth.moment_s
    return float(worth.spent[int(min(len(worth.spent) - 1, moment))])


@kernel
def _drone_for(clocks: Records, earliest: float) -> int:
    """Of those that are free in time, the last to be so. If there is none, the first to be free."""
    best = 0
    for drone in range(1, len(clocks)):
        free, rival = clocks[drone].free, clocks[best].free
        if free > rival if max(free, rival) <= earliest else free < rival:
            best = drone
    return best


@entry
def branch(
    arrays: Fleet,
    offer: Offer,
    beam: Beam,
    target: int,
    choices: Integers,
    reach: float,
    tally: Integers,
    found: Records,
) -> int:
    """Put in `found` the best ways to serve a target with one of the choices, and return how many there are.

    `choices` come by rising loss, which is about the least that each adds to a rank. `tally` counts the ranks
    found, from the best partial route's to `reach` above it, so that the bar can fall once enough are better.
    """
    fleet = by_reference(arrays)
    shared, worth, least = fleet.shared[0], offer.worth, beam.partials[0].rank
    count, passing, top, width = 0, 0, _BINS - 1, reach / _BINS
    for index in range(len(beam.partials)):
        if beam.settled[index, target]:
            continue
        parent, clocks = beam.partials[index], beam.clocks[index]
        for choice in choices:
            sortie, bar = offer.sorties[choice], least + width * (top + 1)
            if parent.rank + worth.loss[choice] >= bar or count == len(found):
                break
            drone = sortie.drone = _drone_for(clocks, sortie.whole_1)
            wanted = max(clocks[drone].free, sortie.whole_1)
            if parent.rank + worth.loss[choice] + offer.late_price * (wanted - sortie.whole_2) >= bar:
                continue
            rank, mark = parent.rank + sortie.length, parent.mark
            for member in offer.members[choice, : sortie.count]:
                if not beam.settled[index, member]:
                    rank, mark = rank - worth.of_targets[member], mark + offer.marks[member]
            if rank >= bar:
                continue
            for other in range(len(clocks)):
                shared.free[other] = clocks[other].free
                shared.launched[other] = clocks[other].launched if shared.queues else -np.inf
                shared.landed[other] = clocks[other].landed if shared.queues else -np.inf
            lateness = offer.late_price * fly_in_turn(fleet, sortie, wanted)
            rank += (
                lateness + _spent(fleet, worth, shared.free[drone]) - _spent(fleet, worth, clocks[drone].free)
            )
            if rank >= bar:
                continue
            new, count, passing = found[count], count + 1, passing + 1
            new.rank, new.cost, new.mark = rank, parent.cost + sortie.length + lateness, mark
            new.parent, new.sortie, new.drone = index, choice, drone
            new.free, new.launched, new.landed = (
                shared.free[drone],
                shared.launched[drone],
                shared.landed[drone],
            )
            tally[min(top, max(0, int((rank - least) / width)))] += 1
            while passing - tally[top] > len(found) // ROOM:
                passing, top = passing - tally[top], top - 1
    return count
