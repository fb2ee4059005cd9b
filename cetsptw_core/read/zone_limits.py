"""A zone's floor, ceiling, periods and type, as published. What is not understood limits nothing."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from dateutil.parser import isoparse, isoparser

from cetsptw_core.model.site import Level, Period
from cetsptw_core.read.headings import LENGTHS, letters
from cetsptw_core.read.quantities import is_empty
from cetsptw_core.read.table import Table
from cetsptw_core.store.zones import DAYS

_LEVEL = re.compile(
    r"(?:(-?\d+(?:\.\d+)?) ?(ft|feet|f|m|meters?|metres?|fl)\b|fl ?(\d+)(?: fl| ft| m)?) ?([a-z0-9 ]*)"
)
_REFERENCES: dict[str, Any] = {
    name: reference
    for reference, names in {
        "AGL": "agl gnd sfc asfc agnd hei",
        "AMSL": "amsl msl asl alt",
        "WGS84": "wgs84 w84",
        "STD": "std",
    }.items()
    for name in names.split()
}
_SUN_EVENTS = ("BMCT", "SR", "SS", "EECT")
_ANY_ZONE = timedelta(hours=14)
_FAA_MARKS = re.compile(r"apt\d(faaid|icao|name|laanc)|mapeff|arptcount")


class ZoneLimits:
    """Reads the rows of one table. `doubtful` counts those that say something that was not understood."""

    def __init__(self, table: Table) -> None:
        self._columns = {letters(column): column for column in reversed(table.columns)}
        self.is_facility_map = "ceiling" in self._columns and any(map(_FAA_MARKS.fullmatch, self._columns))
        self.doubtful = 0

    def of(self, cells: Mapping[str, Any]) -> dict[str, Any]:
        """Arguments for a `Zone`."""
        kinds = (letters(str(self.cell(cells, name))) for name in ("restriction", "type"))
        stated = self.cell(cells, "restriction")
        found: dict[str, Any] = {
            "restricts": "norestriction" not in ([letters(str(stated))] if stated else kinds)
        }
        understood = True
        for name, read in (("floor", self._floor), ("ceiling", self._ceiling), ("periods", self._periods)):
            try:
                found[name] = read(cells)
            except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
                understood = False
        floor, ceiling = found.get("floor"), found.get("ceiling")
        if floor and ceiling and floor.reference == ceiling.reference and floor.metres >= ceiling.metres:
            found["floor"], found["ceiling"], understood = None, None, False
        self.doubtful += not understood
        return found

    def cell(self, cells: Mapping[str, Any], *names: str) -> Any:
        values = (cells[self._columns[name]] for name in names if name in self._columns)
        return next((value for value in values if not is_empty(value)), None)

    def _floor(self, cells: Mapping[str, Any]) -> Level | None:
        if self.is_facility_map:  # what is restricted lies above a cell's ceiling
            return _level(f"{self.cell(cells, 'ceiling')} {self.cell(cells, 'unit') or 'ft'} agl", "AGL")
        return self._level(cells, "floor", "lower", "AMSL")

    def _ceiling(self, cells: Mapping[str, Any]) -> Level | None:
        if self.is_facility_map:
            return None
        ceiling = self._level(cells, "ceiling", "upper", "AGL")
        if ceiling and self._columns.keys().isdisjoint(("floor", "lower", "lowerlimit", "lowerval")):
            raise ValueError("alone, it may be the height that one may fly up to")
        return ceiling

    def _level(self, cells: Mapping[str, Any], word: str, end: str, safer: str) -> Level | None:
        """With no reference, the one is taken that makes the zone the larger."""
        value = self.cell(cells, f"{end}limit", end, f"{end}val", word)
        if value is None:
            return None
        unit = self.cell(cells, f"{end}uom", f"{end}unit", "uomdimensions", "uom", "unit")
        reference = self.cell(cells, f"{end}verticalreference", f"{end}reference", f"{end}ref", f"{end}code")
        own_unit = isinstance(value, str) and re.search("[a-zA-Z]", value)
        return _level(
            " ".join(
                str(part) for part in (value, None if own_unit else unit, reference) if part is not None
            ),
            safer,
        )

    def _periods(self, cells: Mapping[str, Any]) -> tuple[Period, ...]:
        given = self.cell(cells, "periods", "limitedapplicability", "applicability")
        if given is None:
            start = self.cell(cells, "startdatetime", "validfrom")
            end = self.cell(cells, "enddatetime", "validto", "validuntil")
            given = {"startDateTime": start, "endDateTime": end, "permanent": self.cell(cells, "permanent")}
        given = _listed(json.loads(given) if isinstance(given, str) else given)
        periods = [period for entry in given for period in _periods(entry)]
        return () if Period() in periods else tuple(periods)


def _level(text: str, safer: Any) -> Level | None:
    text = " ".join(text.lower().split())
    if re.match(r"gnd|sfc|surface|ground|unl|-999|0(\.0+)?( (m|ft|feet))?( (agl|sfc|gnd))?$", text):
        return None
    found = _LEVEL.fullmatch(re.sub(r"(?<=\d)(ft|f|m)(?=a?msl|agl|a?sfc|gnd)", r"\1 ", text))
    if not found:
        raise ValueError(text)
    if found[3] or found[2] == "fl":
        return Level(float(found[3] or found[1]) * 100 * LENGTHS["ft"], "STD")
    metres = float(found[1]) * LENGTHS["ft" if found[2] == "f" else found[2]]
    return Level(metres, _REFERENCES[found[4]] if found[4] else safer)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _periods(entry: Mapping[str, Any]) -> list[Period]:
    if set(entry) - {"permanent", "startDateTime", "endDateTime", "schedule", "dailyPeriod"}:
        raise ValueError("it may widen the period")
    if str(entry.get("permanent")).upper() in ("YES", "TRUE"):
        return [Period()]
    start, end = _instant(entry.get("startDateTime"), -1), _instant(entry.get("endDateTime"), 1)
    if start and end and end < start:
        raise ValueError("it ends before it starts")
    periods = []
    for spell in _listed(entry.get("schedule") or entry.get("dailyPeriod")):
        names = {name.upper()[:3] for name in _listed(spell["day"])}
        days = tuple(range(7) if "ANY" in names or not names else sorted(map(DAYS.index, names)))
        periods.append(Period(start, end, days, _time_of_day(spell, "start"), _time_of_day(spell, "end")))
    return periods or [Period(start, end)]


def _instant(value: Any, outward: int) -> datetime | None:
    """One with no zone, or no time, is moved outward as far as it could lie."""
    if is_empty(value):
        return None
    text = value.isoformat() if isinstance(value, date) else value.strip()
    if not re.match(r"\d{4}-\d\d-\d\d", text):
        raise ValueError(text)
    if not 1900 < int(text[:4]) < 9000:  # a stand-in for no limit
        return None
    found = isoparse(text)
    if found.tzinfo:
        return found.astimezone(UTC)
    return found.replace(tzinfo=UTC) + outward * _ANY_ZONE + timedelta(days=len(text) == 10 and outward > 0)


def _time_of_day(spell: Mapping[str, Any], end: str) -> Any:
    if event := spell.get(f"{end}Event"):
        return _SUN_EVENTS[_SUN_EVENTS.index(event)]
    found: time | None = isoparser().parse_isotime(spell[f"{end}Time"]) if spell.get(f"{end}Time") else None
    return time.fromisoformat(found.isoformat()) if found and found.tzinfo else None
