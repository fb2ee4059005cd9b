"""QGroundControl's .plan file, with the no-fly zones as fences."""

import json
from typing import Any

from cetsptw_core.model import Plan, Sortie
from cetsptw_core.write.formats import Written
from cetsptw_core.write.formats.mavlink.fence import fences
from cetsptw_core.write.formats.mavlink.items import FRAME_RELATIVE, Item, ardupilot_items, px4_items

_ARDUPILOT, _PX4 = 3, 12
_FENCE_POINTS = {_ARDUPILOT: 70, _PX4: 64}
_QUADROTOR = 2
_ABOVE_LAUNCH = 1


def write_for_px4(plan: Plan, sortie: Sortie) -> Written:
    return _write(plan, sortie, _PX4, *px4_items(plan.mission, sortie))


def write_for_ardupilot(plan: Plan, sortie: Sortie) -> Written:
    return _write(plan, sortie, _ARDUPILOT, *ardupilot_items(plan.mission, sortie))


def _write(
    plan: Plan, sortie: Sortie, firmware: int, items: list[Item], warnings: tuple[str, ...]
) -> Written:
    launch = sortie.waypoints[0]
    rings, fence_warnings = fences(plan.mission, sortie, _FENCE_POINTS[firmware])
    content = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "CETSP-TW Flight Planner",
        "mission": {
            "version": 2,
            "firmwareType": firmware,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": plan.mission.speed_ms,
            "hoverSpeed": plan.mission.speed_ms,
            "globalPlanAltitudeMode": _ABOVE_LAUNCH,
            "plannedHomePosition": [
                round(launch.lat, 7),
                round(launch.lon, 7),
                round(launch.ground_m or 0, 2),
            ],
            "items": [_item(index, item) for index, item in enumerate(items, 1)],
        },
        "geoFence": {
            "version": 2,
            "circles": [],
            "polygons": [{"version": 1, "inclusion": False, "polygon": ring} for ring in rings],
        },
        "rallyPoints": {"version": 2, "points": []},
    }
    return Written(
        (json.dumps(content, indent=2, allow_nan=False) + "\n").encode(), warnings + fence_warnings
    )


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
