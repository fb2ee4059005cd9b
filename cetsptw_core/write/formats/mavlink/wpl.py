"""The QGC WPL 110 text that Mission Planner and MAVProxy load, for ArduPilot."""

from cetsptw_core.model import Plan, Sortie
from cetsptw_core.write.formats import Written
from cetsptw_core.write.formats.mavlink.items import Command, Item, ardupilot_items
from cetsptw_core.write.steps.text import degrees, number

_FRAME_SEA_LEVEL = 0


def write(plan: Plan, sortie: Sortie) -> Written:
    items, warnings = ardupilot_items(plan.mission, sortie)
    launch = sortie.waypoints[0]
    home = Item(Command.WAYPOINT, _FRAME_SEA_LEVEL, (0, 0, 0, 0, launch.lat, launch.lon, launch.ground_m))
    rows = [_row(index, item) for index, item in enumerate([home, *items])]
    return Written("\n".join(["QGC WPL 110", *rows, ""]).encode(), warnings)


def _row(index: int, item: Item) -> str:
    *params, lat, lon, alt = (param or 0.0 for param in item.params)
    header = [index, int(index == 0), item.frame, int(item.command)]
    return "\t".join(
        [*map(str, header), *map(number, params), degrees(lat), degrees(lon), number(alt, 2), "1"]
    )
