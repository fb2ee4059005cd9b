"""A pad for each drone, so that none has to wait for another to launch or land."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import shapely

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import Floats
from cetsptw_core.model.mission import PAD_REACH_M, PAD_SPACING_M
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.walls import Walls

_LEAST_GIVEN_M = 10.0  # between pads that the user places
_STEEPEST = 0.2  # the slope from its base, beyond which a place is taken only if there is no other


class Pads:
    """Pads lie round a base, which is home, the landing point or a launch site. The user's come first."""

    def __init__(self, geography: Geography, walls: Walls) -> None:
        self._geography, self._walls = geography, walls
        mission = geography.mission
        self._bases = (
            geography.depots if mission.launch_sites else np.array([geography.home, geography.landing])
        )
        self._given: dict[int, list[Floats]] = {}
        self._placed: dict[int, list[Floats]] = {}
        self._farthest_given_m = 0.0
        for number, pad in enumerate(mission.given_pads, 1):
            self._add_given(number, geography.plane.project([(pad.lon, pad.lat)])[0])

    @property
    def usual_offset_m(self) -> float:
        """How far the last drone stands from its base, if nothing is in the way."""
        return max(
            self._farthest_given_m, float(np.hypot(*_LATTICE[self._geography.mission.settings.drones - 1]))
        )

    def of(self, depot: int, drone: int) -> tuple[Floats, Floats]:
        """Where a drone launches and lands, as (lon, lat) and in the plane."""
        geography = self._geography
        lonlat, centres = geography.ends_of(depot)
        if drone == 1 and not self._given:
            return lonlat, centres
        xy = np.array([self._pad(self._nearest_base(centre), drone) for centre in centres])
        return geography.plane.unproject(xy), xy

    def _nearest_base(self, place: Floats) -> int:
        return int(np.hypot(*(self._bases - place).T).argmin())

    def _add_given(self, number: int, place: Floats) -> None:
        base = self._nearest_base(place)
        away_m, others = float(np.hypot(*(place - self._bases[base]))), self._given.setdefault(base, [])
        if away_m > PAD_REACH_M:
            fault = f"{away_m:,.0f} m from {self._name(base)}, but may be {PAD_REACH_M:g} m from it at most"
        elif _gap_m(place, others) < _LEAST_GIVEN_M:
            fault = f"{_gap_m(place, others):.1f} m from another, but must be {_LEAST_GIVEN_M:g} m from it"
        else:
            fault = self._walls.pad_faults(self._bases[base], place[None])[0]
        if fault:
            raise InputError(f"Pad {number} of --pads is {fault}. Move it.")
        others.append(place)
        self._farthest_given_m = max(self._farthest_given_m, away_m)

    def _pad(self, base: int, drone: int) -> Floats:
        if base not in self._placed:
            self._placed[base] = list(
                islice(self._places_near(base), self._geography.mission.settings.drones)
            )
        if drone > len(pads := self._placed[base]):
            raise InputError(
                f"No pad was found for drone {drone} within {PAD_REACH_M:g} m of {self._name(base)}, clear "
                f"of zones and structures and {PAD_SPACING_M:g} m from the others. Launch where there is "
                f"more room, give --drones {len(pads)}, or place the pads with --pads."
            )
        return pads[drone - 1]

    def _places_near(self, base: int) -> Iterator[Floats]:
        """The user's pads at a base, or else the base itself, and then the nearest places that will do."""
        geography, centre = self._geography, self._bases[base]
        taken = list(self._given.get(base) or [centre])
        yield from taken
        places = centre + _LATTICE[1:]
        # The crew must be able to walk there, and not only to fly there.
        is_free = shapely.covers(
            self._walls.airspace.free, shapely.linestrings([(centre, p) for p in places])
        )
        is_free &= np.array([not fault for fault in self._walls.pad_faults(centre, places)])
        is_steep = np.zeros(len(places), bool)
        if geography.terrain:
            ground = geography.terrain.heights(geography.plane.unproject(centre + _LATTICE))
            is_steep = np.abs(ground[1:] - ground[0]) > _STEEPEST * np.hypot(*_LATTICE[1:].T)
        for place in (*places[is_free & ~is_steep], *places[is_free & is_steep]):
            if _gap_m(place, taken) >= PAD_SPACING_M:
                taken.append(place)
                yield place

    def _name(self, base: int) -> str:
        sites = self._geography.mission.launch_sites
        return f"launch site {sites[base].name!r}" if sites else ("home", "the landing point")[base]


def _gap_m(place: Floats, others: list[Floats]) -> float:
    return min((float(np.hypot(*(place - other))) for other in others), default=np.inf)


def _lattice() -> Floats:
    """Offsets in a hexagonal lattice, nearest first. Its side is a little over the spacing, for rounding."""
    side_m, count = PAD_SPACING_M + 0.1, int(2 * PAD_REACH_M / PAD_SPACING_M)
    steps = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
    offsets = side_m * steps @ np.array([[1, 0], [0.5, 0.75**0.5]])
    away = np.hypot(*offsets.T).round(3)
    order = np.lexsort((np.arctan2(offsets[:, 1], offsets[:, 0]).round(3) % (2 * np.pi), away))
    return offsets[order[away[order] <= PAD_REACH_M]]


_LATTICE = _lattice()
