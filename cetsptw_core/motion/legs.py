"""How long a leg takes from rest to rest, at a steady acceleration."""

import math


def seconds_to_reach(metres: float, length_m: float, speed_ms: float, acceleration: float) -> float:
    """The time taken to come so far along a leg that is flown from rest to rest."""
    peak = min(speed_ms, math.sqrt(acceleration * length_m))
    ramp_m = peak * peak / (2 * acceleration)
    if metres <= ramp_m or not peak:
        return math.sqrt(2 * max(metres, 0.0) / acceleration)
    if metres <= length_m - ramp_m:
        return (metres + ramp_m) / peak
    return (length_m + 2 * ramp_m) / peak - math.sqrt(2 * max(length_m - metres, 0.0) / acceleration)
