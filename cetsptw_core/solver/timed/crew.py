"""The day of a crew that drives from pad to pad. It moves on once the last drone has landed."""

from math import inf

from cetsptw_core.jit import Record, kernel
from cetsptw_core.solver.geometry import distance
from cetsptw_core.solver.spans import Span, earliest_end, then
from cetsptw_core.solver.timed.state import Fleet, pad_at


@kernel
def whole(sortie: Record) -> Span:
    return sortie.whole_0, sortie.whole_1, sortie.whole_2, sortie.whole_3


@kernel
def _drive_s(fleet: Fleet, a: int, b: int) -> float:
    return fleet.shared[0].drive_s * distance(pad_at(fleet, a), pad_at(fleet, b)) if min(a, b) >= 0 else 0.0


@kernel
def forwards(fleet: Fleet) -> float:
    """Tell each sortie when it could launch. Sets the last landing and the driving; returns the lateness."""
    shared = fleet.shared[0]
    pad, packed, late, shared.driven, shared.finish = shared.first_pad, shared.opens, 0.0, 0.0, 0.0
    for drone in range(shared.drones):
        shared.free[drone] = shared.opens + drone * shared.stagger
    for index in range(len(fleet.sorties)):
        sortie = fleet.sorties[index]
        moves, drive = 0 <= pad != sortie.pad, _drive_s(fleet, pad, sortie.pad)
        free = packed + drive + sortie.drone * shared.stagger if moves else shared.free[sortie.drone]
        sortie.before_0, sortie.before_1, sortie.before_2, sortie.before_3 = 0.0, free, inf, 0.0
        sortie.opening, sortie.came_from = drive, pad
        if sortie.count:
            for drone in range(shared.drones * moves):
                shared.free[drone] = packed + drive + drone * shared.stagger
            day = then((0.0, free, inf, 0.0), 0.0, whole(sortie))
            shared.free[sortie.drone] = earliest_end(day) + shared.turnaround
            pad, packed, late = sortie.pad, max(packed, shared.free[sortie.drone]), late + day[3]
            shared.driven, shared.finish = shared.driven + drive, max(shared.finish, earliest_end(day))
    return late


@kernel
def backwards(fleet: Fleet) -> None:
    """Tell each sortie by when it must land for the later ones, and how long they take."""
    shared = fleet.shared[0]
    pad, needed, rest = -1, inf, 0.0  # of the stay at that pad: its latest start, and the time from then on
    for drone in range(shared.drones):
        shared.free[drone], shared.tails[drone] = inf, 0.0
    for index in range(len(fleet.sorties) - 1, -1, -1):
        sortie = fleet.sorties[index]
        moves, drive = 0 <= pad != sortie.pad, _drive_s(fleet, sortie.pad, pad)
        due = needed - drive - shared.turnaround if moves else shared.free[sortie.drone]
        tail = rest + drive + shared.turnaround if moves else shared.tails[sortie.drone]
        sortie.after_0, sortie.after_1, sortie.after_2, sortie.after_3 = tail, -inf, due, 0.0
        sortie.opening += drive - _drive_s(fleet, sortie.came_from, pad)
        sortie.rivals = shared.finish
        if sortie.count:
            for drone in range(shared.drones * moves):
                shared.free[drone], shared.tails[drone] = due, tail
            if moves:
                needed, rest = inf, 0.0
            day, stagger = then(whole(sortie), 0.0, (tail, -inf, due, 0.0)), sortie.drone * shared.stagger
            shared.free[sortie.drone], shared.tails[sortie.drone] = (
                day[2] - shared.turnaround,
                day[0] + shared.turnaround,
            )
            pad, needed, rest = sortie.pad, min(needed, day[2] - stagger), max(rest, day[0] + stagger)
            if max(sortie.before_1, day[1]) + day[0] > shared.finish - 1e-6:  # it holds up the whole day
                sortie.rivals = 0.0
