"""Tracks as GPX, or as the CSV that flight apps and log services export."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from math import nan
from typing import Any

import numpy as np

from cetsptw_core.errors import InputError
from cetsptw_core.model.log import HEIGHT, TIME, Log, Rows, rows
from cetsptw_core.read.columns import place_columns
from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.formats.delimited import delimited_table
from cetsptw_core.read.formats.markup import parse_xml
from cetsptw_core.read.headings import DURATIONS, LENGTHS, letters
from cetsptw_core.read.quantities import degrees, is_empty, quantity
from cetsptw_core.read.text import listed
from cetsptw_core.read.times import day_comes_first, localise, moment

_UNIT = "(m|meters|metres|ft|feet){0,2}"  # in the heading, and again in a row of units
_CLOCK = r"(gps|utc|local)?(datetime|timestamp|time)(utc|local|iso)?|utc|unix(time)?"
_ELAPSED = r"(t|time|timestamp|elapsed|flytime|flighttime|osdflytime)(s|sec|seconds?|ms|milliseconds?){0,2}"
_RELATIVE = (
    "(altrel|relalt|relativealt(itude)?|osdheight|"
    f"(alt|altitude|height)(above|from)(takeoff|home|launch)){_UNIT}"
)
_ANY_HEIGHT = f"(alt|altitude|height|ele|elevation)(a?msl)?{_UNIT}"
_CLIMB_M = 5.0
_SECONDS = DURATIONS | {"ms": 1e-3}


def gpx_log(text: str, name: str, zone: tzinfo | None) -> Log:
    points = list(parse_xml(text, name).iter("trkpt"))
    if not points:
        raise InputError(f"{name} has no track points. Give a GPX track of the flight, not a route or a KML.")
    places = [(point.get("lon"), point.get("lat")) for point in points]
    heights = _above_first(_numbers([point.findtext("ele") for point in points]))
    return _log(name, places, heights, _clock([point.findtext("time") for point in points], UTC), None)


def csv_log(text: str, name: str, zone: tzinfo | None) -> Log:
    table = delimited_table(re.sub(r"(?i)\bOSD\.(?=l(at|ong)itude)", "", text), name, {})
    placed = place_columns(table, {}, projected=False)
    if not {"lat", "lon"} <= set(placed):
        raise InputError(
            f"{name} has no latitude and longitude: its columns are {listed(table.columns)}. Add them."
        )

    def headed(pattern: str) -> list[str]:
        return [column for column in table.columns if re.fullmatch(pattern, letters(column))]

    def cells(column: str) -> list[Any]:
        return [row.cells[column] for row in table.rows]

    clocks = (_clock(cells(each), UTC if "utc" in letters(each) else zone) for each in headed(_CLOCK))
    clock = next((found for found in clocks if found is not None), None)
    counts = (
        _numbers(cells(each), _SECONDS, 1e-3 if re.search("m(s|illi.*)$", letters(each)) else 1)
        for each in headed(_ELAPSED)
    )
    elapsed = next((found for found in counts if np.isfinite(found).any()), None)
    heights = np.full(len(table.rows), nan)
    for column in (headed(_RELATIVE) or headed(_ANY_HEIGHT))[:1]:
        heights = _numbers(
            cells(column), LENGTHS, LENGTHS["ft"] if re.search("f(ee)?t$", letters(column)) else 1
        )
        heights = heights if headed(_RELATIVE) else _above_first(heights)
    places = list(zip(cells(placed["lon"].name), cells(placed["lat"].name), strict=True))
    shots = [
        [letters(str(cell)) in ("1", "true", "yes") for cell in cells(each)]
        for each in headed("is(taking)?photo")
    ]
    charges = [
        _numbers(cells(each)) for each in headed("(remain(ing)?power|battery)(percent|level|remaining)")
    ]
    return _log(
        name, places, heights, clock, elapsed, shots=next(iter(shots), None), charge=next(iter(charges), None)
    )


def _log(
    name: str,
    places: list[tuple[Any, Any]],
    heights: Rows,
    clock: Rows | None,
    elapsed: Rows | None,
    *,
    shots: list[bool] | None = None,
    charge: Rows | None = None,
) -> Log:
    notes = []
    if clock is not None and elapsed is not None and np.isfinite(elapsed).all():  # which counts more finely
        times = elapsed + np.nanmedian(clock - elapsed)
    elif clock is not None or elapsed is not None:
        times = _spread(clock if clock is not None else np.asarray(elapsed))
    else:
        times = np.arange(len(places), dtype=float)
        notes.append(f"{name} has no times, so its points are taken to be a second apart.")
    fixes = np.full((len(places), 5), nan)
    fixes[:, TIME], fixes[:, HEIGHT] = times, heights
    for fix, (lon, lat) in zip(fixes, places, strict=True):
        with suppress(BadValue):
            fix[1:3] = degrees(lon, "lon"), degrees(lat, "lat")
    if unread := int(np.isnan(fixes[:, :3]).any(axis=1).sum()):
        notes.append(f"{name}: {unread:,} of {len(fixes):,} points have no place or time that can be read.")
    return Log(
        name=name,
        has_clock=clock is not None,
        fixes=fixes,
        photos=fixes[np.diff(np.append(0, shots)) > 0] if shots else rows(),
        battery=rows(width=2) if charge is None else np.column_stack([times, charge])[charge >= 0],
        notes=tuple(notes),
    )


def _numbers(cells: list[Any], units: Mapping[str, float] | None = None, unit: float = 1.0) -> Rows:
    found = np.full(len(cells), nan)
    for index, cell in enumerate(cells):
        with suppress(BadValue):
            found[index] = nan if is_empty(cell) else quantity(cell, units or {}, unit)
    return found


def _clock(cells: list[Any], zone: tzinfo | None) -> Rows | None:
    """Seconds since 1970, if most cells are dates with times, or such counts."""
    counts = _numbers(cells[:1] + cells[-1:])
    for per_second in (1, 1e3, 1e6):
        if len(counts) and 1.3e9 < counts[0] / per_second < 7e9:
            return _numbers(cells) / per_second
    found, day_first = np.full(len(cells), nan), day_comes_first(cells)
    for index, cell in enumerate(cells if np.isnan(counts).all() else ()):
        with suppress(BadValue):
            if not is_empty(cell) and isinstance(when := moment(cell, day_first), datetime):
                found[index] = localise(when, zone).timestamp()
    return found if np.isfinite(found).sum() > len(cells) / 2 else None


def _spread(times: Rows) -> Rows:
    """Points that share a whole second are spread over it."""
    _, first, which, counts = np.unique(times, return_index=True, return_inverse=True, return_counts=True)
    share = np.clip((np.arange(len(times)) - first[which]) / counts[which], 0, 1)
    return times + share * bool((np.nan_to_num(times) % 1 == 0).all())


def _above_first(heights: Rows) -> Rows:
    """Unknown, unless the track begins with a climb, and so on the ground."""
    known = heights[np.isfinite(heights)]
    return heights - known[0] if len(known) and known.max() > known[0] + _CLIMB_M else heights * nan
