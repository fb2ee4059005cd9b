"""What the aircraft can do on the leg between two points."""

import cmath
import math
from itertools import pairwise

from cetsptw_core.geo.plane import GEOD
from cetsptw_core.model import Mission
from cetsptw_core.motion.runs import Leg, Run
from cetsptw_core.write.steps.route import Point

_VERTICAL_M = 0.05


def run_through(mission: Mission, points: list[Point]) -> Run:
    """The run from the first point to the last."""
    aircraft = mission.aircraft
    legs = [leg_between(mission, a, b) for a, b in pairwise(points)]
    return Run(legs, aircraft.acceleration_ms2, aircraft.acceptance_radius_m)


def leg_between(mission: Mission, a: Point, b: Point) -> Leg:
    azimuth, _, metres = GEOD.inv(a.lon, a.lat, b.lon, b.lat)
    rise = b.alt_m - a.alt_m
    rate = mission.aircraft.climb_ms if rise > 0 else mission.aircraft.descent_ms
    if metres < _VERTICAL_M:
        return Leg(abs(rise), azimuth, rate, vertical=True)
    return Leg(metres, azimuth, rate * metres / abs(rise) if rise else math.inf, vertical=False)


def fastest_ms(mission: Mission, points: list[Point], headroom: float) -> float:
    """The ground speed that may be commanded for a run, with the airspeed at most `headroom` times cruise."""
    most = max(mission.aircraft.max_speed_ms, mission.speed_ms)
    airspeed = min(mission.speed_ms * headroom, most)
    wind_ms, wind_from = mission.settings.wind or (0.0, 0.0)
    speeds = []
    for a, b in pairwise(points):
        angle = cmath.phase(_from_home(mission, b) - _from_home(mission, a)) - math.radians(wind_from)
        across = wind_ms * math.sin(angle)
        over_ground = math.sqrt(max(airspeed**2 - across**2, 0.0)) - wind_ms * math.cos(angle)
        speeds.append(max(min(over_ground, most), a.speed_ms))
    return min(speeds)


def _from_home(mission: Mission, point: Point) -> complex:
    """North and east, as at home: the wind's bearing is given there, and near a pole north soon turns."""
    azimuth, _, metres = GEOD.inv(mission.home.lon, mission.home.lat, point.lon, point.lat)
    return cmath.rect(metres, math.radians(azimuth))
