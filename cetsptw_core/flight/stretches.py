"""A route with its lanes and orbits spelled out, place by place."""

from typing import NamedTuple

import numpy as np

from cetsptw_core.geo.plane import Floats
from cetsptw_core.problem import Prepared
from cetsptw_core.problem.exposure import Exposure
from cetsptw_core.solver.problem import Route

CORNER = -1
_STRAIGHT_M = 0.01


class Run(NamedTuple):
    """A lane as it is flown: one client, or several pieces of a long one in a row."""

    number: int
    target: int
    exposure: Exposure | None
    every_m: float | None  # between its photos

    @property
    def top_ms(self) -> float:
        return self.exposure.top_ms(self.every_m) if self.exposure and self.every_m else np.inf


class Station(NamedTuple):
    client: int  # or CORNER
    xy: Floats
    is_fixed: bool = False  # it belongs to a lane or an orbit
    run: Run | None = None  # that the leg from it is part of


def stations_of(prepared: Prepared, route: Route, pads: Floats) -> tuple[list[Station], np.ndarray]:
    """The places from the launch pad to the landing pad, and which legs the solver took round a wall."""
    problem, stretches = prepared.problem, prepared.clients.stretches
    detours, backwards = problem.detours_on(route)["bent"] > 0, problem.backwards(route)
    launch, landing = pads
    stations, bent, runs = [Station(CORNER, launch)], [], 0
    order, place = route.order.tolist(), 0
    while place < len(order):
        client, count = order[place], len(stations)
        bent.append(detours[place])
        if client not in stretches:
            stations.append(Station(client, route.points[place]))
        elif stretches[client].is_orbit:
            onward = route.points[place + 1] if place + 1 < len(order) else landing
            stations += [
                Station(client, xy, True)
                for xy in _round_from(stretches[client].path, stations[-1].xy, onward)
            ]
        else:
            stretch, runs = stretches[client], runs + 1
            path = stretch.path[:: -1 if backwards[place] else 1]
            while place + 1 < len(order) and (piece := stretches.get(order[place + 1])):
                if piece.target != stretch.target or np.hypot(*(route.points[place + 1] - path[-1])) > 1e-4:
                    break
                place, path = place + 1, _joined(path, piece.path[:: -1 if backwards[place + 1] else 1])
            run = Run(
                runs,
                stretch.target,
                stretch.exposure,
                stretch.exposure.every_m(path) if stretch.exposure else None,
            )
            stations += [
                Station(client, path[0], True, run),
                *(Station(CORNER, xy, True, run) for xy in path[1:-1]),
            ]
            stations.append(Station(order[place], path[-1], True))
        bent += [False] * (len(stations) - count - 1)
        place += 1
    return [*stations, Station(CORNER, landing)], np.array([*bent, detours[-1]])


def _joined(path: Floats, onward: Floats) -> Floats:
    """Two pieces of a lane as one path, with no waypoint where they meet in a straight line."""
    (ax, ay), (bx, by) = onward[1] - path[-2], path[-1] - path[-2]
    is_straight = (
        abs(ax * by - ay * bx) < _STRAIGHT_M * np.hypot(ax, ay) and ax * bx + ay * by > bx * bx + by * by
    )
    return np.vstack([path[: len(path) - is_straight], onward[1:]])


def _round_from(ring: Floats, before: Floats, after: Floats) -> Floats:
    """An orbit, begun and turned so that the flight from one place to the next is shortest."""
    gaps = np.hypot(*(ring - np.roll(ring, 1, axis=0)).T)  # the one that comes before the first is not flown
    coming, going = (np.hypot(*(ring - place).T) for place in (before, after))
    lengths = np.array([coming + np.roll(going, 1), np.roll(coming, 1) + going]) - gaps
    backwards, first = np.unravel_index(lengths.argmin(), lengths.shape)
    return np.roll(ring, -first, axis=0)[:: -1 if backwards else 1]
