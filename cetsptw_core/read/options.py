"""Settings and places, typed or as text from a flag or a settings table."""

import difflib
import os
import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta, tzinfo
from typing import Any

from cetsptw_core.errors import InputError
from cetsptw_core.model import Position
from cetsptw_core.model.camera import Overlap
from cetsptw_core.model.settings import (
    DECLARATIONS,
    DOWNLOAD,
    FLAT,
    Declaration,
    Settings,
    Wind,
    flag,
    several,
)
from cetsptw_core.read.columns import Column
from cetsptw_core.read.faults import BadValue, refused_as
from cetsptw_core.read.headings import DURATIONS, LENGTHS
from cetsptw_core.read.quantities import SPEEDS, bearing, cell_text, duration, lat_lon, quantity
from cetsptw_core.read.text import shown
from cetsptw_core.read.times import localise, moment, zone_named
from cetsptw_core.read.windows import instant, window_end

_SWITCHES = dict.fromkeys(("true", "yes", "y", "on", "1", "1.0"), True)
_SWITCHES |= dict.fromkeys(("false", "no", "n", "off", "0", "0.0"), False)
START_IS_NOW = "No start was given, so it is now"  # begins a note; a batch looks for it


def parse_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Typed and checked values. Times are finished by `with_times`, as they need each other."""
    parsed = {}
    for name, value in given.items():
        if name not in DECLARATIONS:
            raise InputError(f"There is no setting {shown(name)}. {nearest_setting(name)}.")
        if value is not None and value not in ("", (), []):
            with refused_as(flag(name)):
                parsed[name] = parse_setting(name, value)
    Settings(**{name: value for name, value in parsed.items() if DECLARATIONS[name].kind != "time"})
    return parsed


def nearest_setting(name: str) -> str:
    close = difflib.get_close_matches(name[:50], DECLARATIONS, 1)
    return f"Correct it, perhaps to {close[0]}" if close else f"Use one of {', '.join(DECLARATIONS)}"


def parse_setting(name: str, value: Any) -> Any:
    declared = DECLARATIONS[name]
    match declared.kind:
        case "number":
            return _measure(declared, value)
        case "integer":
            count = quantity(value, {})
            return int(count) if count.is_integer() else count
        case "switch":
            if (switch := _SWITCHES.get(cell_text(value).lower())) is None:
                raise BadValue(f"{shown(value)} is neither true nor false. Give one of those")
            return switch
        case "choice":
            return cell_text(value).lower()
        case "wind":
            return _wind(value)
        case "overlap":
            return _overlap(value)
        case "time":
            return _time(name, value)
    if declared.repeats and isinstance(value, tuple | list):
        return tuple(part for each in value for part in several(parse_setting(name, each)))
    if name == "pads":
        parts = filter(str.strip, value.split(";")) if isinstance(value, str) else [value]
        return tuple(f"{place.lat:.8f},{place.lon:.8f}" for place in map(parse_position, parts))
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value).strip()
    if name == "timezone":
        zone_named(text)
    if name == "dem" and isinstance(value, str) and text.lower() in (FLAT, DOWNLOAD):
        return text.lower()
    return text


def start_and_zone(settings: Mapping[str, Any]) -> tuple[datetime | None, tzinfo | None]:
    """The start, if one was given, and the zone of times that name none."""
    zone = zone_named(settings["timezone"]) if "timezone" in settings else None
    if "start" not in settings:
        return None, zone
    with refused_as("--start"):
        start = (
            now(zone)
            if settings["start"] == "now"
            else instant(settings["start"], closing=False, start=None, zone=zone)
        )
    assert start is not None
    return (start.astimezone(zone), zone) if zone else (start, start.tzinfo)


def with_times(
    settings: Mapping[str, Any], start: datetime, *, start_given: bool, zone: tzinfo | None
) -> Settings:
    land_by = settings.get("land_by")
    with refused_as("--land-by"):
        known = start if start_given or isinstance(land_by, float) else None
        latest = instant(land_by, closing=True, start=known, zone=zone)
        if latest and latest <= start and isinstance(land_by, time):
            latest = localise(latest.replace(tzinfo=None) + timedelta(days=1), latest.tzinfo)
            if latest - start > timedelta(hours=12):
                raise BadValue(f"{land_by} is before the start. Correct it, or give its date")
        if latest and latest.timestamp() <= start.timestamp():
            raise BadValue(f"{latest} is not after the start, {start}. Correct one of them")
    return Settings(**{**settings, "start": start, "land_by": latest and latest.astimezone(start.tzinfo)})


def now(zone: tzinfo | None) -> datetime:
    """The next whole minute."""
    return (
        (datetime.now().astimezone() + timedelta(minutes=1)).replace(second=0, microsecond=0).astimezone(zone)
    )


def parse_position(value: object) -> Position:
    """A place from a Position or from "LAT,LON"."""
    if isinstance(value, Position):
        return value
    if not isinstance(value, str):
        raise BadValue(f"{shown(value)} does not say which is latitude. Give 'LAT,LON' or a Position")
    lat, lon = lat_lon(value)
    if abs(lat) > 90 or abs(lon) > 180:
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        cause = "has latitude and longitude swapped" if swapped else "is not in degrees"
        raise BadValue(f"{shown(value)} {cause}. Give LAT,LON, such as 60.1699,24.9384")
    return Position(lon=lon, lat=lat)


def _measure(declared: Declaration, value: Any) -> float:
    if declared.unit in ("s", "min"):
        size = DURATIONS[declared.unit]
        try:
            return quantity(value, {})  # untouched by rounding, when it is in the flag's own unit
        except BadValue:
            return duration(value, size) / size
    if declared.unit == "deg":
        return quantity(value.removesuffix("°") if isinstance(value, str) else value, {"deg": 1.0})
    if declared.unit == "%":
        return quantity(value.removesuffix("%") if isinstance(value, str) else value, {})
    if declared.unit == "km/h":
        return round(quantity(value, {unit: 3.6 * size for unit, size in SPEEDS.items()}), 6)
    if declared.unit == "cm":
        text = re.sub(r" ?/ ?(px|pixel)$", "", value.strip()) if isinstance(value, str) else value
        return quantity(text, {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54})
    return quantity(value, SPEEDS if declared.unit == "m/s" else LENGTHS)


def _overlap(value: Any) -> Overlap:
    parts = (
        value if isinstance(value, tuple | list) else re.split(r"[,;/]", cell_text(value).replace("%", ""))
    )
    if len(parts) != 2:
        raise BadValue(f"{shown(value)} is not a forward and a side overlap. Write it as 75,70")
    return Overlap(*(quantity(part, {}) for part in parts))


def _wind(value: Any) -> Wind:
    parts = (
        list(value)
        if isinstance(value, tuple | list)
        else cell_text(value).split(";" if ";" in str(value) else ",")
    )
    if len(parts) != 2:
        raise BadValue(f"{shown(value)} is not a speed and a bearing. Write it as 5,270")
    return Wind(quantity(parts[0], SPEEDS), bearing(parts[1]))


def _time(name: str, value: Any) -> Any:
    if name != "start":
        return window_end(value, Column(name), day_first=None, decimal_comma=False)
    if isinstance(value, str) and value.strip().lower() == "now":
        return "now"
    if isinstance(start := moment(value), time):
        raise BadValue(f"{shown(value)} has no date. Write it as 2027-05-04T09:00+02:00")
    return start
