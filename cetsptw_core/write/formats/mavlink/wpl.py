"""The QGC WPL 110 text that Mission Planner and MAVProxy load, for ArduPilot."""

from cetsptw_core.model import Plan, Sortie
from cetsptw_core.write.formats import Written
from cetsptw_core.write.formats.mavlink.items import Command, Item, mission_items, require_fit
from cetsptw_core.write.formats.mavlink.parameters import for_mission_planner, parameters
from cetsptw_core.write.steps.text import degrees, number

_FRAME_SEA_LEVEL = 0


def numbers(plan: Plan, sortie: Sortie, name: str) -> dict[int, int]:
    return mission_items(plan.mission, sortie, "ardupilot").numbers


def write(plan: Plan, sortie: Sortie, name: str) -> Written:
    found = mission_items(plan.mission, sortie, "ardupilot")
    require_fit(plan.mission, sortie, "ardupilot", found)
    values = parameters(plan.mission, sortie, "ardupilot", found.items, fenced=False)
    launch = sortie.waypoints[0]
    home = Item(Command.WAYPOINT, _FRAME_SEA_LEVEL, (0, 0, 0, 0, launch.lat, launch.lon, launch.ground_m))
    rows = [_row(index, item) for index, item in enumerate([home, *found.items])]
    return Written(
        "\n".join(["QGC WPL 110", *rows, ""]).encode(), found.warnings, for_mission_planner(values)
    )


def _row(index: int, item: Item) -> str:
    *params, lat, lon, alt = (param or 0.0 for param in item.params)
    header = [index, int(index == 0), item.frame, int(item.command)]
    return "\t".join(
        [*map(str, header), *map(number, params), degrees(lat), degrees(lon), number(alt, 2), "1"]
    )
