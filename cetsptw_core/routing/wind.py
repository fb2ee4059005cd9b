"""The time of a straight leg in a steady wind."""

from math import sqrt

from cetsptw_core.jit import Record, kernel


@kernel
def cruise_time(air: Record, dx: float, dy: float, length: float) -> float:
    """Seconds to cover a leg at full speed, heading into the wind as much as it takes to hold the course."""
    wind = air.wind_x**2 + air.wind_y**2
    if wind == 0:
        return float(length / air.speed)
    helped, spare = dx * air.wind_x + dy * air.wind_y, air.speed**2 - wind
    return float(max((sqrt(helped**2 + spare * length**2) - helped) / spare, length / air.max_speed))
