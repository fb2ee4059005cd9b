"""Flies what a file asks for in its firmware's model, and keeps the track, the hovers and the photos."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from cetsptw_core.check.chart import Chart
from cetsptw_core.check.firmware import STILL_M, Legs
from cetsptw_core.check.overlap import Shots
from cetsptw_core.check.replay.flight import Node, ReplayedFlight
from cetsptw_core.check.track import GEOD, Floats, Track, inverse
from cetsptw_core.model import Mission

STEP_M = 100.0  # between the track's points, at most
_SAME_SPOT_M = 1.0


@dataclass(frozen=True)
class Moment:
    """A stop, or a photo, which has no length."""

    lon: float
    lat: float
    alt_m: float
    begin_s: float
    end_s: float

    def later(self, seconds: float) -> Moment:
        return replace(self, begin_s=self.begin_s + seconds, end_s=self.end_s + seconds)


@dataclass(frozen=True)
class Flown:
    track: Track
    airborne: slice  # of the track, from the top of the climb to the start of the landing
    hovers: list[list[Moment]]  # each is the stops, one after another, at nearly one spot
    photos: list[Moment]
    shots: Shots  # by distance or by a timer, looking down
    arrivals_s: Floats  # at each distinct place, from the launch point on

    @property
    def cruise(self) -> Track:
        return self.track[self.airborne]

    @property
    def duration_s(self) -> float:
        return float(self.track.seconds[-1] - self.arrivals_s[0])

    def launched_at(self, seconds: float) -> Flown:
        return Flown(
            replace(self.track, seconds=self.track.seconds + seconds),
            self.airborne,
            [[stop.later(seconds) for stop in hover] for hover in self.hovers],
            [photo.later(seconds) for photo in self.photos],
            replace(self.shots, track=replace(self.shots.track, seconds=self.shots.track.seconds + seconds)),
            self.arrivals_s + seconds,
        )


def fly(flight: ReplayedFlight, mission: Mission) -> Flown:
    """Fly the nodes, from a launch at time 0."""
    nodes = _distinct(flight.nodes, flight.lands)
    places = np.array([(node.lon, node.lat, node.alt_m) for node in nodes])
    speeds = np.minimum([node.speed_ms for node in nodes[1:]], _attainable(mission, nodes))
    radii = np.array([node.radius_m or mission.aircraft.acceptance_radius_m for node in nodes[1:]])
    through = np.array([node.through for node in nodes[1:]])
    legs = Legs(
        mission,
        flight.firmware,
        places,
        speeds,
        radii,
        through,
        lands=flight.lands,
        begun=np.array([node.begun_ms for node in nodes[1:]]),
    )
    # A hold's timer may start before the aircraft is at rest, and may even end before that.
    holds = np.array([node.hold_s for node in nodes]) - np.append(0.0, legs.settling_s)
    seconds = legs.seconds + np.minimum(holds[1:], 0)
    departs = np.cumsum(np.append(0.0, seconds) + np.maximum(holds, 0))
    arrives = np.append(0.0, departs[:-1] + seconds)
    ground = inverse(*places[:-1, :2].T, *places[1:, :2].T)[2]
    moved = np.hypot(ground, np.diff(places[:, 2]))
    hovers: list[list[Moment]] = []
    photos: list[Moment] = []
    for index, node in enumerate(nodes[1:], 1):
        here = Moment(node.lon, node.lat, node.alt_m, float(arrives[index]), float(departs[index]))
        timer_s = here.end_s - node.hold_s
        photos += [replace(here, begin_s=timer_s + at, end_s=timer_s + at) for at in node.photos_s]
        if not legs.tail_s[index - 1]:
            _add_hover(hovers, here, moved[index - 1])
    leg, done = _samples(legs, ground)
    lon, lat, alt = legs.at(leg, done)
    track = Track(lon, lat, alt, departs[leg] + done * seconds[leg])
    # Climbs and descents on the spot, at either end, are the take-off and the landing.
    first = max(1, int(np.argmax((ground >= STILL_M) | (np.diff(places[:, 2]) < 0))))
    begin, end = np.searchsorted(leg, [first, len(ground) - int(flight.lands)])
    airborne = slice(int(begin) - 1, int(end) + 1)
    if flight.timer_s and mission.does("map"):
        flight.warnings.append(f"The camera's own timer is taken to run, at {flight.timer_s:g} s.")
        shots = Shots.along(track[airborne], every_s=flight.timer_s)
    else:
        shots = _triggered(flight, nodes, track, leg)
    return Flown(track, airborne, hovers, photos, shots, arrives)


def _triggered(flight: ReplayedFlight, nodes: list[Node], track: Track, leg: np.ndarray) -> Shots:
    found, camera = [], flight.mission.camera_flown
    for trigger, group in groupby(range(len(nodes) - 1), lambda index: nodes[index + 1].trigger):
        if trigger and camera and flight.mission.does("map"):
            legs = list(group)
            begin, end = np.searchsorted(leg, [legs[0], legs[-1] + 1])
            found.append(Shots.along(track[begin:end], trigger.every_m))
            fastest_ms = max(nodes[index + 1].speed_ms for index in legs)
            if not trigger.looks_down:
                flight.faults.append("takes mapping photos with a camera that is not tilted down")
            if fastest_ms * camera.interval_s > 1.01 * trigger.every_m:
                flight.faults.append(
                    f"asks for photos faster than the {camera.interval_s:g} s that its camera takes"
                )
    return Shots.joined(found)


def _distinct(nodes: list[Node], lands: bool) -> list[Node]:
    """Nodes at one place are one, with their holds one after another. The first leg is then the take-off."""
    kept = [replace(nodes[0])]
    for node in nodes[1 : len(nodes) - lands]:
        last = kept[-1]
        gap_m = math.hypot(GEOD.inv(last.lon, last.lat, node.lon, node.lat)[2], node.alt_m - last.alt_m)
        if gap_m >= STILL_M:
            if len(kept) == 1 and gap_m > abs(node.alt_m) + STILL_M:  # it leaves the ground with no climb
                kept.append(replace(last, hold_s=0.0))
            kept.append(replace(node))
            continue
        last.photos_s = [*last.photos_s, *(last.hold_s + at for at in node.photos_s)]
        last.hold_s, last.through = last.hold_s + node.hold_s, False
    return [*kept, *[replace(kept[0], hold_s=0.0)] * (len(kept) == 1), *nodes[-1:] * lands]


def _samples(legs: Legs, ground: Floats) -> tuple[np.ndarray, Floats]:
    """Legs and shares of their times, between which the flight is nearly straight and steady."""
    shares = np.hstack([legs.corner_shares(), legs.speed_shares()])
    counts = np.ceil(1.5 * ground / STEP_M).astype(int)
    owners = np.repeat(np.arange(len(ground)), counts)
    even = (np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[owners]
    keys = np.append(2 * np.arange(len(ground))[:, None] + shares, 2 * owners + even)
    leg, done = np.divmod(np.unique(keys.round(9)), 2)
    return leg.astype(int), done


def _attainable(mission: Mission, nodes: list[Node]) -> Floats:
    """The most over the ground, whatever the file asks: the top speed limits it in the air as well."""
    top_ms = max(mission.aircraft.max_speed_ms, mission.speed_ms)
    wind_ms, wind_from = mission.settings.wind or (0.0, 0.0)
    places = Chart(mission.home.lon, mission.home.lat).project(*np.array([(n.lon, n.lat) for n in nodes]).T)
    off_wind = np.arctan2(*np.diff(places, axis=0).T) - np.radians(wind_from)  # its bearing is that at home
    along = np.sqrt(np.maximum(top_ms**2 - (wind_ms * np.sin(off_wind)) ** 2, 0))
    return (along - wind_ms * np.cos(off_wind)).clip(0.01, top_ms)


def _add_hover(hovers: list[list[Moment]], here: Moment, moved_m: float) -> None:
    if hovers and moved_m <= _SAME_SPOT_M:
        first = hovers[-1][0]
        gap_m = inverse(first.lon, first.lat, here.lon, here.lat)[2][0]
        if math.hypot(gap_m, here.alt_m - first.alt_m) <= _SAME_SPOT_M:
            hovers[-1].append(here)
            return
    hovers.append([here])
