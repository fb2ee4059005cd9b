"""Whether each visit happens where and when it says, within its target's range and window."""

from collections.abc import Iterator

import numpy as np
import shapely

from cetsptw_core.check.cover import window_of
from cetsptw_core.check.firmware.px4 import LEAST_RADIUS_M
from cetsptw_core.check.ground import Ground, slant_spans
from cetsptw_core.check.legs import breach
from cetsptw_core.check.motion import CLOCK_S, MODEL_S, Motion
from cetsptw_core.check.report import Breach, Pass
from cetsptw_core.check.structures import is_on_its_side
from cetsptw_core.check.track import Floats, inverse
from cetsptw_core.model import Mission

_RANGE_ROUNDING_M = 0.002
_PLACE_ROUNDING_M = _CUT_ROUNDING_M = 0.02


class Visits:
    """One sortie's visits, measured afresh. Every array has one entry a visit."""

    def __init__(self, mission: Mission, motion: Motion, ground: Ground) -> None:
        self._mission, self._motion, self._visits = mission, motion, motion.sortie.visits
        self._targets = [mission.targets[visit.target] for visit in self._visits]
        start = mission.start.timestamp()
        stated = [(v.lon, v.lat, v.alt_rel_m, v.time.timestamp() - start) for v in self._visits]
        self._lon, self._lat, self._alt, self._time = np.array(stated, float).reshape(-1, 4).T
        wanted = [(*window_of(mission, t), mission.range_of(t), mission.service_of(t)) for t in self._targets]
        self._ready, self._due, self._range, self._service = np.array(wanted, float).reshape(-1, 4).T
        self._waypoint = np.array([visit.waypoint for visit in self._visits], int)
        self._passing = np.array([visit.passing for visit in self._visits], bool)
        geometries = np.array([target.geometry for target in self._targets], object)
        self._is_point = shapely.get_type_id(geometries) == shapely.GeometryType.POINT
        points = [target for target in self._targets if target.is_point]
        self._spans = slant_spans(mission, points, ground)
        self._distance = self._distances(geometries, self._lon, self._lat, self._alt)
        # Beside a waypoint that is flown through, the aircraft is not quite where the visit is drawn.
        self._flown = flown = motion.at(self._time) if len(self._time) else motion.waypoints()[:0]
        self._is_cut = motion.through[self._waypoint] | (self._passing & motion.through[self._waypoint + 1])
        cut = (
            self._distances(geometries, flown.lon, flown.lat, flown.alt_rel_m) if self._is_cut.any() else 0.0
        )
        self._farthest = np.maximum(self._distance, np.where(self._is_cut, cut - _CUT_ROUNDING_M, 0.0))
        self._in_range = self._farthest <= self._range + _RANGE_ROUNDING_M
        self._in_window = (self._time >= self._ready - CLOCK_S) & (self._time <= self._due + CLOCK_S)

    def passes(self) -> Iterator[Pass]:
        """Those of points. Lines and polygons are judged by their covered share."""
        facts = (self._is_point, self._distance, self._in_range, self._in_window)
        for visit, is_point, metres, *kept in zip(self._visits, *(f.tolist() for f in facts), strict=True):
            if is_point:
                yield Pass(visit.target, metres, visit.time, *kept)

    def breaches(self) -> Iterator[Breach]:
        if self._visits:
            yield from self._promise_breaches()
            yield from self._place_breaches()
            yield from self._service_breaches()
            yield from self._figure_breaches()
        yield from self._latest_launch_breaches()
        yield from self._leeway_breaches()

    def _distances(self, geometries: np.ndarray, *seen_from: Floats) -> Floats:
        distances, points = np.zeros(len(geometries)), self._is_point
        if points.any():
            lon, lat = shapely.get_coordinates(geometries[points]).T
            from_lon, from_lat, from_alt = (values[points] for values in seen_from)
            across = inverse(lon, lat, from_lon, from_lat)[2]
            distances[points] = np.hypot(across, from_alt - from_alt.clip(*self._spans.T))
        return distances

    def _promise_breaches(self) -> Iterator[Breach]:
        for k in np.flatnonzero(~self._in_range):
            yield self._breach(
                "range", k, f"from {self._farthest[k]:.3f} m, but its range is {self._range[k]:g} m"
            )
        for k in np.flatnonzero(self._is_point):
            target = self._targets[k]
            if target.look_from is None or self._mission.action_of(target) == "orbit":
                continue
            flown = self._flown[k : k + 1]
            if not is_on_its_side(target.look_from, target.geometry, flown.lon, flown.lat):
                yield self._breach("side", k, f"from another side than {target.look_from:g}°")
        for k in np.flatnonzero(self._is_point & ~self._in_window):
            early, late = self._ready[k] - self._time[k], self._time[k] - self._due[k]
            when = f"{early:.2f} s before it is ready" if early > 0 else f"{late:.2f} s after it is due"
            yield self._breach("window", k, when)

    def _place_breaches(self) -> Iterator[Breach]:
        motion, at, flown = self._motion, self._waypoint, self._flown
        lon, lat, alt = (
            np.where(self._passing, moving, still[at])
            for moving, still in (
                (flown.lon, motion.lon),
                (flown.lat, motion.lat),
                (flown.alt_rel_m, motion.alt),
            )
        )
        off = np.hypot(inverse(lon, lat, self._lon, self._lat)[2], alt - self._alt)
        # In passing, a rounded time is a distance along the leg.
        allowed = np.where(self._passing, _PLACE_ROUNDING_M + motion.speed[at] * MODEL_S, _RANGE_ROUNDING_M)
        allowed += (self._passing & self._is_cut) * max(
            self._mission.aircraft.acceptance_radius_m, LEAST_RADIUS_M
        )
        for k in np.flatnonzero(off > allowed):
            yield self._breach("visit", k, f"at a point {off[k]:.3f} m from where the aircraft then is")
        begins = np.where(self._passing, motion.depart[at], motion.arrive[at])
        ends = np.where(self._passing, motion.arrive[at + 1], motion.depart[at])
        on_ground = ~self._passing & (at == 0) & (self._service > 0)
        for k in np.flatnonzero((self._time < begins - CLOCK_S) | (self._time > ends + CLOCK_S) | on_ground):
            where = "on the leg from" if self._passing[k] else "hovering at"
            yield self._breach("visit", k, f"when the aircraft is not {where} waypoint {at[k] + 1}")

    def _service_breaches(self) -> Iterator[Breach]:
        served = np.flatnonzero(self._service > 0)
        served = served[np.argsort(self._time[served], kind="stable")]
        begins = self._time[served]
        ends = np.minimum(self._motion.depart[self._waypoint[served]], np.append(begins[1:], np.inf))
        hover = np.where(self._passing[served], 0, np.maximum(ends - begins, 0))
        for k, seconds in zip(served, hover, strict=True):
            if seconds < self._service[k] - CLOCK_S:
                yield self._breach("service", k, f"for {seconds:.2f} s, but it needs {self._service[k]:g} s")

    def _figure_breaches(self) -> Iterator[Breach]:
        distance = np.array([visit.distance_m for visit in self._visits])
        for k in np.flatnonzero(self._is_point & (np.abs(distance - self._distance) > _PLACE_ROUNDING_M)):
            yield self._breach(
                "figure", k, f"from {self._distance[k]:.2f} m, not {distance[k]:.2f} m as stated"
            )
        slack = np.array([np.inf if visit.slack_s is None else visit.slack_s for visit in self._visits])
        left = self._due - self._time
        for k in np.flatnonzero(self._is_point & ~np.isclose(slack, left, rtol=0, atol=CLOCK_S)):
            yield self._breach("figure", k, f"with {left[k]:.2f} s to spare, not {slack[k]:.2f} s as stated")

    def _latest_launch_breaches(self) -> Iterator[Breach]:
        mission, motion, sortie = self._mission, self._motion, self._motion.sortie
        spare = (self._due - self._time).min(initial=np.inf)
        if mission.settings.land_by:
            spare = min(spare, mission.seconds_at(mission.settings.land_by) - motion.arrive[-1])
        delay = (
            mission.seconds_at(sortie.latest_launch) - motion.depart[0] if sortie.latest_launch else np.inf
        )
        if delay < -CLOCK_S:
            yield breach("latest_launch", sortie, "launches after its own latest launch")
        elif delay > max(spare, 0) + CLOCK_S:
            yield breach(
                "latest_launch", sortie, f"may launch only {spare:.1f} s late, which is less than stated"
            )

    def _leeway_breaches(self) -> Iterator[Breach]:
        mission, motion, sortie = self._mission, self._motion, self._motion.sortie
        if sortie.earliest_launch:
            sooner = motion.depart[0] - mission.seconds_at(sortie.earliest_launch)
            spare = (self._time - self._ready).min(initial=motion.depart[0])
            if not -CLOCK_S <= sooner <= max(spare, 0) + CLOCK_S:
                yield breach(
                    "leeway", sortie, f"may launch {spare:.1f} s early, not {sooner:.1f} s as stated"
                )
        flying = np.append(0.0, np.cumsum(motion.planned_s))
        flown = flying[self._waypoint] + self._passing * (self._time - motion.depart[self._waypoint])
        battery = (mission.endurance_s or np.inf) - sortie.duration_s
        spare = np.maximum(np.append(self._due - self._time, battery), 0) + MODEL_S
        most = (1 / (1 + np.append(flown, flying[-1]) / spare)).min()
        if not (1.0 if sortie.slower_share is None else sortie.slower_share) <= most:
            yield breach("leeway", sortie, f"may fly only {most:.1%} slower, which is less than stated")

    def _breach(self, kind: str, k: np.intp, fault: str) -> Breach:
        number = self._motion.sortie.number
        message = f"Sortie {number} serves {self._targets[k].name!r} {fault}."
        return Breach(kind, message, self._visits[k].target, number)
