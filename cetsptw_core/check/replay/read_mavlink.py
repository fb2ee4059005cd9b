"""Reads the items of a QGroundControl .plan or a QGC WPL 110 file."""

import json
from typing import Any

from cetsptw_core.check.replay.autopilot import Item, run_items
from cetsptw_core.check.replay.flight import (
    Fence,
    ReplayedFlight,
    Unreadable,
    as_number,
    quoted,
    require_on_earth,
)

_ARDUPILOT, _PX4 = 3, 12
_FIXED_WINGS = (1, *range(19, 26))  # aeroplanes and VTOLs
_FIELDS = 12
_WAYPOINT = 16


def read_plan(text: str, flight: ReplayedFlight) -> None:
    try:
        root = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"its JSON is damaged ({error})") from error
    mission = _member(root, "mission", dict)
    firmware = mission.get("firmwareType")
    if mission.get("vehicleType") in _FIXED_WINGS:
        raise Unreadable("it is for a fixed wing, and the replay flies only multirotors")
    if firmware not in (_ARDUPILOT, _PX4):
        firmware = _ARDUPILOT if flight.mission.aircraft.firmware == "ardupilot" else _PX4
        flight.warnings.append(
            f"The file names no firmware, so it is flown as {'PX4' if firmware == _PX4 else 'ArduPilot'}."
        )
    home = _member(mission, "plannedHomePosition", list)
    if len(home) != 3:
        raise Unreadable("plannedHomePosition is not a latitude, a longitude and a height")
    items = [_plan_item(entry, f"item {n}") for n, entry in enumerate(_member(mission, "items", list), 1)]
    run_items(items, as_number(home[2] or 0, "the height of home"), flight, px4=firmware == _PX4)
    if "geoFence" in root:
        _read_fences(_member(root, "geoFence", dict), flight)


def read_waypoints(text: str, flight: ReplayedFlight) -> None:
    header, *lines = text.splitlines()
    if header.split() != ["QGC", "WPL", "110"]:
        raise Unreadable(f"its first line is {quoted(header)}, not 'QGC WPL 110'")
    items = [
        _row_item(line.split(), f"line {n}")
        for n, line in enumerate(lines, 2)
        if line.strip() and not line.startswith("#")
    ]
    if not items:
        raise Unreadable("it has no waypoints")
    home, *items = items
    if home.command != _WAYPOINT:
        flight.warnings.append(f"The first row (command {home.command}) is taken for home, and is not flown.")
    run_items(items, home.params[6], flight, px4=False)


def _member(parent: Any, key: str, kind: type) -> Any:
    value = parent.get(key) if isinstance(parent, dict) else None
    if not isinstance(value, kind):
        raise Unreadable(f"its {key!r} is missing or of the wrong kind")
    return value


def _plan_item(entry: Any, where: str) -> Item:
    if _member(entry, "type", str) != "SimpleItem":
        pattern = quoted(entry.get("complexItemType", entry["type"]))
        raise Unreadable(f"{where} is a pattern ({pattern}), and the replay follows only plain items")
    params = _member(entry, "params", list)
    if len(params) != 7:
        raise Unreadable(f"{where} has {len(params)} params, not 7")
    return Item(
        where,
        int(as_number(entry.get("command"), f"the command of {where}")),
        int(as_number(entry.get("frame"), f"the frame of {where}")),
        [0.0 if value is None else as_number(value, f"a param of {where}") for value in params],
        bool(entry.get("autoContinue", True)),
    )


def _row_item(fields: list[str], where: str) -> Item:
    if len(fields) != _FIELDS:
        raise Unreadable(f"{where} has {len(fields)} fields, not {_FIELDS}")
    values = [0.0 if text.lower() == "nan" else as_number(text, f"a field of {where}") for text in fields]
    # ArduPilot goes on to the next item whatever the last field says.
    return Item(where, int(values[3]), int(values[2]), values[4:11], continues=True)


def _read_fences(fence: dict[str, Any], flight: ReplayedFlight) -> None:
    for entry in _member(fence, "polygons", list) if "polygons" in fence else []:
        points = [_fence_point(pair) for pair in _member(entry, "polygon", list)]
        if len(points) < 3:
            raise Unreadable("a fence has fewer than 3 points")
        flight.fences.append(Fence(_member(entry, "inclusion", bool), points))
    for entry in _member(fence, "circles", list) if "circles" in fence else []:
        circle = _member(entry, "circle", dict)
        radius_m = as_number(circle.get("radius"), "a fence's radius")
        flight.fences.append(
            Fence(_member(entry, "inclusion", bool), [_fence_point(circle.get("center"))], radius_m)
        )


def _fence_point(pair: Any) -> tuple[float, float]:
    if not isinstance(pair, list) or len(pair) < 2:
        raise Unreadable("a fence point is not a latitude and a longitude")
    lat, lon = (as_number(value, "a fence point") for value in pair[:2])
    require_on_earth(lon, lat, "a fence point")
    return lon, lat
