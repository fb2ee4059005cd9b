"""Return heights for the sorties of a plan that was made without them."""

from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from cetsptw_core.geo.way_home import WaysHome, return_warnings
from cetsptw_core.model import Plan


def with_return_heights(plan: Plan) -> tuple[Plan, list[str]]:
    """The plan with one for every sortie, and warnings about those that are new."""
    if all(sortie.return_m is not None for sortie in plan.sorties):
        return plan, []
    with ExitStack() as opened:
        terrain = None
        if plan.mission.settings.dem:
            from cetsptw_core.geo.terrain import Terrain

            terrain = opened.enter_context(closing(Terrain(plan.mission)))
        ways_home = WaysHome(plan.mission, terrain)
        ways = [
            ways_home.of(
                np.array([(w.lon, w.lat) for w in s.waypoints]),
                max(w.alt_rel_m for w in s.waypoints),
                s.drone,
            )
            for s in plan.sorties
        ]
    sorties = tuple(replace(s, return_m=way.height_m) for s, way in zip(plan.sorties, ways, strict=True))
    return replace(plan, sorties=sorties), list(return_warnings(plan.mission, ways))
