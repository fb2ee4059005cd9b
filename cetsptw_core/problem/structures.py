"""Which structures are in the way at the flying height."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cetsptw_core.geo.way_home import highest_ground, outline_places
from cetsptw_core.model import Mission
from cetsptw_core.model.site import Structure

if TYPE_CHECKING:
    from cetsptw_core.geo.terrain import Terrain


def tall_structures(mission: Mission, terrain: Terrain | None) -> list[Structure]:
    """The structures that the lowest drone might not clear, even if their stand-off is turned off."""
    found = mission.structures()
    drops = np.zeros(len(found))
    if terrain and len(low := np.flatnonzero([not mission.reaches_flight(each) for each in found])):
        # On a slope, the aircraft may pass over ground that is lower than the structure's foot.
        shapes = [found[index].geometry for index in low]
        places, owners = outline_places(terrain, shapes)
        reach = np.array([max(found[index].own_m, found[index].standoff_m or 0) for index in low])
        beside = np.fmin.reduce(terrain.round_about(places, reach[owners] + mission.margin_m), axis=1)
        # A cable spans a valley, and a roof is level: each counts from its highest foot.
        np.fmax.at(drops, low[owners], highest_ground(terrain, places, owners, len(low))[owners] - beside)
    return [each for each, drop in zip(found, drops, strict=True) if mission.reaches_flight(each, drop)]
