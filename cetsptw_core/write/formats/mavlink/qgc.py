"""QGroundControl's .plan file, with the no-fly zones as fences."""

import json
from typing import Any

from cetsptw_core.model import Plan, Sortie
from cetsptw_core.write.formats import FORMATS, Written
from cetsptw_core.write.formats.mavlink.fence import fences
from cetsptw_core.write.formats.mavlink.items import (
    FRAME_RELATIVE,
    Item,
    mission_items,
    require_fit,
)
from cetsptw_core.write.formats.mavlink.parameters import for_qgroundcontrol, parameters

_AUTOPILOTS = {"ardupilot": 3, "px4": 12}
_FENCE_POINTS = {"ardupilot": 70, "px4": 64}
_QUADROTOR = 2
_ABOVE_LAUNCH = 1


def numbers(plan: Plan, sortie: Sortie, name: str) -> dict[int, int]:
    return mission_items(plan.mission, sortie, FORMATS[name].firmwares[0]).numbers


def write(plan: Plan, sortie: Sortie, name: str) -> Written:
    firmware = FORMATS[name].firmwares[0]
    found = mission_items(plan.mission, sortie, firmware)
    require_fit(plan.mission, sortie, firmware, found)
    launch = sortie.waypoints[0]
    rings, fence_warnings = fences(plan, sortie, _FENCE_POINTS[firmware])
    content = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "CETSP-TW Flight Planner",
        "mission": {
            "version": 2,
            "firmwareType": _AUTOPILOTS[firmware],
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": plan.mission.speed_ms,
            "hoverSpeed": plan.mission.speed_ms,
            "globalPlanAltitudeMode": _ABOVE_LAUNCH,
            "plannedHomePosition": [
                round(launch.lat, 7),
                round(launch.lon, 7),
                round(launch.ground_m or 0, 2),
            ],
            "items": [_item(index, item) for index, item in enumerate(found.items, 1)],
        },
        "geoFence": {
            "version": 2,
            "circles": [],
            "polygons": [{"version": 1, "inclusion": inside, "polygon": ring} for inside, ring in rings],
        },
        "rallyPoints": {"version": 2, "points": []},
    }
    values = parameters(plan.mission, sortie, firmware, found.items, fenced=bool(rings))
    text = json.dumps(content, indent=2, allow_nan=False) + "\n"
    return Written(text.encode(), found.warnings + fence_warnings, for_qgroundcontrol(values))


def _item(index: int, item: Item) -> dict[str, Any]:
    entry = {
        "type": "SimpleItem",
        "doJumpId": index,
        "command": int(item.command),
        "frame": item.frame,
        "autoContinue": True,
        "params": item.params,
    }
    if item.frame == FRAME_RELATIVE:
        entry |= {"Altitude": item.params[6], "AltitudeMode": _ABOVE_LAUNCH, "AMSLAltAboveTerrain": None}
    return entry
