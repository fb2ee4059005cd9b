"""OpenAir airspace files.

The maintained parser, aerofiles, has no wheel for the engine to install, and skips a record that it cannot
read. Here every line that shapes an airspace is understood, or its record is a fault.
"""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from cetsptw_core.geo.plane import GEOD, distances
from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.headings import LENGTHS
from cetsptw_core.read.quantities import degrees, number
from cetsptw_core.read.table import Row, Table, check_size, feature_table
from cetsptw_core.read.text import shown

_COMMAND = re.compile(r"\s*([A-Za-z]{1,2})(?:\s+(.*))?")
_PLACE = re.compile(r"([\d:. ]+[NS])[ ,]*([\d:. ]+[EW])", re.IGNORECASE)
_CELLS = {"AC": "class", "AY": "kind", "AN": "name", "AI": "identifier", "AL": "floor", "AH": "ceiling"}
_ONLY_INFORMATION = {"FIR", "UIR", "FIS", "FIS_SECTOR", "ACCSEC"}  # who is to be talked to, not where to fly
_ARC_ERROR_M = 0.25
_EDGE_STEP_M = 2_000.0
_GREATEST_NM = 2_000

Place = tuple[float, float]


@dataclass
class _Record:
    line: int
    cells: dict[str, Any] = field(default_factory=lambda: {"floor": None, "ceiling": None})
    outline: list[Place] = field(default_factory=list)
    airway: list[Place] = field(default_factory=list)
    circles: list[tuple[Place, float]] = field(default_factory=list)
    clockwise: bool = True
    width_m: float | None = None
    fault: str | None = None


def openair_table(text: str, source: str) -> Table:
    records: list[_Record] = []
    record, centre = None, None
    for line, whole in enumerate(text.splitlines(), 1):
        if not (said := whole.partition("*")[0].strip(" \t\x1a")):
            continue
        found = _COMMAND.fullmatch(said)
        command, value = (found[1].upper(), (found[2] or "").strip()) if found else ("", said)
        if command in ("TO", "TC"):  # a drawing of terrain
            record = None
        elif command == "AC" or (record is None and command[:1] == "A"):
            records.append(record := _Record(line))
            check_size(source, len(records))
        if record:
            try:
                centre = _obey(record, command, value, centre)
            except BadValue as fault:
                record.fault = record.fault or f"at line {line}, {fault}"
    return feature_table(source, [row for record in records for row in _rows(record)])


def _obey(record: _Record, command: str, value: str, centre: Place | None) -> Place | None:
    """Returns the centre of the arcs that follow."""
    name, _, setting = (part.strip().upper() for part in value.partition("="))
    if command in _CELLS:
        record.cells[_CELLS[command]] = _level(value) if command in ("AL", "AH") else value
    elif command == "AA":
        start, _, end = (part.strip() for part in value.upper().replace("NONE", "").partition("/"))
        record.cells.setdefault("periods", []).append({"startDateTime": start, "endDateTime": end})
    elif command == "V" and name == "X":
        return _place(setting)
    elif command == "V" and name == "D" and setting in ("+", "-"):
        record.clockwise = setting == "+"
    elif command == "V" and name == "W":
        record.width_m = _miles(setting)
    elif command in ("DP", "DY"):
        (record.outline if command == "DP" else record.airway).append(_place(value))
    elif command in ("DC", "DA", "DB"):
        if centre is None:
            raise BadValue("an arc has no centre. Put V X= before it")
        if command == "DC":
            record.circles.append((centre, _miles(value)))
        else:
            record.outline += _arc(centre, *_arc_ends(command, value, centre), record.clockwise)
    elif not (command[:1] in ("A", "S") or (command, name) == ("V", "Z")):  # those are labels and colours
        raise BadValue(
            f"{shown(f'{command} {value}'.strip())} is not OpenAir. Correct it, or begin it with *"
        )
    return centre


def _level(value: str) -> str:
    """Feet are meant where no unit is named."""
    return re.sub(r"^([\d.]+) *(?=$|A?MSL|AGL|A?SFC|GND|ALT|STD)", r"\1 ft ", value.upper())


def _miles(value: str) -> float:
    if (
        not 0
        < (miles := number(float(value) if re.fullmatch(r"\s*\d+\.\d+\s*", value) else value))
        < _GREATEST_NM
    ):
        raise BadValue(f"{shown(value)} is no radius or width in nautical miles. Correct it")
    return miles * LENGTHS["nm"]


def _place(value: str) -> Place:
    if not (found := _PLACE.fullmatch(value.strip())):
        raise BadValue(f"{shown(value)} is not a place. Write it as 53:47:06N 008:21:41E")
    lon, lat = _degrees(found[2], "lon"), _degrees(found[1], "lat")
    if abs(lat) > 90 or abs(lon) > 180:
        raise BadValue(f"{shown(value)} is not on Earth. Correct it")
    return lon, lat


def _degrees(text: str, axis: str) -> float:
    """Published files round 59.6 seconds up to 60."""
    return degrees(re.sub(r":60(\.0*)?(?= *[A-Za-z])", ":59.99999", text.strip()), axis)


def _arc_ends(command: str, value: str, centre: Place) -> tuple[Place, Place]:
    """The bearing and the distance of each end."""
    if command == "DA" and len(parts := value.split(",")) == 3:
        return (number(parts[1]), _miles(parts[0])), (number(parts[2]), _miles(parts[0]))
    if command == "DB" and len(ends := [found[0] for found in _PLACE.finditer(value)]) == 2:
        first, last = (GEOD.inv(*centre, *_place(end))[::2] for end in ends)
        return first, last
    raise BadValue(f"{shown(value)} is not an arc. Give DA a radius and two bearings, or DB two places")


def _arc(centre: Place, first: Place, last: Place, clockwise: bool) -> list[Place]:
    way = 1 if clockwise else -1
    sweep = way * (way * (last[0] - first[0]) % 360 or 360)
    count = 2 + math.ceil(math.radians(abs(sweep)) * math.sqrt(max(first[1], last[1]) / (8 * _ARC_ERROR_M)))
    bearings, metres = np.linspace(first[0], first[0] + sweep, count), np.linspace(first[1], last[1], count)
    return list(
        zip(
            *GEOD.fwd(np.full(count, centre[0]), np.full(count, centre[1]), bearings, metres)[:2], strict=True
        )
    )


def _rows(record: _Record) -> list[Row]:
    place, cells = f"airspace at line {record.line}", record.cells
    if {str(cells.get(name)).upper() for name in ("class", "kind")} & _ONLY_INFORMATION:
        cells["restriction"] = "NO_RESTRICTION"
    rows = [
        Row(place, cells | {"radius": radius}, shapely.Point(centre)) for centre, radius in record.circles
    ]
    if len(set(record.outline)) > 2:
        # An edge may mean a geodesic or a parallel, so the airspace is taken to hold both.
        readings = dict.fromkeys([tuple(record.outline), _geodesic(record.outline)])
        rows.append(
            Row(place, cells, shapely.GeometryCollection([shapely.Polygon(each) for each in readings]))
        )
    if len(record.airway) > 1 and record.width_m:
        rows.append(Row(place, cells | {"radius": record.width_m / 2}, shapely.LineString(record.airway)))
    if record.fault or not rows or 0 < len(set(record.outline)) < 3 or (record.airway and not record.width_m):
        return [Row(place, cells, fault=record.fault or "has no whole outline. Correct or remove it")]
    return rows


def _geodesic(outline: list[Place]) -> tuple[Place, ...]:
    places: list[Place] = []
    lengths = distances(outline, np.roll(outline, -1, axis=0))
    for (a, b), metres in zip(pairwise([*outline, outline[0]]), lengths, strict=True):
        places += [a, *(GEOD.npts(*a, *b, int(metres // _EDGE_STEP_M)) if metres > _EDGE_STEP_M else [])]
    return tuple(places)
