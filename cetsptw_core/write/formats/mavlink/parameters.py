"""What a mission needs set in the autopilot, in the firmware's own names and units, and nothing else."""

import math
from typing import NamedTuple

from cetsptw_core.model import Mission, Sortie
from cetsptw_core.motion import arducopter, px4
from cetsptw_core.motion.firmwares import firmware_of
from cetsptw_core.write.formats.mavlink.items import Command, Item
from cetsptw_core.write.steps.failsafe import return_height_m
from cetsptw_core.write.steps.text import number

_INT8, _INT32, _FLOAT = 2, 6, 9  # MAV_PARAM_TYPE. QGroundControl skips a row of the wrong type
_POLYGONS_ONLY = 4  # the default would also arm a circle and a ceiling that the plan knows nothing of
_BY_DISTANCE = 4  # on command, which also takes single photos
_HOLD = 2  # a return would fly straight, perhaps through another zone
_PX4_TOP_MS, _PX4_UP_MS, _PX4_DOWN_MS = 12.0, 3.0, 1.5  # its default limits, which hold in manual flight too
_HEADING = "# CETSP-TW Flight Planner: load this before the mission file of the same name."


class Parameter(NamedTuple):
    name: str
    value: float
    kind: int = _FLOAT


def parameters(
    mission: Mission, sortie: Sortie, firmware: str, items: list[Item], *, fenced: bool
) -> list[Parameter]:
    aircraft, home_m = mission.aircraft, return_height_m(sortie)
    radius_m = firmware_of(aircraft, firmware).radius_m
    # An aircraft that states no acceleration of its own keeps its tuning.
    tuned = aircraft.agility != 1
    # By default both return lower when they are near home, where there may be as much to clear.
    climbs = (
        bool(mission.settings.terrain_files or mission.structures())
        and home_m > min(w.alt_rel_m for w in sortie.waypoints[1:-1]) + 1
    )
    if firmware == "ardupilot":
        return [
            Parameter("WPNAV_SPEED_UP", round(100 * aircraft.climb_ms)),
            Parameter("WPNAV_SPEED_DN", round(100 * aircraft.descent_ms)),
            Parameter("WPNAV_RADIUS", round(100 * radius_m)),
            *[Parameter("WPNAV_ACCEL", round(100 * arducopter.ACCELERATION_MS2 * aircraft.agility))] * tuned,
            Parameter("RTL_ALT", 100 * home_m, _INT32),
            *[Parameter("RTL_CONE_SLOPE", 0)] * climbs,
            *[Parameter("FENCE_TYPE", _POLYGONS_ONLY, _INT8), Parameter("FENCE_ENABLE", 1, _INT8)] * fenced,
        ]
    fastest_ms = max(item.params[1] or 0.0 for item in items if item.command == Command.CHANGE_SPEED)
    top_ms = aircraft.max_speed_ms if aircraft.firmware == "px4" else _PX4_TOP_MS
    return [
        Parameter("MPC_Z_V_AUTO_UP", aircraft.climb_ms),
        Parameter("MPC_Z_V_AUTO_DN", aircraft.descent_ms),
        *[Parameter("MPC_Z_VEL_MAX_UP", aircraft.climb_ms)] * (aircraft.climb_ms > _PX4_UP_MS),
        *[Parameter("MPC_Z_VEL_MAX_DN", aircraft.descent_ms)] * (aircraft.descent_ms > _PX4_DOWN_MS),
        Parameter("MPC_XY_VEL_MAX", max(top_ms, math.ceil(fastest_ms))),
        Parameter("NAV_ACC_RAD", radius_m),
        *[Parameter("MPC_ACC_HOR", round(px4.ACCELERATION_MS2 * aircraft.agility, 2))] * tuned,
        Parameter("RTL_RETURN_ALT", home_m),
        *[Parameter("RTL_CONE_ANG", 0, _INT32)] * climbs,
        *[Parameter("GF_ACTION", _HOLD, _INT32)] * fenced,
        *[Parameter("TRIG_MODE", _BY_DISTANCE, _INT32)] * mission.does("map"),
    ]


def for_mission_planner(values: list[Parameter]) -> bytes:
    return "\n".join([_HEADING, *(f"{name},{number(value)}" for name, value, _ in values), ""]).encode()


def for_qgroundcontrol(values: list[Parameter]) -> bytes:
    rows = (f"1\t1\t{name}\t{number(value)}\t{kind}" for name, value, kind in values)
    return "\n".join([_HEADING, "# Vehicle-Id Component-Id Name Value Type", *rows, ""]).encode()
