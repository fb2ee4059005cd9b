"""Which launch site can serve what."""

from math import inf

import numpy as np
import shapely

from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.sites import Sites
from cetsptw_core.solver.problem import Pads

_ROOM_M = 0.02


def pads_for(geography: Geography, sites: Sites) -> Pads | None:
    mission, places, sight = geography.mission, geography.pads, sites.walls.sight or inf
    if not mission.launch_sites:
        return None
    away = np.hypot(*(sites.centres[:, None] - places).transpose(2, 0, 1))
    serves = away - sites.radii[:, None] < sight - _ROOM_M
    for site, stretch in sites.stretches.items():
        serves[site] = geography.from_each_pad_m(stretch.path) < sight
    if len(parts := sites.airspace.parts) > 1:  # walls part the sites
        middles, reach = shapely.points(sites.centres), sites.radii + _ROOM_M
        for part in parts:
            serves[:, shapely.intersects_xy(part, *places.T)] &= shapely.dwithin(part, middles, reach)[
                :, None
            ]
    serves[:, list(sites.walls.unusable)] = False
    first = next((index for index, site in enumerate(mission.launch_sites) if site.is_start), -1)
    return Pads(places=places, serves=serves, sight=sight, drive_s=mission.drive_s_per_m, first=first)
