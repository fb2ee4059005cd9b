"""How each firmware flies: the time of a leg, a corner, a take-off and a landing."""

from copy import copy
from functools import cached_property
from math import asin, cos, degrees, hypot, radians, sin, sqrt

from cetsptw_core.model import Mission
from cetsptw_core.motion.firmwares import firmware_of
from cetsptw_core.motion.legs import Leg

_SHORT_M = 5.0  # on a leg this short the course is uncertain, and full speed is never reached
_LONG_S = 30.0  # a leg that takes this long reaches full speed
_SLOPE = 0.02  # of a leg over terrain. PX4 all but stops before any change of height
_TURNS = 17
_SWERVE = 23.0  # degrees
_WAYPOINTS_A_SWERVE = 1.1  # as measured among dense masts: it can bend a leg off the targets that it passed


class Motion:
    """A mission's aircraft in its wind."""

    def __init__(self, mission: Mission) -> None:
        aircraft, wind = mission.aircraft, mission.settings.wind or (0.0, 0.0)
        self.firmware = firmware_of(aircraft)
        self.speed = mission.speed_ms
        self.max_speed = max(aircraft.max_speed_ms, self.speed)
        self.climb, self.descent = aircraft.climb_ms, aircraft.descent_ms
        self.wind = (-wind[0] * sin(radians(wind[1])), -wind[0] * cos(radians(wind[1])))
        self.fastest = min(self.speed + wind[0], self.max_speed)
        self._slope = _SLOPE if mission.follows_terrain else 0.0
        # A cut corner must stay inside the margin.
        self.passes = mission.turns == "pass" and mission.margin_m >= self.firmware.radius_m

    def ground_speed(self, dx: float, dy: float, airspeed: float | None = None) -> float:
        """The greatest speed on a course, at cruise speed or at another."""
        length, airspeed = hypot(dx, dy), airspeed or self.speed
        if length < _SHORT_M:
            return airspeed - hypot(*self.wind)
        behind = (dx * self.wind[0] + dy * self.wind[1]) / length
        abeam = (dx * self.wind[1] - dy * self.wind[0]) / length
        return min(self.max_speed, behind + sqrt(airspeed**2 - abeam**2))

    def in_still_air(self) -> "Motion":
        still = copy(self)
        still.wind = (0.0, 0.0)
        return still

    def rate(self, rise: float) -> float:
        return self.climb if rise > 0 else self.descent

    @cached_property
    def stop_s(self) -> float:
        """What coming to rest at a right-angled turn costs, against flying on at full speed."""
        return self._lost_s(90.0, through=False)

    @cached_property
    def braking_s(self) -> float:
        """By how much less a waypoint costs for each m/s that the wind takes off the fastest speed.

        It is found from fast and slow legs in turn, since a change of speed at a cut corner costs time too.
        """
        speeds = self.fastest, self.speed - hypot(*self.wind)
        if not speeds[0] > speeds[1] > 0:
            return 0.0
        spared = (
            sum(self._lost_s(90.0, cut) - self._lost_s(90.0, cut, pair) for pair in (speeds, speeds[::-1]))
            for cut in (False, self.passes)
        )
        return max(0.0, min(spared)) / (speeds[0] - speeds[1])

    @cached_property
    def turn_s(self) -> list[float]:
        """What a waypoint with no hold costs, at even steps of 2 sin(turn / 2) from 0 to 2."""
        turns = (2 * degrees(asin(step / (_TURNS - 1))) for step in range(_TURNS))
        return [max(0.0, self._lost_s(turn, self.passes)) for turn in turns]

    @cached_property
    def swerve_s(self) -> float:
        """What it costs to take a leg round something small."""
        return _WAYPOINTS_A_SWERVE * self._lost_s(_SWERVE, self.passes)

    @cached_property
    def hop_s(self) -> float:
        """A leg between two waypoints takes at least this times the cube root of its length."""
        leg = Leg.level(self.speed)
        onward = leg if self.passes else None
        flown = self.firmware.fly(self.firmware.fly(None, leg, self.speed, onward), leg, self.speed, onward)
        return float(flown.seconds / leg.length_m ** (1 / 3))

    def _lost_s(self, turn: float, through: bool, speeds: tuple[float, float] | None = None) -> float:
        """Of the second leg of a zigzag, which has half a turn at each end."""
        other, speed = speeds or (self.fastest, self.fastest)
        first = Leg.sloping(_LONG_S * other, self._slope)
        second = Leg.sloping(_LONG_S * speed, -self._slope, turn)
        before = self.firmware.fly(None, first, other, second if through else None)
        return self.firmware.fly(before, second, speed, first if through else None).seconds - _LONG_S
