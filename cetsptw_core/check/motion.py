"""A planned sortie as arrays, and where its aircraft is at any time."""

import numpy as np
from numpy.typing import ArrayLike

from cetsptw_core.check.firmware import Legs
from cetsptw_core.check.track import Floats, Track, inverse
from cetsptw_core.model import Mission, Sortie

CLOCK_S = 0.0025  # between two times that were each rounded to the millisecond
MODEL_S = 0.05  # between the planner's working of a firmware's leg and this one


class Motion:
    """Point arrays have one entry a waypoint, leg arrays one fewer. Times are seconds after the start."""

    def __init__(self, mission: Mission, sortie: Sortie) -> None:
        self.sortie = sortie
        start = mission.start.timestamp()
        rows = [
            (
                w.lon,
                w.lat,
                w.alt_rel_m,
                w.arrive.timestamp() - start,
                w.depart.timestamp() - start,
                w.speed_ms,
            )
            for w in sortie.waypoints
        ]
        self.lon, self.lat, self.alt, self.arrive, self.depart, speeds = np.array(rows, float).T
        self.speed = speeds[:-1]
        self.azimuth, _, self.ground = inverse(self.lon[:-1], self.lat[:-1], self.lon[1:], self.lat[1:])
        self.rise = np.diff(self.alt)
        self.planned_s = self.arrive[1:] - self.depart[:-1]
        self.vertical = self.ground < 1e-6
        self.vertical[[0, -1]] = True
        self.through = np.array([waypoint.through for waypoint in sortie.waypoints])
        aircraft, places = mission.aircraft, np.column_stack([self.lon, self.lat, self.alt])
        radii = np.full(len(self.speed), aircraft.acceptance_radius_m)
        self.legs = Legs(
            mission, aircraft.firmware, places, np.maximum(self.speed, 1e-3), radii, self.through[1:]
        )
        self.needed_s = np.where(self.speed > 0, self.legs.seconds, np.inf)

    def at(self, seconds: ArrayLike) -> Track:
        """Where the aircraft is at those times, were it to leave each waypoint as planned."""
        times = np.atleast_1d(np.asarray(seconds, float))
        leg = np.clip(np.searchsorted(self.depart, times, side="right") - 1, 0, len(self.speed) - 1)
        total = np.nan_to_num(self.needed_s[leg], posinf=0.0)
        elapsed = np.clip(times - self.depart[leg], 0, total)
        shares = np.divide(elapsed, total, out=np.ones_like(total), where=total > 0)
        return Track(*self.legs.at(leg, shares), times)

    def waypoints(self) -> Track:
        return Track(self.lon, self.lat, self.alt, self.arrive)

    def track(self, exact_at: Floats) -> Track:
        """The whole flight, with a point of its own at each of those times."""
        extra = exact_at[(exact_at > self.depart[0]) & (exact_at < self.arrive[-1])]
        times = [self.arrive[1:], self.depart[:-1], extra]
        if self.through.any():
            times.append(
                (self.depart[:-1, None] + self.legs.corner_shares() * self.planned_s[:, None]).ravel()
            )
        return self.at(np.unique(np.concatenate(times)))

    def cruise(self) -> Track:
        """From the top of the climb to the approach, with the corners cut."""
        if not self.through.any():
            return self.waypoints()[1:-1]
        return self.track(np.zeros(0)).during(self.arrive[1], self.depart[-2])
