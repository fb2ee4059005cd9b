"""Where a camera must point to photograph a target from its visit."""

import math
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from cetsptw_core.geo.plane import GEOD
from cetsptw_core.model import PHOTO_S, Mission, Photo, Visit

_NO_BEARING_M = 0.5
_SHUTTER_S = PHOTO_S - 1  # into a visit


class Aim(NamedTuple):
    """At a target's top."""

    lon: float
    lat: float
    alt_m: float  # above launch
    heading: float  # -180 to 180
    pitch: float  # negative is down
    range_m: float


def aims_of(mission: Mission, visits: Sequence[Visit]) -> list[Aim | None]:
    """None for a visit at which no photo is stopped for."""
    found: list[Aim | None] = [None] * len(visits)
    shot = [
        k
        for k, visit in enumerate(visits)
        if mission.action_of(mission.targets[visit.target]) in ("photo", "orbit")
    ]
    places = [mission.targets[visits[k].target].geometry.coords[0][:2] for k in shot]
    for k, (lon, lat), ground_m in zip(
        shot, places, _grounds(mission, places, [visits[k] for k in shot]), strict=True
    ):
        visit = visits[k]
        alt_m = ground_m + mission.targets[visit.target].height_m
        heading, _, metres = GEOD.inv(visit.lon, visit.lat, lon, lat)
        rise_m, heading = alt_m - visit.alt_rel_m, heading if metres > _NO_BEARING_M else 0.0
        found[k] = Aim(
            (lon + 180) % 360 - 180,
            lat,
            alt_m,
            heading,
            math.degrees(math.atan2(rise_m, metres)),
            math.hypot(rise_m, metres),
        )
    return found


def photos_at(mission: Mission, visits: Sequence[Visit]) -> list[Photo]:
    """Those that the visits stop for."""
    camera = mission.camera_flown
    return [
        Photo(
            target=visit.target,
            lon=visit.lon,
            lat=visit.lat,
            alt_rel_m=visit.alt_rel_m,
            time=mission.time_at(mission.seconds_at(visit.time) + _SHUTTER_S),
            heading_deg=round(aim.heading, 1) % 360,
            pitch_deg=round(aim.pitch, 1),
            gsd_cm=round(camera.gsd_cm(aim.range_m), 2) if camera else None,
        )
        for visit, aim in zip(visits, aims_of(mission, visits), strict=True)
        if aim
    ]


def _grounds(mission: Mission, places: list[tuple[float, float]], visits: list[Visit]) -> list[float]:
    """Above launch. For a place off the raster, it is the ground under the aircraft."""
    if not (mission.settings.terrain_files and places):
        return [0.0] * len(places)
    from cetsptw_core.geo.terrain import Terrain

    with closing(Terrain(mission)) as terrain:
        launch, there, below = (
            terrain.heights(np.array(lonlat))
            for lonlat in (
                [(mission.launch.lon, mission.launch.lat)],
                places,
                [(v.lon, v.lat) for v in visits],
            )
        )
    return list((np.where(np.isnan(there), below, there) - launch).tolist())
