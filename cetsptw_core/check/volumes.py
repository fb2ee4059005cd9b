"""Which steps of a track are between a zone's floor and ceiling while it is in force. Doubt counts as yes."""

from datetime import UTC, datetime, time, timedelta

import numpy as np

from cetsptw_core.check.ground import Ground
from cetsptw_core.check.track import Floats, Track
from cetsptw_core.model import Mission, Zone
from cetsptw_core.model.site import Level, Period

_GEOID_M, _PRESSURE_M = 107.0, 550.0  # the most that the sea departs from the ellipsoid, and from 1013 hPa
_LOOK_EVERY_S = 30.0
_SUN_HEIGHTS = {"BMCT": -6.0, "SR": -0.8, "SS": -0.8, "EECT": -6.0}


class Volumes:
    def __init__(self, mission: Mission, track: Track, needs_ground: bool) -> None:
        self._mission, self._track = mission, track[np.array([0, 0])] if len(track) == 1 else track
        self._above_ground = self._track.alt_rel_m
        self._launch_m = mission.settings.home_elevation
        if needs_ground and mission.settings.terrain_files:
            ground = Ground(mission)
            self._launch_m = ground.launch_m
            self._above_ground = self._above_ground - ground.above_launch(self._track.lon, self._track.lat)

    def within(self, zone: Zone, steps: np.ndarray) -> np.ndarray:
        ends = np.array([steps, steps + 1])
        if zone.floor:
            heights, doubt = self._heights(zone.floor)
            steps = steps[~(heights[ends] + doubt < zone.floor.metres).all(axis=0)]
            ends = np.array([steps, steps + 1])
        if zone.ceiling:
            heights, doubt = self._heights(zone.ceiling)
            steps = steps[~(heights[ends] - doubt > zone.ceiling.metres).all(axis=0)]
        if not (zone.periods and len(steps)):
            return steps
        first, last = self._track.seconds[[steps.min(), steps.max() + 1]]
        moments = (self._mission.time_at(at) for at in (*np.arange(first, last, _LOOK_EVERY_S), last))
        return (
            steps if any(self._holds(period, at) for at in moments for period in zone.periods) else steps[:0]
        )

    def _heights(self, level: Level) -> tuple[Floats, float]:
        """The track's by that level's reference, NaN if they are not known, and how far off they may be."""
        if level.reference == "AGL":
            return self._above_ground, 0.0
        launch_m = np.nan if self._launch_m is None else self._launch_m
        return self._track.alt_rel_m + launch_m, {"WGS84": _GEOID_M, "STD": _PRESSURE_M}.get(
            level.reference, 0.0
        )

    def _holds(self, period: Period, at: datetime) -> bool:
        if (period.start and at < period.start) or (period.end and at > period.end):
            return False
        opens, closes = period.opens, period.closes
        if opens is None or closes is None:
            return at.astimezone(UTC).weekday() in period.days
        solar = at.astimezone(UTC) + timedelta(hours=self._mission.home.lon / 15)
        has_opened, has_closed = (self._is_past(end, at, solar) for end in (opens, closes))
        today = (at.astimezone(opens.tzinfo) if isinstance(opens, time) else solar).weekday()
        if isinstance(opens, time) and isinstance(closes, time):
            day = at.astimezone(opens.tzinfo).date()
            length = (datetime.combine(day, closes) - datetime.combine(day, opens)).total_seconds() % 86_400
            since = (at - datetime.combine(day, opens)).total_seconds()
            return since % 86_400 <= (length or 86_400) and (today - (since < 0)) % 7 in period.days
        if opens in ("SS", "EECT") or closes in ("BMCT", "SR"):  # it runs through the night
            return (has_opened and today in period.days and closes in ("BMCT", "SR")) or (
                not has_closed and (today - 1) % 7 in period.days and opens in ("SS", "EECT")
            )
        return has_opened and not has_closed and today in period.days

    def _is_past(self, when: time | str, at: datetime, solar: datetime) -> bool:
        if isinstance(when, time):
            return at.astimezone(when.tzinfo).timetz() >= when
        from astral import Observer, sun

        home = self._mission.home
        is_up = sun.elevation(Observer(home.lat, home.lon), at, with_refraction=False) > _SUN_HEIGHTS[when]
        is_afternoon = solar.hour >= 12
        return is_up or is_afternoon if when in ("BMCT", "SR") else is_afternoon and not is_up
