"""The hours of daylight."""

from collections.abc import Sequence
from math import inf

import numpy as np

from cetsptw_core.errors import InputError, numbered_sorties
from cetsptw_core.model import Mission, Position, Sortie

_SET_DEG = -0.833  # its middle, when its rim is last seen
_STEP_S, _LOOKED_AHEAD_S = 240.0, 36 * 3600.0
_SPARE_S = 60.0


def _elevation(mission: Mission, place: Position, seconds: float) -> float:
    from astral import Observer, sun

    return float(
        sun.elevation(Observer(place.lat, place.lon), mission.time_at(seconds), with_refraction=False)
    )


def flying_hours(mission: Mission) -> tuple[float, float]:
    """The earliest launch and the latest landing, in seconds after the start.

    With `sun_above`, that is the first spell of such sun that any target's window reaches.
    """
    settings = mission.settings
    last = mission.seconds_at(settings.land_by) if settings.land_by else inf
    if settings.sun_above is None:
        return 0.0, last
    first = max(
        0.0,
        min(mission.seconds_at(target.ready) if target.ready else 0.0 for target in mission.targets) - 1800,
    )
    lons, lats = np.array([target.geometry.bounds for target in mission.targets]).reshape(-1, 2).T
    corners = [lons.argmin(), lons.argmax(), lats.argmin(), lats.argmax()]
    places = [mission.home, *(Position(lon=(lons[k] + 180) % 360 - 180, lat=lats[k]) for k in corners)]
    times = first + np.arange(0, _LOOKED_AHEAD_S, _STEP_S)
    heights = np.array([min(_elevation(mission, place, time) for place in places) for time in times])
    if not (is_high := heights > settings.sun_above).any():
        raise InputError(
            f"--sun-above is {settings.sun_above:g}°, but the sun gets no higher than {heights.max():.1f}° "
            f"there around {mission.time_at(first):%Y-%m-%d}. Lower it, or choose another --start."
        )
    rises = int(is_high.argmax())
    sets = rises + int(np.append(is_high[rises:], False).argmin())

    def crossing(after: int) -> float:
        share = (settings.sun_above - heights[after - 1]) / (heights[after] - heights[after - 1])
        return float(times[after - 1] + share * _STEP_S)

    opens = float(np.ceil(crossing(rises) + _SPARE_S)) if rises else first
    if opens >= last:
        raise InputError(
            f"The sun is not {settings.sun_above:g}° high until {mission.time_at(opens):%Y-%m-%d %H:%M}, "
            "which is after --land-by. Change one of them."
        )
    return opens, min(last, crossing(sets) - _SPARE_S if sets < len(times) else times[-1])


def night_warnings(mission: Mission, sorties: Sequence[Sortie]) -> list[str]:
    """One, if any of the sorties flies between sunset and sunrise."""
    found = []
    for sortie in sorties:
        launch_s, place = mission.seconds_at(sortie.launch), mission.as_flown(sortie).launch
        times = launch_s + np.linspace(0, sortie.duration_s, 2 + min(200, int(sortie.duration_s // 600)))
        found += [sortie.number] * any(_elevation(mission, place, time) < _SET_DEG for time in times)
    remedy = "Check the start and its time zone, or give --sun-above 0."
    return [f"{numbered_sorties(found)} would fly between sunset and sunrise. {remedy}"] if found else []
