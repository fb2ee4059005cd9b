"""What the solver is asked, and what it answers: a plane, and seconds from time zero."""

from dataclasses import dataclass, field
from math import dist, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.solver.ways.detours import DETOUR, OPEN_AIR, Ground, find_detours
from cetsptw_core.solver.ways.posts import NO_POSTS, Posts

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# A target with a `block` is flown whole, from its centre to `far` or the other way, in those `seconds`.
# Coming to it costs `price`, except from the same or the next row of its block. Those of a `group` are in a
# good order.
LANE = np.dtype(
    [("far", "f8", 2), ("seconds", "f8", 2), ("length", "f8"), ("price", "f8")]
    + [(name, "i8") for name in ("stops", "block", "row", "group")]
)


@dataclass(frozen=True, kw_only=True)
class Pads:
    """Places to launch from, in place of home. One crew drives between them with all the drones."""

    places: Floats
    serves: NDArray[np.bool_]  # by target and pad
    sight: float = inf  # how far from its pad a sortie may go
    drive_s: float = 0.0  # for each unit of straight distance
    first: int = -1  # where the crew is at the start, if that is given

    def seconds_between(self, a: int, b: int) -> float:
        return self.drive_s * dist(self.places[a], self.places[b]) if min(a, b) >= 0 else 0.0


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
    opens: float = 0.0  # earliest launch
    horizon: float = inf  # latest landing
    speed: float = 1.0  # through the air
    max_speed: float = inf  # over the ground
    wind: tuple[float, float] = (0.0, 0.0)  # velocity of the air
    stop_s: float = 0.0  # lost by braking to rest and speeding up again
    # Lost at a turn with no service, at even steps of 2 sin(turn / 2) from 0 to 2. Empty: as at a stop.
    turn_s: Floats = field(default_factory=lambda: np.zeros(0))
    braking_s: float = 0.0  # off both of those, for each m/s that a leg is slower than with the wind behind
    hop_s: float = 0.0  # a leg between two turns takes at least this times the cube root of its length
    takeoff_s: float = 0.0
    landing_s: float = 0.0
    endurance: float = inf
    max_stops: float = inf  # in one sortie
    turnaround: float = 0.0  # on the ground between one drone's sorties
    drones: int = 1
    stagger: float = 0.0  # between the drones' first launches
    minimise_time: bool = False
    ground: Ground = (
        OPEN_AIR  # its sites are the targets, their far ends, home, the landing point and the pads
    )
    posts: Posts = NO_POSTS  # walls that `ground` leaves out
    swerve_s: float = 0.0  # lost at the waypoint that a leg needs for each, and for a wall that it clips
    delays: Floats | None = None  # by target: seconds lost after it, which no other figure accounts for
    lanes: NDArray[Any] | None = None  # a LANE for each target
    pads: Pads | None = None

    @property
    def size(self) -> int:
        return len(self.radii)

    @property
    def has_windows(self) -> bool:
        return bool((self.ready > 0).any() or np.isfinite(self.due).any())

    @property
    def splits(self) -> bool:
        """Whether a drone may fly more than one sortie."""
        return self.endurance < inf or self.max_stops < inf or self.pads is not None

    @property
    def far_ends(self) -> Floats:
        return self.centres if self.lanes is None else self.lanes["far"]

    def backwards(self, tour: "Tour") -> NDArray[np.bool_]:
        """Which of its targets are lanes that are entered at their far ends."""
        from_far, from_near = (
            np.hypot(*(ends[tour.order] - tour.points).T) for ends in (self.far_ends, self.centres)
        )
        return from_far < from_near

    def exits(self, tour: "Tour") -> Floats:
        """Where each of its targets is left."""
        if self.lanes is None:
            return tour.points
        across = (self.far_ends - self.centres)[tour.order]
        return tour.points + np.where(self.backwards(tour), -1, 1)[:, None] * across

    def ends(self, tour: "Tour") -> tuple[Floats, Floats]:
        """Where it launches and lands."""
        return (self.pads.places[tour.pad],) * 2 if self.pads else (self.home, self.landing)

    def legs(self, tour: "Tour") -> tuple[Floats, Floats]:
        """Where those between its targets start, and where they end."""
        launch, landing = self.ends(tour)
        return np.vstack([launch, self.exits(tour)]), np.vstack([tour.points, landing])

    def detours_on(self, tour: "Tour") -> NDArray[Any]:
        """One for each of a tour's legs."""
        found = np.zeros(len(tour.order) + 1, DETOUR)
        if self.ground.has_walls or self.ground.has_slopes:
            backwards, is_lane = self.backwards(tour), (self.far_ends != self.centres).any(axis=1)[tour.order]
            launch, landing = 2 * self.size + np.array([2 + tour.pad] * 2 if self.pads else [0, 1])
            left = np.append(launch, tour.order + self.size * (is_lane & ~backwards))
            entered = np.append(tour.order + self.size * backwards, landing)
            places = np.vstack(
                [
                    self.centres,
                    self.far_ends,
                    self.home,
                    self.landing,
                    *([self.pads.places] if self.pads else []),
                ]
            )
            find_detours(self.ground.ways, left, entered, places, found)
        return found

    def path(self, tour: "Tour") -> Floats:
        """From home to landing, with the first and last corner of each detour, and both ends of each lane."""
        detours, (starts, ends) = self.detours_on(tour), self.legs(tour)
        corners = (
            np.column_stack([detours[f"{name}_x"], detours[f"{name}_y"]]) for name in ("first", "last")
        )
        bent, always = detours["bent"] > 0, np.ones(len(starts), bool)
        starts_elsewhere = np.append(True, (starts[1:] != ends[:-1]).any(axis=1))  # than the last leg ended
        places_by_leg = np.stack([starts, *corners, ends], axis=1)
        return places_by_leg[np.column_stack([starts_elsewhere, bent, bent, always])]

    def length(self, route: "Route") -> float:
        """Of the paths, so with detours and bent lanes only roughly."""
        return length_of([self.path(tour) for tour in route])


@dataclass(frozen=True)
class Tour:
    """One sortie: its targets in order, and their hitting points, or where lanes are entered."""

    order: Integers
    points: Floats
    drone: int = 0
    pad: int = 0


Route = tuple[Tour, ...]  # each drone's sorties are in the order flown. With pads, all are


@dataclass(frozen=True)
class Solution:
    """A route that keeps every limit, though it may leave targets out."""

    route: Route
    lower_bound: float | None = None  # on the length of any route that serves all; infinite if there is none
    late: dict[int, float] = field(default_factory=dict)  # left out of the PNSTW tour, and by how much


def length_of(paths: list[Floats]) -> float:
    return float(sum(np.hypot(*np.diff(path, axis=0).T).sum() for path in paths))


def served(route: Route) -> Integers:
    return np.concatenate([np.zeros(0, np.int64), *(tour.order for tour in route)])


def without(route: Route, targets: Integers) -> Route:
    kept = ((tour, ~np.isin(tour.order, targets)) for tour in route)
    return tuple(
        Tour(tour.order[keep], tour.points[keep], tour.drone, tour.pad) for tour, keep in kept if keep.any()
    )
