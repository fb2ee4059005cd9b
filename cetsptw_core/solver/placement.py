"""The best hitting points for a fixed order: a second-order cone program, solved by Clarabel."""

from dataclasses import dataclass, replace
from math import inf

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from cetsptw_core.solver.evaluate.build import evaluated
from cetsptw_core.solver.evaluate.cost import TIE_BREAK
from cetsptw_core.solver.problem import Floats, Integers, Problem, Route, Solution

SPARE = 2e-7  # added to each leg's time, in mean legs, so that rounding breaks no window
_IN_SIGHT = 0.005  # kept inside the sight of a depot, for rounding
_FINE = 1e-11  # the solver's tolerance where nothing can be spared
Term = tuple[Integers, float | Floats]  # a variable for each row, and its coefficient


@dataclass(frozen=True)
class Placement:
    solution: Solution | None  # None if no points were found
    bound: float  # no placement is shorter; infinite if the order cannot be flown, 0 if the solver failed


@dataclass(frozen=True)
class _Stops:
    """All sorties end to end, each from launch to landing, with the corners of its detours."""

    centres: Floats
    radii: Floats
    ready: Floats
    due: Floats
    across: Floats  # from where a lane is entered to where it is left
    dwell: Floats  # from the start of service until cruising on, as far as placement cannot change it
    skipped: Integers  # legs that are fixed: along a detour, or on the ground
    targets: Integers
    launches: Integers
    landings: Integers


class _Program:
    """Collects constraints on affine expressions, a block of rows at a time."""

    def __init__(self) -> None:
        self.variables = 0
        self._entries: list[tuple[Integers, Integers, Floats]] = []
        self._constants: list[Floats] = []
        self._cones: list[object] = []
        self._rows = 0

    def new(self, count: int) -> Integers:
        self.variables += count
        return np.arange(self.variables - count, self.variables)

    def nonnegative(self, constant: Floats, *terms: Term) -> None:
        self._add([(constant, *terms)])
        self._cones.append(clarabel.NonnegativeConeT(len(constant)))

    def norm_at_most(self, *bound_x_y: tuple) -> None:
        """For each row, the length of (x, y) is at most the bound. Each is a constant followed by terms."""
        self._add(list(bound_x_y))
        self._cones += [clarabel.SecondOrderConeT(3)] * len(bound_x_y[0][0])

    def _add(self, expressions: list[tuple]) -> None:
        count, stride = len(expressions[0][0]), len(expressions)
        for offset, (_, *terms) in enumerate(expressions):
            rows = self._rows + offset + stride * np.arange(count)
            self._entries += [(rows, columns, -np.ones(count) * factor) for columns, factor in terms]
        self._constants.append(np.column_stack([expression[0] for expression in expressions]).ravel())
        self._rows += count * stride

    def minimise(self, costs: Floats, seconds: float, fine: bool) -> clarabel.DefaultSolution:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        used = values != 0
        matrix = csc_matrix((values[used], (rows[used], columns[used])), (self._rows, self.variables))
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_threads = False, seconds, 1
        settings.direct_solve_method = "qdldl"
        settings.iterative_refinement_enable = fine
        if fine:
            settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _FINE
        no_squares = csc_matrix((self.variables, self.variables))
        constants = np.concatenate(self._constants)
        return clarabel.DefaultSolver(no_squares, costs, matrix, constants, self._cones, settings).solve()


def place(problem: Problem, solution: Solution, *, spare: float = SPARE, seconds: float = inf) -> Placement:
    """Move every hitting point to its best place. Each leg gets `spare` time, for rounding.

    With none, the solver works finer and slower: for an order that keeps a window only just.
    """
    stops = _line_up(problem, solution)
    unit = max(1e-6, float(np.abs(np.diff(stops.centres, axis=0)).mean()))  # keeps the numbers near 1
    flown = np.setdiff1d(np.arange(len(stops.radii) - 1), stops.skipped)
    program = _Program()
    # A point is its centre plus its radius times (u, v), which lies in the unit disk.
    u, v, lengths = program.new(len(stops.radii)), program.new(len(stops.radii)), program.new(len(flown))
    zeros = np.zeros(len(u))
    program.norm_at_most((zeros + 1,), (zeros, (u, 1)), (zeros, (v, 1)))
    radii, steps = stops.radii / unit, (np.diff(stops.centres, axis=0) - stops.across[:-1])[flown] / unit
    dx = (steps[:, 0], (u[flown + 1], radii[flown + 1]), (u[flown], -radii[flown]))
    dy = (steps[:, 1], (v[flown + 1], radii[flown + 1]), (v[flown], -radii[flown]))
    program.norm_at_most((zeros[flown], (lengths, 1)), dx, dy)
    if problem.depots and problem.depots.sight < inf:
        own, depots = (
            stops.targets,
            np.repeat([problem.ends(t)[0] for t in solution], [len(t.order) for t in solution], axis=0),
        )
        x, y = ((stops.centres[own] - depots) / unit).T
        sight = np.maximum((problem.depots.sight - _IN_SIGHT) / unit, np.hypot(x, y) - radii[own] * 0.999)
        program.norm_at_most((sight,), (x, (u[own], radii[own])), (y, (v[own], radii[own])))
    finish = None
    if problem.has_windows or problem.minimise_time or min(problem.horizon, problem.endurance) < inf:
        durations = _durations(program, problem, lengths, dx, dy)
        finish = _keep_time(program, problem, solution, stops, flown, durations, problem.speed / unit, spare)
    costs = np.zeros(program.variables)
    costs[lengths] = 1
    if problem.minimise_time and finish is not None:
        costs[lengths], costs[finish] = TIE_BREAK, 1
    answer = program.minimise(costs, max(seconds, 1e-3), fine=spare == 0)
    if answer.status == clarabel.SolverStatus.PrimalInfeasible:
        return Placement(None, inf)
    found = np.array(answer.x)
    offsets = np.column_stack([found[u], found[v]])
    if not np.isfinite(offsets).all():
        return Placement(None, 0.0)
    offsets /= np.maximum(1, np.hypot(*offsets.T))[:, None]
    points = (stops.centres + offsets * stops.radii[:, None])[stops.targets]
    parts = np.split(points, np.cumsum([len(route.order) for route in solution])[:-1])
    placed = tuple(replace(route, points=part) for route, part in zip(solution, parts, strict=True))
    solved = answer.status == clarabel.SolverStatus.Solved
    return Placement(placed, min(answer.obj_val, answer.obj_val_dual) * unit if solved else 0.0)


def _durations(program: _Program, problem: Problem, lengths: Integers, dx: tuple, dy: tuple) -> Integers:
    """Variables for the legs' cruising times, as lengths flown through the air."""
    if problem.wind == (0, 0):
        return lengths
    durations, zeros = program.new(len(lengths)), np.zeros(len(lengths))
    drift_x, drift_y = (-part / problem.speed for part in problem.wind)
    program.norm_at_most((zeros, (durations, 1)), (*dx, (durations, drift_x)), (*dy, (durations, drift_y)))
    program.nonnegative(zeros, (durations, 1), (lengths, -problem.speed / problem.max_speed))
    return durations


def _keep_time(
    program: _Program,
    problem: Problem,
    solution: Solution,
    stops: _Stops,
    flown: Integers,
    durations: Integers,
    scale: float,
    spare: float,
) -> Integers:
    """Constrain the start of service at every stop. Returns the variable for the last landing."""
    starts, finish = program.new(len(stops.radii)), program.new(1)
    dwell = stops.dwell * scale
    program.nonnegative(-dwell[flown] - spare, (starts[flown + 1], 1), (starts[flown], -1), (durations, -1))
    changes = [
        a
        for a, b, c in zip(stops.landings, solution, solution[1:], strict=False)
        if b.drone != c.drone and b.depot == c.depot
    ]
    fixed = np.setdiff1d(stops.skipped, changes).astype(np.int64)
    program.nonnegative(-dwell[fixed], (starts[fixed + 1], 1), (starts[fixed], -1))
    opens = np.union1d(np.flatnonzero(stops.ready > 0), stops.launches)
    program.nonnegative(-stops.ready[opens] * scale, (starts[opens], 1))
    closes = np.flatnonzero(np.isfinite(stops.due))
    program.nonnegative(stops.due[closes] * scale, (starts[closes], -1))
    landing_s = np.array([_landing_s(problem, route) for route in solution])
    if problem.endurance < inf:
        room = (problem.endurance - landing_s) * scale
        program.nonnegative(room, (starts[stops.launches], 1), (starts[stops.landings], -1))
    program.nonnegative(-landing_s * scale, (finish.repeat(len(solution)), 1), (starts[stops.landings], -1))
    return finish


def _landing_s(problem: Problem, route: Route) -> float:
    return problem.landing_s + route.drone * problem.descent_s


def _line_up(problem: Problem, solution: Solution) -> _Stops:
    columns = np.column_stack([problem.centres, problem.radii, problem.ready, problem.due, problem.service])
    blocks, skipped, targets, launches, landings = [], [], [], [], []
    first = 0
    for route, onward, lost in zip(
        solution, (*solution[1:], solution[-1]), _lost_on_legs(problem, solution), strict=True
    ):
        drive_s = problem.depots.seconds_between(route.depot, onward.depot) if problem.depots else 0.0
        up_s, down_s = problem.takeoff_s + route.drone * problem.climb_s, _landing_s(problem, route)
        launch = [*problem.ends(route)[0], 0, problem.opens, inf, up_s]
        landing = [
            *problem.ends(route)[1],
            0,
            0,
            problem.horizon - down_s,
            down_s + problem.turnaround + drive_s,
        ]
        block = np.pad(np.vstack([launch, columns[route.order], landing]), ((0, 0), (0, 2)))
        starts, ends = problem.legs(route)
        is_lane = np.zeros(len(block), bool)
        if problem.lanes is not None:
            lanes = problem.lanes[route.order]
            is_lane[1:-1], block[1:-1, 6:] = lanes["block"] > 0, starts[1:] - ends[:-1]
            seconds = lanes["seconds"][np.arange(len(lanes)), 1 * problem.backwards(route)]
            block[is_lane, :2], block[is_lane, 5] = route.points[is_lane[1:-1]], seconds[is_lane[1:-1]]
        detours = problem.detours_on(route)
        bent = np.flatnonzero(detours["bent"])
        block[:-1, 5] += detours["time"] + lost
        block[1:-1, 5] += 0.0 if problem.delays is None else problem.delays[route.order]
        places = np.arange(len(block)) + 2 * np.searchsorted(bent, np.arange(len(block)))
        corners = np.tile([0, 0, 0, 0, inf, 0, 0, 0], (2 * len(bent), 1))
        corners[:, :2] = np.reshape(
            detours[bent][["first_x", "first_y", "last_x", "last_y"]].tolist(), (-1, 2)
        )
        block = np.insert(block, np.repeat(bent + 1, 2), corners, axis=0)
        skipped += list(first + places[bent] + 1)
        targets.append(first + places[1:-1])
        launches.append(first)
        first += len(block)
        landings.append(first - 1)
        blocks.append(block)
    table = np.vstack(blocks)
    return _Stops(
        centres=table[:, :2],
        radii=table[:, 2],
        ready=table[:, 3],
        due=table[:, 4],
        dwell=table[:, 5],
        across=table[:, 6:],
        skipped=np.array(skipped + landings[:-1], np.int64),
        targets=np.concatenate(targets),
        launches=np.array(launches),
        landings=np.array(landings),
    )


def _lost_on_legs(problem: Problem, solution: Solution) -> list[Floats]:
    """By route and leg, the seconds that waypoints cost now. Placement takes that as fixed."""
    if not problem.stop_s:
        return [np.zeros(len(route.order) + 1) for route in solution]
    nodes = evaluated(problem, solution).nodes
    return [nodes["leg_lost"][np.append(route.order, nodes["next"][route.order[-1]])] for route in solution]
