"""What the solver is asked, and what it answers: a plane, and seconds from time zero."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.solver.ways.detours import DETOUR, OPEN_AIR, Ground, find_detours

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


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
    ground: Ground = OPEN_AIR  # its sites are the targets, then home, then the landing point
    # By target, the radius of a wall round it that `ground` leaves out. A leg across that needs a waypoint.
    stand_offs: Floats | None = None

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
        found = np.zeros(len(tour.order) + 1, DETOUR)
        if self.ground.has_walls or self.ground.has_slopes:
            sites = np.concatenate([[self.size], tour.order, [self.size + 1]])
            centres = np.vstack([self.home, self.centres[tour.order], self.landing])
            find_detours(self.ground.ways, sites, centres, found)
        return found

    def path(self, tour: "Tour") -> Floats:
        """From home to landing, with the first and last corner of each detour."""
        detours = self.detours_on(tour)
        bent = np.flatnonzero(detours["bent"])
        corners = np.column_stack(
            [detours[name][bent] for name in ("first_x", "first_y", "last_x", "last_y")]
        )
        return np.insert(
            np.vstack([self.home, tour.points, self.landing]),
            np.repeat(bent + 1, 2),
            corners.reshape(-1, 2),
            axis=0,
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
