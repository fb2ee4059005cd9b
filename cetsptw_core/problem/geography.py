"""A mission's plane, terrain and heights."""

from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import shapely

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import Floats, Plane, along
from cetsptw_core.geo.sun import flying_hours
from cetsptw_core.model import Mission, Target
from cetsptw_core.model.site import Structure
from cetsptw_core.motion import Motion
from cetsptw_core.polygons import segmentized
from cetsptw_core.problem.structures import tall_structures
from cetsptw_core.problem.windows import Window, planned_windows

if TYPE_CHECKING:
    from cetsptw_core.geo.terrain import Terrain


class Geography:
    def __init__(self, mission: Mission) -> None:
        self.mission, self.motion = mission, Motion(mission)
        self.plane = Plane(mission.home.lon, mission.home.lat)
        self.ends = np.array([(end.lon, end.lat) for end in (mission.home, mission.landing or mission.home)])
        self.home, self.landing = self.plane.project(self.ends)
        # Where one may launch: each launch site, or else home.
        self.pad_lonlat = np.array([(pad.lon, pad.lat) for pad in mission.launch_sites or [mission.home]])
        self.pads = self.plane.project(self.pad_lonlat)
        self.opens_s, self.closes_s = flying_hours(mission)
        self.terrain: Terrain | None = None
        if mission.settings.dem:
            from cetsptw_core.geo import terrain

            self.terrain = terrain.Terrain(mission)
            if faulty := next((file for file in self.terrain.files if file.fault), None):
                self.terrain.close()
                raise InputError(f"{faulty.name} {faulty.fault}.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.terrain:
            self.terrain.close()

    def ground(self, lonlat: Floats, what: str) -> Floats:
        """Heights above sea level, or 0 without terrain."""
        if not self.terrain:
            return np.zeros(len(lonlat))
        heights, settings = self.terrain.known(lonlat, what), self.mission.settings
        # From a launch that is itself so low, the ground is likelier dry. That only gets a warning.
        too_deep = -settings.altitude / 4
        if settings.sea_level is None and heights.min() < too_deep <= self.terrain.heights(self.ends[:1])[0]:
            lon, lat = lonlat[heights.argmin()]
            raise InputError(
                f"{self.terrain.name} is {-heights.min():.0f} m below sea level under {what}, at latitude "
                f"{lat:.6f}, longitude {lon:.6f}. If that is the sea floor, give --sea-level 0. If it is dry "
                "land, give a --sea-level that is lower still."
            )
        return heights

    @cached_property
    def structures(self) -> list[Structure]:
        """Those that reach the flying height."""
        return tall_structures(self.mission, self.terrain)

    @cached_property
    def stand_offs(self) -> Floats:
        """By target, the stand-off that is kept from it, without the margin."""
        found = np.zeros(len(self.mission.targets))
        for each in self.structures:
            if each.target is not None:
                found[each.target] = each.standoff_m or 0.0
        return found

    def band(self, drone: int) -> tuple[float, float]:
        """The middle of the heights above ground that a drone may fly at, and the room on each side."""
        settings, altitude = self.mission.settings, self.mission.altitude_of(drone)
        if not self.terrain:
            return altitude, 0.0
        tolerance = min(settings.terrain_tolerance, settings.altitude / 2)
        low, high = altitude - tolerance, min(altitude + tolerance, settings.ceiling)
        half = (high - low) / 2
        kept = 0.15 * half  # for rounding and the height hold
        if self.motion.passes:  # and for cut corners
            kept = min(max(kept, 1.25 * self.motion.firmware.radius_m), half / 2)
        return low + half, half - kept

    def from_a_pad_m(self, places: Floats) -> float:
        """How far the farthest of some places is from the pad for which that is least."""
        return float(self.from_each_pad_m(places).min())

    def from_each_pad_m(self, places: Floats) -> Floats:
        return np.asarray(np.hypot(*(places[:, None] - self.pads).T).max(axis=1))

    def nearest_pad(self, shape: shapely.Geometry) -> Floats:
        return np.asarray(self.pads[shapely.distance(shape, shapely.points(self.pads)).argmin()])

    def ends_of(self, pad: int) -> tuple[Floats, Floats]:
        """The launch and landing points of a sortie from there, as (lon, lat) and in the plane."""
        if self.mission.launch_sites:
            return self.pad_lonlat[[pad, pad]], self.pads[[pad, pad]]
        return self.ends, np.array([self.home, self.landing])

    @cached_property
    def windows(self) -> list[Window]:
        return planned_windows(self.mission)

    def cruise_height(self, drone: int) -> float:
        return self.band(drone)[0]

    @cached_property
    def reach(self) -> Floats:
        """By target, the ground distance from which any drone serves it, margin kept; NaN if none does."""
        return np.array([self._reach(target) for target in self.mission.targets])

    def _reach(self, target: Target) -> float:
        mission = self.mission
        full = mission.range_of(target)
        reach = max(0.0, full - mission.margin_m)
        if not mission.settings.slant or mission.action_of(target) == "map":
            return reach
        room = 0.0 if target.is_point else self.band(1)[1]
        above = np.array([self.cruise_height(1) - room, self.cruise_height(mission.settings.drones) + room])
        above -= target.height_m
        if np.abs(above).max() > full:
            return np.nan
        if not self.terrain:
            return float(np.sqrt(max(0.0, reach**2 - np.abs(above).max() ** 2)))
        return min(self._reach_over_ground(target, spot, reach, above) for spot in self._spots(target, reach))

    def _spots(self, target: Target, reach: float) -> Floats:
        if target.is_point:
            return shapely.get_coordinates(target.geometry)
        shape = self.plane.project_shape(target.geometry)
        if shape.is_empty:
            return self.ends
        spacing = max(reach, np.sqrt(shape.envelope.area / 500), shape.length / 500, 1.0)
        west, south, east, north = shape.bounds
        grid = np.mgrid[west:east:spacing, south:north:spacing].reshape(2, -1).T
        outline = shapely.get_coordinates(segmentized(shape.simplify(spacing / 4), spacing))
        return self.plane.unproject(np.vstack([outline, grid[shapely.contains_xy(shape, *grid.T)]]))

    def _reach_over_ground(self, target: Target, spot: Floats, reach: float, above: Floats) -> float:
        """The widest circle round a spot in which an aircraft following the ground has it in slant range."""
        assert self.terrain
        base = self.ground(spot[None], f"target {target.name!r}")[0]
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        outward = self.plane.unproject(
            self.plane.project(spot) + 100 * np.column_stack([np.sin(angles), np.cos(angles)])
        )
        radii = np.linspace(0, reach, 41)
        ground = self.terrain.heights(
            along(spot, np.tile(outward, (len(radii), 1)), radii.repeat(len(angles)))
        )
        rise = np.nan_to_num(ground - base).reshape(len(radii), -1)
        height = np.maximum(np.abs(rise.max(axis=1) + above[1]), np.abs(rise.min(axis=1) + above[0]))
        beyond = np.hypot(radii, height) > 0.99 * reach
        return float(radii[max(0, int(np.argmax(beyond)) - 1)])
