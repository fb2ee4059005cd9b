"""What the solver is asked, and what it answers: a plane, and seconds from time zero."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# How travel between two sites departs from a straight line. It goes to corner `first` (-1: there is none),
# `length` further to corner `last`, and on from there. It takes `time` beyond the two straight ends, and
# adds `stops` waypoints.
DETOUR = np.dtype([("first", "i4"), ("last", "i4"), ("length", "f4"), ("time", "f4"), ("stops", "i4")])


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Disks to touch within their windows. The defaults give the paper's problem."""

    centres: Floats
    radii: Floats
    ready: Floats
    due: Floats
    service: Floats
    priority: Floats
    home: Floats
    landing: Floats
    horizon: float = inf  # latest landing
    speed: float = 1.0  # through the air
    max_speed: float = inf  # over the ground
    wind: tuple[float, float] = (0.0, 0.0)  # velocity of the air
    stop_s: float = 0.0  # lost by braking to rest and speeding up again
    # Lost at a turn with no service, at even steps of 2 sin(turn / 2) from 0 to 2. Empty: as at a stop.
    turn_s: Floats = field(default_factory=lambda: np.zeros(0))
    hop_s: float = 0.0  # a leg between two turns takes at least this times the cube root of its length
    stop_price: float = 0.0  # the length that it is worth flying to save a stop
    takeoff_s: float = 0.0
    landing_s: float = 0.0
    endurance: float = inf
    max_stops: float = inf  # in one sortie
    turnaround: float = 0.0  # on the ground between one drone's sorties
    drones: int = 1
    stagger: float = 0.0  # between the drones' first launches
    minimise_time: bool = False
    # By site: the targets, then home, then the landing point. Empty where all travel is straight.
    detours: NDArray[Any] = field(default_factory=lambda: np.zeros((0, 0), DETOUR))
    corners: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def size(self) -> int:
        return len(self.radii)

    @property
    def has_windows(self) -> bool:
        return bool((self.ready > 0).any() or np.isfinite(self.due).any())

    @property
    def splits(self) -> bool:
        """Whether a drone may fly more than one sortie."""
        return self.endurance < inf or self.max_stops < inf

    def detours_on(self, tour: "Tour") -> NDArray[Any]:
        """One for each of a tour's legs."""
        if not len(self.detours):
            return np.full(len(tour.order) + 1, np.array((-1, -1, 0, 0, 0), DETOUR))
        sites = np.concatenate([[self.size], tour.order, [self.size + 1]])
        return self.detours[sites[:-1], sites[1:]]

    def path(self, tour: "Tour") -> Floats:
        """From home to landing, with the first and last corner of each detour."""
        detours = self.detours_on(tour)
        bent = np.flatnonzero(detours["first"] >= 0)
        corners = self.corners[np.column_stack([detours["first"], detours["last"]])[bent].ravel()]
        return np.insert(
            np.vstack([self.home, tour.points, self.landing]), np.repeat(bent + 1, 2), corners, axis=0
        )

    def length(self, route: "Route") -> float:
        """Of the paths, so with detours only roughly."""
        return float(sum(np.hypot(*np.diff(self.path(tour), axis=0).T).sum() for tour in route))


@dataclass(frozen=True)
class Tour:
    """One sortie: its targets in order, and their hitting points."""

    order: Integers
    points: Floats
    drone: int = 0


Route = tuple[Tour, ...]  # each drone's sorties are in the order flown


@dataclass(frozen=True)
class Solution:
    """A route that keeps every limit, though it may leave targets out."""

    route: Route
    lower_bound: float | None = None  # on the length of any route that serves all; infinite if there is none
    late: dict[int, float] = field(default_factory=dict)  # left out of the PNSTW tour, and by how much


def served(route: Route) -> Integers:
    return np.concatenate([np.zeros(0, np.int64), *(tour.order for tour in route)])


def without(route: Route, targets: Integers) -> Route:
    kept = ((tour, ~np.isin(tour.order, targets)) for tour in route)
    return tuple(Tour(tour.order[keep], tour.points[keep], tour.drone) for tour, keep in kept if keep.any())
