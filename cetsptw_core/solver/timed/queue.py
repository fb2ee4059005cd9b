"""Drones that share a launch point use the air above it one at a time, which can make a later sortie late.

This follows the order in which the flights are given their launch times, so that those come out as expected.
"""

from math import inf

from cetsptw_core.jit import Record, kernel
from cetsptw_core.solver.timed.clock import overrun, settle
from cetsptw_core.solver.timed.crew import whole
from cetsptw_core.solver.timed.state import Fleet, launch_of

_DOUBT_S = 8.0  # by about this much, the real times differ from the search's


@kernel
def _clear_from(fleet: Fleet, begin: float, seconds: float) -> float:
    """The first time from `begin` at which the air is free for so long."""
    shared, launch = fleet.shared[0], launch_of(fleet, 0)
    takeoff_s, landing_s = fleet.nodes[launch].service, fleet.nodes[launch + 1].service
    gap, before = shared.stagger - takeoff_s + _DOUBT_S, -inf
    while begin > before:
        before = begin
        for drone in range(shared.drones):
            launched, landed = shared.launched[drone], shared.landed[drone]
            for first, last in ((launched, launched + takeoff_s), (landed - landing_s, landed)):
                if first < begin + seconds + gap and begin < last + gap:
                    begin = last + gap
    return begin


@kernel
def fly_in_turn(fleet: Fleet, sortie: Record, wanted: float) -> float:
    """Launch later, if that keeps the windows; else sooner, or hold before landing. Returns the lateness."""
    shared, node = fleet.shared[0], launch_of(fleet, 0)
    takeoff_s, landing_s = fleet.nodes[node].service, fleet.nodes[node + 1].service
    aloft, latest = sortie.whole_0 - sortie.whole_3 - landing_s, sortie.whole_2
    shared.launched[sortie.drone] = shared.landed[sortie.drone] = -inf
    soonest = launch = _clear_from(fleet, wanted, takeoff_s)
    while _clear_from(fleet, launch + aloft, landing_s) > launch + aloft + 1e-6:
        launch = _clear_from(fleet, _clear_from(fleet, launch + aloft, landing_s) - aloft, takeoff_s)
    launch = soonest if launch > latest else launch
    if launch > latest:
        sooner = wanted - 2 * (shared.stagger + _DOUBT_S) - landing_s
        launch = _clear_from(fleet, max(shared.free[sortie.drone], sooner), takeoff_s)
    late, launch = max(0.0, launch - latest), min(launch, latest)
    landing = _clear_from(fleet, max(launch, sortie.whole_1) + aloft, landing_s) + landing_s
    shared.launched[sortie.drone], shared.landed[sortie.drone] = launch, landing
    shared.free[sortie.drone] = landing + shared.turnaround
    beyond = max(landing - launch - shared.endurance, landing - landing_s - fleet.nodes[node + 1].due)
    return float(late + sortie.whole_3 + max(beyond, overrun(shared, whole(sortie), sortie.stops)))


@kernel
def _flown_from(fleet: Fleet, index: int) -> int:
    while index >= 0 and not fleet.sorties[index].count:
        index = fleet.sorties[index].later
    return index


@kernel
def queue(fleet: Fleet) -> float:
    """Set and return the lateness that comes of waiting for each other. `held_up` is the first it hits."""
    sorties, shared = fleet.sorties, fleet.shared[0]
    settle(fleet)
    if not shared.queues:
        return 0.0
    for index in range(len(sorties)):
        if sorties[index].earlier < 0:
            drone = sorties[index].drone
            shared.upcoming[drone] = _flown_from(fleet, index)
            shared.free[drone] = shared.opens + drone * shared.stagger
            shared.launched[drone] = shared.landed[drone] = -inf
    late, shared.held_up = 0.0, -1
    while True:
        first, wanted = -1, inf
        for drone in range(shared.drones):
            index = int(shared.upcoming[drone])
            ready = max(shared.free[drone], sorties[index].whole_1) if index >= 0 else inf
            if ready < wanted:
                first, wanted = index, ready
        if first < 0:
            break
        late += fly_in_turn(fleet, sorties[first], wanted)
        sorties[first].launch = shared.launched[sorties[first].drone]
        shared.held_up = first if shared.held_up < 0 < late else shared.held_up
        shared.upcoming[sorties[first].drone] = _flown_from(fleet, sorties[first].later)
    shared.queued = max(0.0, late - shared.excess)
    return float(shared.queued)
