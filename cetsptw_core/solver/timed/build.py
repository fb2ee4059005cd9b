"""Turn a problem and a route into the timed search's arrays, and back."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from cetsptw_core.jit import Records, records
from cetsptw_core.solver.problem import Integers, Problem, Route, Tour, served
from cetsptw_core.solver.timed.graft import donors_of
from cetsptw_core.solver.timed.riders import MOST_RIDERS
from cetsptw_core.solver.timed.state import EDIT, NODE, SHARED, SORTIE, TURNS, Fleet
from cetsptw_core.solver.timed.steps import ON_TIME, STOP, TIE_BREAK, load, store
from cetsptw_core.solver.timed.straighten import PATIENCE
from cetsptw_core.solver.ways.detours import Ways

_GROUND_STOPS = 200  # on one leg, at the most
_GROUND_SLOWING = 10  # likewise, by slopes
_MOST_EDITS = PATIENCE * (4 * MOST_RIDERS + 3) + 2_000


class Score(NamedTuple):
    """How good a route is. The lower tuple is the better route."""

    excess: float  # seconds past windows and limits; 0 if it can be flown
    forgone: float  # priority left out
    cost: float
    length: float


def score(problem: Problem, route: Route) -> Score:
    fleet, _ = lay_out(problem, route, no_neighbours(problem), spare=0)
    totals = fleet.shared[0]
    length = float(totals["length"])
    if problem.minimise_time:
        cost = problem.speed * totals["finish"] + TIE_BREAK * length
    else:
        cost = length + totals["fixed"]
    forgone = np.delete(_worth(problem), served(route)).sum()
    excess = float(totals["excess"] + totals["queued"])
    return Score(excess if excess > ON_TIME else 0.0, float(forgone), float(cost), length)


def best_of(problem: Problem, routes: Iterable[Route]) -> Route:
    """The first of those with the lowest score."""
    return min(routes, key=lambda route: score(problem, route))


def lay_out(
    problem: Problem,
    route: Route,
    near: Integers,
    spare: int,
    strict: bool = False,
    ways: Ways | None = None,
    donors: Sequence[Route] = (),
) -> tuple[Fleet, Records]:
    """The search's state for a route, and its store for the best route.

    With `spare`, a drone that may fly several sorties gets an empty one before each, and that many after.
    A state that another thread will search needs `ways` of its own.
    """
    drones, pads, slots = (
        _in_stays(problem, route, spare) if problem.pads else _by_drone(problem, route, spare)
    )
    size, count = problem.size, len(drones)
    sorties = records(count, SORTIE)
    sorties.drone, sorties.pad = drones, pads
    sorties.earlier, sorties.later = np.arange(count) - 1, np.arange(count) + 1
    ends = np.append(np.diff(drones) * (not problem.pads), 1).nonzero()[0]
    sorties.later[ends] = sorties.earlier[ends[:-1] + 1] = -1
    sorties.last_head = size + 2 * np.arange(count)
    sorties.first_tail = sorties.last_head + 1
    nodes = _nodes(problem, sorties.pad)
    fleet = Fleet(
        np.asarray(nodes),
        np.asarray(sorties),
        np.asarray(_shared(problem, nodes)),
        near,
        ways or problem.ground.ways,
        problem.posts,
        problem.pads.serves if problem.pads else np.zeros((0, 0), bool),
        donors_of(donors, size),
        np.empty(_MOST_EDITS, EDIT),
        np.zeros(size, np.int64),
        np.zeros(len(nodes), np.int64),
        np.zeros(size, np.int64),
        np.zeros(size + 2 * count + 100),
        np.zeros(size + 2 * count + 1, np.int64),
    )
    best = new_store(size)
    places = np.repeat([slots[index] for index in range(len(route))], [len(tour.order) for tour in route])
    points = np.vstack([np.zeros((0, 2)), *(tour.points for tour in route)])
    load(fleet, served(route), places.astype(np.int64), np.ascontiguousarray(points), strict, best)
    return fleet, best


def _by_drone(problem: Problem, route: Route, spare: int) -> tuple[list[int], list[int], dict[int, int]]:
    """The drone and the pad of each sortie, and where each tour goes."""
    drones: list[int] = []
    slots = {}
    flown_by: list[list[int]] = [[] for _ in range(problem.drones)]
    for index, tour in enumerate(route):
        flown_by[tour.drone].append(index)
    for drone, indices in enumerate(flown_by):
        first = len(drones)
        for index in indices:
            drones += [drone] * (2 if spare and problem.splits else 1)
            slots[index] = len(drones) - 1
        drones += [drone] * max(spare if problem.splits else 0, len(drones) == first)
    return drones, [0] * len(drones), slots


def _in_stays(problem: Problem, route: Route, spare: int) -> tuple[list[int], list[int], dict[int, int]]:
    """The same, in the order of the day."""
    drones: list[int] = []
    pads: list[int] = []
    slots, every = {}, list(range(problem.drones))
    for index, tour in enumerate(route):
        drones += [*every * bool(spare), tour.drone]
        pads += [tour.pad] * (len(drones) - len(pads))
        slots[index] = len(drones) - 1
    drones += every * max(spare, not route)
    return drones, pads + [pads[-1] if pads else 0] * (len(drones) - len(pads)), slots


def no_neighbours(problem: Problem) -> Integers:
    return np.zeros((problem.size, 1), np.int64)


def new_store(size: int) -> Records:
    stops = records(size + 1, STOP)
    stops.target = -1
    return np.asarray(stops)


def stored_route(stored: Records) -> Route:
    stops = stored[: np.argmax(stored["target"] < 0)].copy()
    parts = np.split(stops, np.flatnonzero(np.diff(stops["sortie"])) + 1) if len(stops) else []
    return tuple(
        Tour(
            part["target"].copy(),
            np.column_stack([part["px"], part["py"]]),
            int(part["drone"][0]),
            int(part["pad"][0]),
        )
        for part in parts
    )


def route_in(fleet: Fleet) -> Route:
    """As it stands, even if it breaks a limit."""
    store(fleet, stops := new_store(len(fleet.near)))
    return stored_route(stops)


def _worth(problem: Problem) -> np.ndarray:
    """Priorities in hundredths of the least. One of 0 is served if there is room, but displaces nothing."""
    positive = problem.priority[problem.priority > 0]
    return np.maximum(np.round(100 * problem.priority / (positive.min() if len(positive) else 1)), 1)


def _nodes(problem: Problem, pads: Integers) -> Records:
    size, sorties = problem.size, len(pads)
    ends = np.tile([problem.home, problem.landing], (sorties, 1))
    if problem.pads:
        ends = np.vstack([problem.pads.places[pads.repeat(2)], problem.pads.places])
    places = np.vstack([problem.centres, ends])
    nodes = records(len(places), NODE)
    targets, launches, landings = nodes[:size], nodes[size::2][:sorties], nodes[size + 1 :: 2][:sorties]
    nodes.x, nodes.y = nodes.px, nodes.py = nodes.far_x, nodes.far_y = places.T
    nodes.prev = nodes.next = nodes.sortie = nodes.hole = -1
    nodes.halts, nodes.lost = 1, problem.stop_s
    targets.radius, targets.service, targets.site = problem.radii, problem.service, np.arange(size)
    targets.ready, targets.due = problem.ready, problem.due
    targets.delay = 0.0 if problem.delays is None else problem.delays
    launches.sortie = landings.sortie = np.arange(sorties)
    landings.prev = size + 2 * np.arange(sorties)
    launches.next = landings.prev + 1
    launches.site, landings.site, landings.rank = 2 * size, 2 * size + 1, 1e12
    if problem.pads:
        launches.site = landings.site = 2 * size + 2 + pads
    launches.ready = launches.head_1 = problem.opens
    nodes.far_site = nodes.site
    if problem.lanes is not None:
        _add_lanes(targets, problem)
    launches.service = launches.head_0 = problem.takeoff_s
    landings.service = landings.tail_0 = problem.landing_s
    launches.due = launches.head_2 = inf
    landings.due = landings.tail_2 = problem.horizon - problem.landing_s
    # Whole numbers, so that their running sum never drifts.
    targets.prize = _worth(problem) * _unit_prize(problem, np.vstack([places, problem.far_ends]))
    return nodes


def _add_lanes(targets: Records, problem: Problem) -> None:
    lanes = problem.lanes
    assert lanes is not None
    (targets.far_x, targets.far_y), (targets.dx, targets.dy) = (
        lanes["far"].T,
        (lanes["far"] - problem.centres).T,
    )
    targets.service, targets.back_service = np.where(lanes["block"] > 0, lanes["seconds"].T, problem.service)
    targets.own_length, targets.own_stops, targets.price = lanes["length"], lanes["stops"], lanes["price"]
    targets.block, targets.row = lanes["block"], lanes["row"]
    targets.far_site += problem.size * (lanes["far"] != problem.centres).any(axis=1)


def _unit_prize(problem: Problem, places: np.ndarray) -> float:
    """More than serving any one target can cost, so that priority comes before the objective."""
    farthest = np.hypot(*np.ptp(places, axis=0)) + problem.ground.longest
    stops = _GROUND_STOPS * (problem.ground.has_walls or problem.ground.has_slopes)
    prize = 4 * farthest + 10
    if problem.lanes is not None:
        prize += problem.lanes["length"].max() + 3 * problem.lanes["price"].max()
    if problem.minimise_time:
        longest = problem.ready.max() + problem.service.max() + stops * problem.stop_s
        ground = problem.turnaround + problem.takeoff_s + problem.landing_s + problem.drones * problem.stagger
        slowest = (problem.speed - np.hypot(*problem.wind)) / _GROUND_SLOWING**problem.ground.has_slopes
        prize = problem.speed * (prize / slowest + longest + ground + 3 * problem.stop_s)
    if problem.pads:
        sortie_cost, drive_price = _prices(problem)
        prize += sortie_cost + 2 * farthest * problem.pads.drive_s * (drive_price + problem.speed)
    return float(np.ceil(prize / _worth(problem).min()))


def _prices(problem: Problem) -> tuple[float, float]:
    """Of a sortie and of a second of driving, as lengths. With pads, they are what they add to the day."""
    if not problem.pads or problem.minimise_time:
        # Of two equally short plans, the one with fewer sorties and less driving.
        return 0.5 if problem.splits or problem.drones > 1 else 0.0, 0.1 * problem.speed
    return problem.speed * (
        problem.takeoff_s + problem.landing_s + problem.turnaround
    ), problem.speed * problem.drones


def _shared(problem: Problem, nodes: Records) -> Records:
    shared = records(1, SHARED)
    for name in (
        "speed",
        "max_speed",
        "stop_s",
        "braking_s",
        "hop_s",
        "swerve_s",
        "endurance",
        "max_stops",
        "turnaround",
        "stagger",
        "opens",
        "drones",
    ):
        shared[name] = getattr(problem, name)
    shared.wind_x, shared.wind_y = problem.wind
    shared.fastest, shared.zeal = problem.speed + np.hypot(*problem.wind), 1.0
    several = problem.splits or problem.drones > 1
    shared.chained = problem.minimise_time or (several and (problem.has_windows or problem.horizon < inf))
    has_deadlines = min(problem.horizon, problem.due.min(initial=inf)) < inf
    shared.queues = problem.drones > 1 and problem.stagger > 0 and has_deadlines and not problem.pads
    shared.sortie_cost, shared.drive_price = _prices(problem)
    if len(problem.turn_s):
        shared.passes, shared.turn_s = (
            1,
            np.interp(np.linspace(0, 1, TURNS), np.linspace(0, 1, len(problem.turn_s)), problem.turn_s),
        )
    if pads := problem.pads:
        shared.sight, shared.drive_s, shared.first_pad, shared.chained = (
            pads.sight,
            pads.drive_s,
            pads.first,
            1,
        )
        shared.astray = nodes.prize.max()  # a way round a wall that leads out of sight is never worth it
    # Under the time objective, length still guides the sorties that do not land last.
    shared.length_weight = 0.1 if problem.minimise_time else 1.0
    shared.time_weight = problem.speed if problem.minimise_time else 0.0
    shared.forgone, shared.left_out = nodes.prize.sum(), problem.size
    shared.has_windows = problem.has_windows
    shared.best_forgone = shared.best_cost = shared.near_cost = inf
    return shared
