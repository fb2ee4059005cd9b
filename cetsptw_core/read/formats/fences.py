"""Fences: the .poly of Mission Planner or Osmosis, and the geofence of QGroundControl's .plan."""

import re
from typing import Any

import shapely
from shapely.errors import ShapelyError

from cetsptw_core.errors import InputError
from cetsptw_core.read.table import Row, Table, feature_table

_BROKEN = "is not three or more points of latitude and longitude, or a circle. Draw it again"


def poly_table(text: str, source: str, name: str) -> Table:
    if re.search(r"^END\s*\Z", text, re.MULTILINE):
        return _osmosis_table(text, source)
    corners = []
    for number, line in enumerate(text.splitlines(), 1):
        if words := re.findall(r"[^\s,;]+", line.partition("#")[0]):
            try:
                lat, lon = map(float, words)
            except ValueError:
                raise InputError(
                    f"{source}, line {number}: a .poly file of Mission Planner has a latitude and "
                    "a longitude "
                    "on each line. Correct it, or save the outline as GeoJSON."
                ) from None
            corners.append((lon, lat))
    if len(set(corners)) < 3:
        raise InputError(f"{source} has fewer than three corners. Draw it again.")
    return feature_table(source, [Row("the polygon", {"name": name}, shapely.Polygon(corners))])


def _osmosis_table(text: str, source: str) -> Table:
    """A name, then rings of longitude and latitude that each end in END. One whose name has a ! is a hole."""
    name, _, body = text.strip().partition("\n")
    area = shapely.Polygon()
    try:
        for ring in filter(str.strip, re.split(r"^\s*END\s*$", body, flags=re.MULTILINE)):
            title, *lines = ring.strip().splitlines()
            shape = shapely.Polygon([tuple(map(float, line.split())) for line in lines if line.strip()])
            area = (area.difference if title.startswith("!") else area.union)(shapely.make_valid(shape))
    except (ValueError, ShapelyError):
        raise InputError(f"{source} has a ring that is not longitudes and latitudes. Correct it.") from None
    return feature_table(source, [Row("the polygon", {"name": name.strip()}, area)])


def plan_fence_table(document: dict[str, Any], source: str) -> Table:
    """Each row says whether it is an `inclusion`, to be stayed inside."""
    fence = document.get("geoFence")
    fence = fence if isinstance(fence, dict) else {}
    if fence.get("polygon"):  # version 1 has a single one
        fence = {"polygons": [{"polygon": fence["polygon"], "inclusion": True}]}
    entries = [
        entry
        for kind in ("polygons", "circles")
        if isinstance(fence.get(kind), list)
        for entry in fence[kind]
    ]
    return feature_table(source, [_fence_row(number, entry) for number, entry in enumerate(entries, 1)])


def _fence_row(number: int, entry: Any) -> Row:
    place = f"fence {number}"
    try:
        cells = {"name": place.capitalize(), "inclusion": {True: True, False: False}[entry["inclusion"]]}
        if "circle" not in entry:
            return Row(place, cells, shapely.Polygon([(lon, lat) for lat, lon, *_ in entry["polygon"]]))
        lat, lon, *_ = entry["circle"]["center"]
        return Row(place, cells | {"radius": entry["circle"]["radius"]}, shapely.Point(lon, lat))
    except (LookupError, TypeError, ValueError, OverflowError, ShapelyError):
        return Row(place, {}, fault=_BROKEN)
