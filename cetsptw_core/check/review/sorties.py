"""Each flight against the sortie that it follows, with what that says of the aircraft's figures."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from cetsptw_core.check.review.evidence import ALOFT_M, Evidence, Flight, Points
from cetsptw_core.check.track import Floats
from cetsptw_core.model.review import FlightFlown

_LEAST_USED_PERCENT = 10.0  # to tell a battery's endurance from
_NOTABLE = 0.04


def compare(evidence: Evidence) -> tuple[FlightFlown, ...]:
    return tuple(_compared(evidence, flight) for flight in evidence.flights)


def _compared(evidence: Evidence, flight: Flight) -> FlightFlown:
    duration_s, used = float(np.ptp(flight.seconds)), _battery_used(evidence, flight)
    lon, lat = evidence.chart.unproject(
        shapely.get_coordinates(shapely.LineString(flight.points.xy).simplify(0.3))
    )
    known = {
        "log": flight.log.name,
        "path": tuple(zip(lon.tolist(), lat.tolist(), strict=True)),
        "duration_s": duration_s,
        "launch": evidence.time_at(flight.seconds[0], flight.is_timed),
        "battery_percent": used,
    }
    advice = list(_on_the_battery(evidence, duration_s, used))
    times = [_waypoint_times(evidence, index, flight) for index in range(len(evidence.planned))]
    if not any(map(len, times)):
        return FlightFlown(**known, advice=tuple(advice))  # type: ignore[arg-type]
    index = max(range(len(times)), key=lambda each: len(times[each]))
    sortie, planned = evidence.plan.sorties[index], _aloft(evidence.planned[index])
    planned_s, flown_s = times[index][-1] - (planned.track.seconds[0], flight.seconds[0])
    if is_whole := len(times[index]) == len(sortie.waypoints) - 3 and not flight.is_cut:
        planned_s, flown_s = np.ptp(planned.track.seconds), duration_s
    advice += _on_the_pace(evidence, planned, flight.points, times[index], planned_s, flown_s)
    return FlightFlown(
        **known,  # type: ignore[arg-type]
        sortie=sortie.number,
        share=1.0 if is_whole else float(planned_s / np.ptp(planned.track.seconds)),
        planned_s=float(planned_s),
        flown_s=float(flown_s),
        advice=tuple(advice),
    )


def _aloft(planned: Points) -> Points:
    heights = planned.track.alt_rel_m
    first, last = (np.argmax(way > way[0] + ALOFT_M) for way in (heights, heights[::-1]))
    return planned[np.arange(first, len(heights) - last)]


def _waypoint_times(evidence: Evidence, index: int, flight: Flight) -> Floats:
    """When the plan and the flight each come near the waypoints in turn, until the flight misses one."""
    waypoints, near_m = evidence.plan.sorties[index].waypoints[2:-1], 2.5 * evidence.slack_m
    places = evidence.chart.project(*np.array([(point.lon, point.lat) for point in waypoints]).T)
    both = evidence.planned[index], flight.points
    tracks = [each.track.densified(2.0) for each in both]
    passes = [KDTree(evidence.chart.project(t.lon, t.lat)).query_ball_point(places, near_m) for t in tracks]
    found, reached = [], [0, 0]
    for near in zip(*passes, strict=True):
        reached = [
            min((k for k in each if k >= last), default=-1) for each, last in zip(near, reached, strict=True)
        ]
        if min(reached) < 0:
            break
        found.append([track.seconds[k] for track, k in zip(tracks, reached, strict=True)])
    return np.reshape(found, (-1, 2))


def _battery_used(evidence: Evidence, flight: Flight) -> float | None:
    times, percent = flight.log.battery.T
    if len(times) < 2 or not percent.any():
        return None
    first, last = np.interp(flight.seconds[[0, -1]] + evidence.mission.start.timestamp(), times, percent)
    return round(float(first - last), 1) if first > last else None


def _on_the_battery(evidence: Evidence, duration_s: float, used: float | None) -> Iterator[str]:
    if used is None or used < _LEAST_USED_PERCENT:
        return
    full_min, stated = duration_s / 60 / (used / 100), evidence.mission.aircraft.endurance_min
    found = f"At this rate a full battery lasts {full_min:.0f} min"
    if stated is None or full_min < stated * (1 - _NOTABLE):
        said = "states none" if stated is None else f"says {stated:g}"
        yield f"{found}, and the aircraft file {said}. Set endurance_min = {full_min:.0f}."
    else:
        yield f"{found}, so endurance_min = {stated:g} holds."


def _on_the_pace(
    evidence: Evidence, planned: Points, flown: Points, times: Floats, planned_s: float, flown_s: float
) -> Iterator[str]:
    aircraft, late_s = evidence.mission.aircraft, flown_s - planned_s
    if late_s < 3 + _NOTABLE / 4 * planned_s:
        return
    wanted, made = (
        _cruise_ms(each, *ends) for each, ends in zip((planned, flown), times[[0, -1]].T, strict=True)
    )
    climbs = [_climb_ms(each) for each in (planned, flown)]
    if climbs[1] < climbs[0] * (1 - 2 * _NOTABLE):
        slower = aircraft.climb_ms * climbs[1] / climbs[0]
        yield f"It climbed at {climbs[1]:.1f} m/s, not {climbs[0]:.1f}. Set climb_ms = {slower:.1f}."
    if made < wanted * (1 - _NOTABLE):
        yield (
            f"It cruised at {made:.1f} m/s, not {wanted:.1f}. Unless a wind did that, set speed_ms = "
            f"{evidence.mission.speed_ms * made / wanted:.1f}."
        )
    elif len(times) > 2:
        each_s = (np.diff(times[[0, -1]], axis=0) @ (-1, 1))[0] / (len(times) - 1)
        gentler = 1 / (1 / aircraft.acceleration_ms2 + max(each_s, 0.0) / evidence.mission.speed_ms)
        if gentler < aircraft.acceleration_ms2 * (1 - _NOTABLE):
            yield f"It lost {each_s:.1f} s at each waypoint. Set acceleration_ms2 = {gentler:.2f}."


def _cruise_ms(points: Points, first_s: float, last_s: float) -> float:
    """The speed that it keeps up for a tenth of the time, by two-second steps."""
    seconds = np.arange(first_s, last_s, 2.0)
    xy = np.column_stack([np.interp(seconds, points.track.seconds, axis) for axis in points.xy.T])
    return float(np.percentile(np.hypot(*np.diff(xy, axis=0).T), 90) / 2) if len(xy) > 10 else np.nan


def _climb_ms(points: Points) -> float:
    """In the middle of its first climb."""
    leaves = max(1, int(np.argmax(np.hypot(*(points.xy - points.xy[0]).T) > 5)))
    heights = np.maximum.accumulate(points.track.alt_rel_m[:leaves])
    marks = heights[0] + np.array([0.3, 0.7]) * np.ptp(heights)
    seconds = np.ptp(np.interp(marks, heights, points.track.seconds[:leaves]))
    return float(np.ptp(marks) / seconds) if np.ptp(heights) > 15 and seconds else np.nan
