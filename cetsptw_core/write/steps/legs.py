"""The legs between a file's points, and how fast each may be flown."""

import math
from itertools import pairwise

import numpy as np

from cetsptw_core.geo.plane import GEOD, Plane
from cetsptw_core.model import Mission
from cetsptw_core.motion import Motion
from cetsptw_core.motion.legs import Leg
from cetsptw_core.write.steps.route import Point


def legs_between(mission: Mission, points: list[Point]) -> list[Leg]:
    """Courses are as at home, where the wind's bearing is given: near a pole north soon turns."""
    steps = np.diff(
        Plane(mission.home.lon, mission.home.lat).project([(p.lon, p.lat) for p in points]), axis=0
    )
    legs = []
    for (a, b), (east, north) in zip(pairwise(points), steps.tolist(), strict=True):
        azimuth, _, metres = GEOD.inv(a.lon, a.lat, b.lon, b.lat)
        legs.append(Leg.of(metres, b.alt_m - a.alt_m, math.degrees(math.atan2(east, north)), azimuth, a.lat))
    return legs


def fastest_ms(motion: Motion, leg: Leg, headroom: float) -> float:
    """The ground speed that may be commanded, with the airspeed at most `headroom` times cruise."""
    if not leg.ground_m:
        return motion.rate(leg.rise_m)
    east, north = (leg.ground_m * part(math.radians(leg.course)) for part in (math.sin, math.cos))
    level = motion.ground_speed(east, north, min(motion.speed * headroom, motion.max_speed))
    return min(level, motion.rate(leg.rise_m) * leg.ground_m / abs(leg.rise_m)) if leg.rise_m else level
