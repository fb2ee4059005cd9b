"""When each sortie of a day can launch, and by when it must land.

A drone launches again after its turnaround. The crew drives to another depot once its last drone has landed.
Home is a depot that is never left, so there each drone's sorties are a day of their own.
"""

from math import inf

from cetsptw_core.jit import Record, kernel
from cetsptw_core.routing.geometry import distance
from cetsptw_core.solver.evaluate.segments import Segment, earliest_end, merge, read_segment, write_segment
from cetsptw_core.solver.evaluate.state import State, depot_at


@kernel
def schedule(state: State) -> tuple[float, float]:
    """Bring the changed days up to date and set the last landing. Returns the time warp and the driving."""
    late, driven, latest, second = 0.0, 0.0, 0.0, 0.0
    for index in range(len(state.days)):
        day = state.days[index]
        if day.changed:
            _backward_pass(state, day, _forward_pass(state, day))
            day.changed = 0
        late, driven = late + day.late, driven + day.driven
        latest, second = max(latest, day.end), max(second, min(latest, day.end))
    for index in range(len(state.days)):
        state.days[index].others_end = second if state.days[index].end == latest else latest
    state.shared[0].finish = latest
    return late, driven


@kernel
def _drive_s(state: State, a: int, b: int) -> float:
    if a == b or min(a, b) < 0:
        return 0.0
    return float(state.shared[0].drive_s * distance(depot_at(state, a), depot_at(state, b)))


@kernel
def _forward_pass(state: State, day: Record) -> int:
    """Set each sortie's earliest launch, and the day's totals. Returns its last sortie."""
    shared, index, last = state.shared[0], day.first, day.first
    depot, all_free, day.late, day.driven, day.end = shared.first_depot, shared.opens, 0.0, 0.0, 0.0
    for drone in range(shared.drones):
        shared.free[drone] = shared.opens
    while index >= 0:
        sortie = state.sorties[index]
        moves, drive = 0 <= depot != sortie.depot, _drive_s(state, depot, sortie.depot)
        before = Segment(0.0, all_free + drive if moves else shared.free[sortie.drone], inf, 0.0)
        write_segment(sortie.before, before)
        sortie.opening, sortie.came_from = drive, depot
        if sortie.count:
            for drone in range(shared.drones * moves):
                shared.free[drone] = before.earliest
            flown = merge(before, 0.0, read_segment(sortie.whole))
            flown = merge(flown, 0.0, Segment(0.0, -inf, shared.horizon, 0.0))
            shared.free[sortie.drone] = earliest_end(flown) + shared.turnaround
            depot, all_free = sortie.depot, max(all_free, shared.free[sortie.drone])
            day.late, day.driven = day.late + flown.time_warp, day.driven + drive
            day.end = max(day.end, earliest_end(flown))
        last, index = index, sortie.later
    return last


@kernel
def _backward_pass(state: State, day: Record, index: int) -> None:
    """From this sortie back, set each one's latest landing, and how long the rest of the day then takes."""
    shared = state.shared[0]
    depot, arrive_by, from_arrival = -1, inf, 0.0  # of the crew's next stay at a depot
    for drone in range(shared.drones):
        shared.free[drone], shared.remaining[drone] = inf, 0.0
    while index >= 0:
        sortie = state.sorties[index]
        moves, drive = 0 <= depot != sortie.depot, _drive_s(state, sortie.depot, depot)
        land_by = arrive_by - drive - shared.turnaround if moves else shared.free[sortie.drone]
        remaining = from_arrival + drive + shared.turnaround if moves else shared.remaining[sortie.drone]
        after = Segment(remaining, -inf, min(land_by, shared.horizon), 0.0)
        write_segment(sortie.after, after)
        sortie.opening += drive - _drive_s(state, sortie.came_from, depot)
        sortie.day_end, sortie.late = day.end, max(0.0, sortie.before.earliest - land_by - shared.turnaround)
        if sortie.count:
            for drone in range(shared.drones * moves):
                shared.free[drone], shared.remaining[drone] = land_by, remaining
            if moves:
                arrive_by, from_arrival = inf, 0.0
            rest = merge(read_segment(sortie.whole), 0.0, after)
            shared.free[sortie.drone] = rest.latest - shared.turnaround
            shared.remaining[sortie.drone] = rest.duration + shared.turnaround
            depot, arrive_by = sortie.depot, min(arrive_by, rest.latest)
            from_arrival = max(from_arrival, rest.duration)
            sortie.late = rest.time_warp + max(0.0, sortie.before.earliest - rest.latest)
            if max(sortie.before.earliest, rest.earliest) + rest.duration > day.end - 1e-6:
                sortie.day_end = 0.0  # it holds up the whole day
        index = sortie.earlier
