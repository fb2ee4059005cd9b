"""How long flying takes. Every leg is flown from rest to rest, as the slowest mission format does."""

from math import cos, hypot, radians, sin, sqrt

from cetsptw_core.model import Mission
from cetsptw_core.motion.legs import seconds_to_reach

GUARD_S = 10.0  # between two drones' use of the air above the launch point
_SHORT_M = 5.0  # on a leg this short the course is uncertain, and full speed is never reached


class Motion:
    def __init__(self, mission: Mission) -> None:
        aircraft, wind = mission.aircraft, mission.settings.wind or (0.0, 0.0)
        self.speed = mission.speed_ms
        self.max_speed = max(aircraft.max_speed_ms, self.speed)
        self.acceleration = aircraft.acceleration_ms2
        self.climb, self.descent = aircraft.climb_ms, aircraft.descent_ms
        self.wind = (-wind[0] * sin(radians(wind[1])), -wind[0] * cos(radians(wind[1])))
        self.fastest = min(self.speed + wind[0], self.max_speed)
        self.stop_s = self.fastest / self.acceleration

    def ground_speed(self, dx: float, dy: float) -> float:
        """The greatest speed on a course."""
        length = hypot(dx, dy)
        if length < _SHORT_M:
            return self.speed - hypot(*self.wind)
        behind = (dx * self.wind[0] + dy * self.wind[1]) / length
        abeam = (dx * self.wind[1] - dy * self.wind[0]) / length
        return min(self.max_speed, behind + sqrt(self.speed**2 - abeam**2))

    def rate(self, rise: float) -> float:
        return self.climb if rise > 0 else self.descent

    def leg_s(self, length: float, speed: float) -> float:
        return self.passing_s(length, length, speed)

    def vertical_s(self, rise: float) -> float:
        return self.leg_s(abs(rise), self.rate(rise))

    def passing_s(self, flown: float, length: float, speed: float) -> float:
        """When a point this far along a leg is passed."""
        return seconds_to_reach(flown, length, speed, self.acceleration)
