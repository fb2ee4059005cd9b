"""A PX4 1.15 multicopter, at its default jerk, take-off and landing speeds."""

import math

from cetsptw_core.check.firmware.curves import Change, Stretch, bisect, cruise, degrees_between, quickest
from cetsptw_core.model.aircraft import Aircraft

LEAST_RADIUS_M = 2.0
_JERK, _SAME_HEIGHT_M = 4.0, 0.8


def take_off_s(aircraft: Aircraft, height_m: float) -> float:
    """From arming. The first 10 m go at 1.5 m/s."""
    return 8.0 + (height_m / 1.5 if height_m < 10 else 10 / 1.5 + (height_m - 10) / aircraft.climb_ms)


def landing_s(aircraft: Aircraft, height_m: float) -> float:
    """Between 10 m and 5 m it slows to 0.7 m/s."""
    rate, seconds = aircraft.descent_ms, 6.0
    for floor_m, speed in ((10, rate), (5, (rate + min(rate, 0.7)) / 2), (0, min(rate, 0.7))):
        seconds += max(height_m - floor_m, 0.0) / speed
        height_m = min(height_m, floor_m)
    return seconds


def fly(aircraft: Aircraft, legs: list[Stretch]) -> None:
    """Fill in legs that are flown one after another, of which only the last ends at rest."""
    limit = 3.0 * aircraft.agility
    entry = Change(0.0, 0.0, 0.0)
    for before, leg, after in zip([None, *legs], legs, [*legs[1:], None], strict=False):
        top = leg.limit(leg.asked_ms, aircraft.climb_ms if leg.rise_m > 0 else aircraft.descent_ms)
        turning_m = min(leg.radius_m, leg.metres / 3, after.metres / 3) if after else 0.0
        wanted = min(top, _corner_ms(limit, leg, after)) if after else 0.0
        middle, peak = _straight(limit, entry.end, top, wanted, leg.metres - entry.metres - turning_m)
        speed = middle[-1].end
        leg.overlap_s = 2 * turning_m / speed if after else 0.0
        leg.changes = [entry, *middle, Change(speed, 0.0, leg.overlap_s)]
        entry = Change(0.0, speed, leg.overlap_s)
        leg.lag_s = abs(leg.rise_m) / leg.metres * (1.2 - 0.2 * peak) + min(0.012 * leg.metres / peak, 0.7)
        if before:
            leg.lag_s -= 0.1 * min(degrees_between(before, leg), 90) / 90
        if before and after and leg.metres < 32 and top > 2.5:  # it runs ahead between close corners
            leg.lag_s -= 0.33 * min(1, (32 - leg.metres) / 14, leg.metres / 6, top / 2 - 1.25)
        if not after:
            leg.lag_s += 1.8 / (1 + 8 / leg.metres)
            leg.settling_s = max(1.5 * math.log(2 * leg.radius_m), 0.7 + leg.radius_m / peak)


def lag_from_rest_s(degrees: float) -> float:
    return 0.4 * min(degrees, 90) / 90


def _straight(
    limit: float, start: float, top: float, end: float, metres: float
) -> tuple[list[Change], float]:
    """The changes between two corners, and the greatest speed."""

    def up(speed: float) -> Change:
        return quickest(start, speed, 0.74 * limit, _JERK)

    def down(speed: float) -> Change:
        return quickest(speed, end, 0.93 * limit, _JERK)

    def spare_m(speed: float) -> float:
        return float(metres - up(speed).metres - down(speed).metres)

    if end > start:
        end = bisect(lambda speed: up(speed).metres <= metres, start, end)
    least = min(top, max(start, end))
    peak = bisect(lambda speed: spare_m(speed) >= 0, least, top)
    if spare_m(peak) < -1e-3:
        return [Change(start, end, 2 * metres / (start + end))], max(start, end)
    return [up(peak), cruise(peak, spare_m(peak)), down(peak)._replace(end=end)], max(start, peak)


def _corner_ms(limit: float, leg: Stretch, after: Stretch) -> float:
    def stops_within(metres: float) -> float:
        """The root of v² + 4 a² v / j = 2 a d."""
        linear = 4 * limit**2 / _JERK
        return (math.sqrt(linear**2 + 8 * limit * metres) - linear) / 2

    inside = math.radians(180 - degrees_between(leg, after))
    speeds = [math.sqrt(limit / 2 * leg.radius_m * math.tan(inside / 2)), stops_within(after.ground_m)]
    if abs(leg.rise_m) >= _SAME_HEIGHT_M:
        speeds.append(stops_within(_SAME_HEIGHT_M * leg.ground_m / abs(leg.rise_m)))
    if abs(after.rise_m) >= _SAME_HEIGHT_M or after.ground_m < leg.radius_m:
        speeds.append(0.0)
    return max(min(speeds), 1.6 * stops_within(leg.radius_m))
