"""What the sorties cost. Spans are brought up to date only as far as a question needs."""

from math import inf

from cetsptw_core.jit import Record, kernel
from cetsptw_core.solver.spans import NOTHING, Span, earliest_end, then
from cetsptw_core.solver.timed.crew import backwards, forwards, whole
from cetsptw_core.solver.timed.state import Fleet, measure_stale


@kernel
def own(node: Record) -> Span:
    return node.service + node.delay, node.ready, node.due, 0.0


@kernel
def head(fleet: Fleet, index: int) -> Span:
    """The span from the launch to a node, both included."""
    nodes = fleet.nodes
    sortie = fleet.sorties[nodes[index].sortie]
    known = sortie.last_head if nodes[sortie.last_head].rank < nodes[index].rank else index
    node = nodes[known]
    span = (node.head_0, node.head_1, node.head_2, node.head_3)
    while known != index:
        sortie.last_head = known = node.next
        node = nodes[known]
        span = then(span, node.leg_time, own(node))
        node.head_0, node.head_1, node.head_2, node.head_3 = span
    return span


@kernel
def tail(fleet: Fleet, index: int) -> Span:
    """The span from a node to the landing, both included."""
    nodes = fleet.nodes
    sortie = fleet.sorties[nodes[index].sortie]
    known = sortie.first_tail if nodes[sortie.first_tail].rank > nodes[index].rank else index
    node = nodes[known]
    span = (node.tail_0, node.tail_1, node.tail_2, node.tail_3)
    while known != index:
        time = node.leg_time
        sortie.first_tail = known = node.prev
        node = nodes[known]
        span = then(own(node), time, span)
        node.tail_0, node.tail_1, node.tail_2, node.tail_3 = span
    return span


@kernel
def overrun(shared: Record, span: Span, stops: int) -> float:
    """How far a sortie is past its battery and its waypoint cap, in seconds."""
    over = max(0.0, span[0] - shared.endurance) + max(0.0, stops - shared.max_stops) * (shared.stop_s + 1)
    return float(over * (1 + shared.steepness * over))


@kernel
def _penalty(shared: Record, sortie: Record, span: Span, stops: int) -> float:
    """The part of the cost that time makes, as far as one sortie can change it, were it to have this span."""
    day = span
    if shared.chained:
        day = then((sortie.before_0, sortie.before_1, sortie.before_2, sortie.before_3), 0.0, span)
        day = then(day, 0.0, (sortie.after_0, sortie.after_1, sortie.after_2, sortie.after_3))
    late, finish = day[3] + overrun(shared, span, stops), max(earliest_end(day), sortie.rivals)
    return float(shared.lateness_weight * late + shared.time_weight * finish)


@kernel
def added_penalty(fleet: Fleet, sortie: Record, span: Span, stops: int) -> float:
    """By how much the cost of time would rise, were a sortie to have this span and so many waypoints."""
    shared = fleet.shared[0]
    now = shared.time_weight * shared.finish + shared.lateness_weight * shared.day_late[sortie.drone]
    if sortie.count and len(fleet.serves):
        now = _penalty(shared, sortie, whole(sortie), sortie.stops)
    elif sortie.count:
        now += shared.lateness_weight * sortie.over
    return float(_penalty(shared, sortie, span, stops) - now)


@kernel
def _chain_day(fleet: Fleet, changed: int, and_later: bool) -> None:
    """Fit one drone's sorties one after another, after a change to this one, and perhaps to later ones."""
    sorties, shared = fleet.sorties, fleet.shared[0]
    sortie, index, last = sorties[changed], changed, changed
    drone, day = sortie.drone, (sortie.before_0, sortie.before_1, sortie.before_2, sortie.before_3)
    if sortie.earlier < 0:
        day = (0.0, shared.opens + drone * shared.stagger, inf, 0.0)
    while index >= 0:
        sortie = sorties[index]
        sortie.before_0, sortie.before_1, sortie.before_2, sortie.before_3 = day
        if sortie.count:
            day = then(day, 0.0, whole(sortie))
            day = (day[0] + shared.turnaround, day[1], day[2], day[3])
        # What comes after is renewed from the next sortie back, as a trade of days may have put it there.
        last, index = index if and_later or sortie.earlier == changed else last, sortie.later
    shared.day_late[drone] = day[3]
    shared.day_end[drone] = earliest_end(day) - shared.turnaround if day[0] > 0 else 0.0
    sortie, index = sorties[last], last
    rest = NOTHING if sortie.later < 0 else (sortie.after_0, sortie.after_1, sortie.after_2, sortie.after_3)
    while index >= 0:
        sortie = sorties[index]
        sortie.after_0, sortie.after_1, sortie.after_2, sortie.after_3 = rest
        if sortie.count:
            rest = then(NOTHING, shared.turnaround, then(whole(sortie), 0.0, rest))
        index = sortie.earlier


@kernel
def _chain(fleet: Fleet, changes: int, one: int, other: int) -> float:
    """Set the last landing, and return the lateness. Of so many changed sorties, these are the last two."""
    sorties, shared = fleet.sorties, fleet.shared[0]
    if changes > 2:
        for index in range(len(sorties)):
            if sorties[index].earlier < 0:
                _chain_day(fleet, index, True)
    else:
        for change in range(changes):
            _chain_day(fleet, other if change else one, False)
    late, latest, second, leader = 0.0, 0.0, 0.0, -1
    for drone in range(shared.drones):
        late, second = late + shared.day_late[drone], max(second, min(latest, shared.day_end[drone]))
        if shared.day_end[drone] > latest:
            latest, leader = shared.day_end[drone], drone
    for index in range(len(sorties) if shared.time_weight else 0):
        sorties[index].rivals = second if sorties[index].drone == leader else latest
    shared.finish = latest
    return late


@kernel
def settle(fleet: Fleet) -> float:
    """Bring the totals up to date, and return the cost that the search lowers."""
    if fleet.shared[0].changed:
        _add_up(fleet)
    return float(fleet.shared[0].cost)


@kernel
def _add_up(fleet: Fleet) -> None:
    sorties, shared = fleet.sorties, fleet.shared[0]
    measure_stale(fleet)
    length, excess, flown, changes, one, other = 0.0, 0.0, 0, 0, 0, 0
    for index in range(len(sorties)):
        sortie = sorties[index]
        if sortie.changed:
            meeting = fleet.nodes[sortie.first_tail]
            span = then(head(fleet, meeting.prev), meeting.leg_time, tail(fleet, sortie.first_tail))
            sortie.whole_0, sortie.whole_1, sortie.whole_2, sortie.whole_3 = span
            sortie.over = overrun(shared, span, sortie.stops) + (0.0 if shared.chained else span[3])
            sortie.changed, changes, one, other = 0, changes + 1, index, one
        if sortie.count:
            length, excess, flown = length + sortie.length, excess + sortie.over, flown + 1
    fixed = flown * shared.sortie_cost
    if len(fleet.serves):
        excess += forwards(fleet)
        fixed += shared.drive_price * shared.driven
        backwards(fleet)
    elif shared.chained:
        excess += _chain(fleet, changes, one, other)
    shared.length, shared.fixed, shared.excess, shared.changed = length, fixed, excess, 0
    shared.cost = shared.length_weight * length + shared.time_weight * shared.finish + fixed
    shared.cost += shared.lateness_weight * excess + shared.zeal * shared.forgone
