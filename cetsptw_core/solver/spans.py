"""Summaries of a stretch of flying, which join in constant time (after Vidal and others, 2013)."""

from math import inf, sqrt

from cetsptw_core.jit import Record, kernel

# Least duration; the earliest and latest start that achieve it; lateness. A late visit counts as made at its
# due time, so that one delay is charged once and not again at every visit after it.
Span = tuple[float, float, float, float]

NOTHING = (0.0, 0.0, inf, 0.0)


@kernel
def then(first: Span, travel: float, second: Span) -> Span:
    reach = first[0] - first[3] + travel
    wait = max(second[1] - reach - first[2], 0.0)
    late = max(first[1] + reach - second[2], 0.0)
    return (
        first[0] + travel + wait + second[0],
        max(second[1] - reach, first[1]) - wait,
        min(second[2] - reach, first[2]) + late,
        first[3] + late + second[3],
    )


@kernel
def earliest_end(span: Span) -> float:
    return span[1] + span[0] - span[3]


@kernel
def cruise_time(air: Record, dx: float, dy: float, length: float) -> float:
    """Seconds to cover a leg at full speed, heading into the wind as much as it takes to hold the course."""
    wind = air.wind_x**2 + air.wind_y**2
    if wind == 0:
        return float(length / air.speed)
    helped, spare = dx * air.wind_x + dy * air.wind_y, air.speed**2 - wind
    return float(max((sqrt(helped**2 + spare * length**2) - helped) / spare, length / air.max_speed))
