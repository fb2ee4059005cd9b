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
    return float(
        max(0.0, span[0] - shared.endurance) + max(0.0, stops - shared.max_stops) * (shared.stop_s + 1)
    )


@kernel
def penalty(shared: Record, sortie: Record, span: Span, stops: int) -> float:
    """The part of the cost that time makes, as far as one sortie can change it, were it to have this span."""
    day = span
    if shared.chained:
        day = then((sortie.before_0, sortie.before_1, sortie.before_2, sortie.before_3), 0.0, span)
        day = then(day, 0.0, (sortie.after_0, sortie.after_1, sortie.after_2, sortie.after_3))
    late = day[3] + overrun(shared, span, stops)
    return float(shared.lateness_weight * late + shared.time_weight * max(earliest_end(day), sortie.rivals))


@kernel
def chain(fleet: Fleet) -> float:
    """Fit each drone's sorties one after another. Sets the last landing, and returns the lateness."""
    sorties, shared = fleet.sorties, fleet.shared[0]
    late, latest, second, leader = 0.0, 0.0, 0.0, -1
    for first in range(len(sorties)):
        if sorties[first].earlier >= 0:
            continue
        drone, index, last = sorties[first].drone, first, first
        day = (0.0, shared.opens + drone * shared.stagger, inf, 0.0)
        finish = 0.0
        while index >= 0:
            sortie = sorties[index]
            sortie.before_0, sortie.before_1, sortie.before_2, sortie.before_3 = day
            if sortie.count:
                day = then(day, 0.0, whole(sortie))
                finish = earliest_end(day)
                day = (day[0] + shared.turnaround, day[1], day[2], day[3])
            last, index = index, sortie.later
        rest, index = NOTHING, last
        while index >= 0:
            sortie = sorties[index]
            sortie.after_0, sortie.after_1, sortie.after_2, sortie.after_3 = rest
            sortie.penalty += shared.lateness_weight * day[3]
            if sortie.count:
                rest = then(NOTHING, shared.turnaround, then(whole(sortie), 0.0, rest))
            index = sortie.earlier
        late += day[3]
        second = max(second, min(latest, finish))
        if finish > latest:
            latest, leader = finish, drone
    for index in range(len(sorties) if shared.time_weight else 0):
        sorties[index].rivals = second if sorties[index].drone == leader else latest
        sorties[index].penalty += shared.time_weight * latest
    shared.finish = latest
    return late


@kernel
def settle(fleet: Fleet) -> float:
    """Bring the totals up to date, and return the cost that the search lowers."""
    sorties, shared = fleet.sorties, fleet.shared[0]
    if not shared.changed:
        return float(shared.cost)
    measure_stale(fleet)
    length, excess, fixed = 0.0, 0.0, 0.0
    for index in range(len(sorties)):
        sortie = sorties[index]
        if sortie.changed:
            meeting = fleet.nodes[sortie.first_tail]
            span = then(head(fleet, meeting.prev), meeting.leg_time, tail(fleet, sortie.first_tail))
            sortie.whole_0, sortie.whole_1, sortie.whole_2, sortie.whole_3 = span
            sortie.changed = 0
        sortie.penalty = 0.0
        if sortie.count:
            length += sortie.length
            fixed += shared.sortie_cost
            late = overrun(shared, whole(sortie), sortie.stops) + (0.0 if shared.chained else sortie.whole_3)
            sortie.penalty = shared.lateness_weight * late
            excess += late
    if len(fleet.serves):
        excess += forwards(fleet)
        fixed += shared.drive_price * shared.driven
        backwards(fleet)
        for index in range(len(sorties)):
            sortie = sorties[index]
            sortie.penalty = (
                penalty(shared, sortie, whole(sortie), sortie.stops)
                if sortie.count
                else shared.time_weight * shared.finish
            )
    elif shared.chained:
        excess += chain(fleet)
    shared.length, shared.fixed, shared.excess, shared.changed = length, fixed, excess, 0
    shared.cost = shared.length_weight * length + shared.time_weight * shared.finish + fixed
    shared.cost += shared.lateness_weight * excess + shared.zeal * shared.forgone
    return float(shared.cost)
