"""ArduCopter 4.6, at its default jerk and landing speeds."""

import math

from cetsptw_core.check.firmware.curves import Change, Stretch, bisect, cruise, degrees_between, quickest
from cetsptw_core.model.aircraft import Aircraft

_SNAP_S = 0.3


def take_off_s(aircraft: Aircraft, height_m: float) -> float:
    """It spools up, and then climbs with 1 m/s² at each end."""
    rate = aircraft.climb_ms
    return 1.5 + (height_m / rate + rate if height_m > rate**2 else 2 * math.sqrt(height_m))


def landing_s(aircraft: Aircraft, height_m: float) -> float:
    """The last 10 m go at 0.5 m/s."""
    if height_m <= 10:
        return 1.5 + 2 * height_m
    rate = max(aircraft.descent_ms, 0.5)
    return 21.5 + (height_m - 10) / rate + min(height_m - 10, 0.87 * rate)


def fly(aircraft: Aircraft, legs: list[Stretch]) -> None:
    """Fill in legs that are flown one after another, of which only the last ends at rest."""
    across = 2.5 * aircraft.agility

    def change(leg: Stretch, start: float, end: float) -> Change:
        return quickest(start, end, leg.limit(across, 1.0), 1.0, _SNAP_S)

    def reached(leg: Stretch, start: float, end: float, metres: float) -> float:
        return bisect(lambda speed: change(leg, start, speed).metres <= metres, start, end)

    def top(leg: Stretch, asked_ms: float) -> float:
        return leg.limit(asked_ms, aircraft.climb_ms if leg.rise_m > 0 else aircraft.descent_ms)

    for before, leg in zip([None, *legs], legs, strict=False):
        # A leg is worked out while the one before is still flown, and so at that one's speed.
        old, new = (
            top(leg, before.asked_ms if before else leg.begun_ms or leg.asked_ms),
            top(leg, leg.asked_ms),
        )
        first = change(leg, 0.0, reached(leg, 0.0, old, leg.metres / 2))
        if before:
            before.overlap_s = 2 * _half_overlap_s(
                before, leg, first, min(old, top(before, before.asked_ms)), across
            )
        if new < min(first.end, old - 1e-6):
            built_s = first.build_s + _SNAP_S
            unspent_s = first.seconds - built_s - max(built_s, before.overlap_s / 2 if before else 0.0)
            if unspent_s > 1e-6:
                first = change(leg, 0.0, max(new, first.end - leg.limit(across, 1.0) * unspent_s))
        speed, room_m = first.end, leg.metres - 2 * first.metres
        if abs(new - old) > 1e-6 and room_m > 12 * _SNAP_S * speed:
            low, high = sorted((speed, min(new, room_m / (12 * _SNAP_S))))
            speed += math.copysign(reached(leg, low, high, room_m / 2) - low, new - speed)
        second, last = change(leg, first.end, speed), change(leg, speed, 0.0)
        left_m = leg.metres - first.metres - second.metres
        if last.metres > left_m + 1e-6:
            last = Change(speed, 0.0, 2 * left_m / speed)
        leg.changes = [first, second, cruise(speed, left_m - last.metres), last]
        if before:
            leg.lag_s = 0.1 * max(degrees_between(before, leg) - 50, 0) / 130
        else:
            leg.lag_s = 0.12 + 0.035 * max(10 - leg.asked_ms, 0)


def lag_from_rest_s(degrees: float) -> float:
    return 0.7 * max(degrees - 50, 0) / 130


def _half_overlap_s(before: Stretch, after: Stretch, first: Change, slower_ms: float, across: float) -> float:
    last, units = before.changes[-1], list(zip(before.unit, after.unit, strict=True))

    def is_gentle(half_s: float) -> bool:
        def middle(order: int, offset: float = 0.0) -> list[float]:
            ending, starting = (
                last.integral(last.seconds - half_s, order) - offset,
                first.integral(half_s, order),
            )
            return [ending * a + starting * b for a, b in units]

        if math.hypot(*middle(3, last.metres)) > before.radius_m * 1.000001:
            return False
        east, north, up = middle(1)
        within = math.hypot(east, north) <= 2 * across * 1.000001 and abs(up) <= 1.000001
        return within and math.hypot(*middle(2)) <= slower_ms * 1.000001

    return bisect(is_gentle, 0.0, min(last.seconds, first.seconds) / 2)
