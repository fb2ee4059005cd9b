"""Whether a sortie's camera can fire as its lanes ask, and its listed photos are those that it would take."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cetsptw_core.check.legs import breach
from cetsptw_core.check.motion import Motion
from cetsptw_core.check.overlap import Shots
from cetsptw_core.check.report import Breach
from cetsptw_core.check.track import inverse
from cetsptw_core.model import Mission, Target

_AIM_DEG = 1.0


def lane_shots(motion: Motion) -> Shots:
    """Where the triggers of its lanes fire."""
    waypoints, found = motion.sortie.waypoints, []
    for (_, every_m), group in groupby(
        range(len(waypoints)), lambda k: (waypoints[k].lane, waypoints[k].photo_every_m)
    ):
        if every_m:
            first, *others = group
            lane = motion.waypoints()[first : first + len(others) + 2]
            lane.seconds[0] = motion.depart[first]
            found.append(Shots.along(lane, every_m))
    return Shots.joined(found)


def photo_breaches(mission: Mission, motion: Motion) -> Iterator[Breach]:
    sortie, camera = motion.sortie, mission.camera_flown
    for number, point in enumerate(sortie.waypoints, 1):
        if point.photo_every_m and (
            not camera or point.speed_ms * camera.interval_s > 1.001 * point.photo_every_m
        ):
            yield breach("photo", sortie, f"flies on from waypoint {number} too fast for its camera")
    actions = [mission.action_of(mission.targets[photo.target]) for photo in sortie.photos]
    listed = np.array(
        [(p.lon, p.lat) for p, action in zip(sortie.photos, actions, strict=True) if action == "map"]
    )
    fired = lane_shots(motion).track
    if len(listed) != len(fired):
        yield breach(
            "photo", sortie, f"lists {len(listed)} photos on its lanes, but its triggers take {len(fired)}"
        )
    elif (
        len(listed)
        and (off := inverse(listed[:, 0], listed[:, 1], fired.lon, fired.lat)[2].max())
        > 1 + sortie.length_m / 1e4
    ):
        yield breach("photo", sortie, f"lists a photo {off:.1f} m from where its trigger fires")
    aimed = [photo for photo, action in zip(sortie.photos, actions, strict=True) if action != "map"]
    stops = (
        v.target for v in sortie.visits if mission.action_of(mission.targets[v.target]) in ("photo", "orbit")
    )
    if Counter(stops) != Counter(photo.target for photo in aimed):
        yield breach("photo", sortie, "does not list one photo for each stop that is made for one")
    for photo in aimed:
        target = mission.targets[photo.target]
        azimuth, _, metres = inverse(photo.lon, photo.lat, *target.geometry.centroid.coords[0][:2])
        if metres[0] > 1 and abs((azimuth[0] - photo.heading_deg + 180) % 360 - 180) > _AIM_DEG:
            yield breach("photo", sortie, f"lists a photo that does not face {target.name!r}")


def circles(mission: Mission, target: Target, lon: list[float], lat: list[float]) -> bool:
    """Whether photos from those places are as many as an orbit needs, and evenly round its target."""
    shots = mission.settings.shots
    if len(lon) < shots:
        return False
    bearings = np.sort(inverse(target.geometry.x, target.geometry.y, lon, lat)[0])
    return bool(np.diff(bearings, append=bearings[0] + 360).max() <= 1.5 * 360 / shots)
