"""Other planners' mission files as targets, so that an existing mission can be shortened."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import distances
from cetsptw_core.read.formats.markup import kml_geometry
from cetsptw_core.read.table import Row, Table, check_size, feature_table

_PLACES = (16, 17, 18, 19, 31, 82)  # MAVLink's waypoints and loiters
_HOLDS, _DELAYS, _PHOTOS, _TRIGGERS = (16, 19, 82), (93, 112), (203, 2000), 206
_ABOVE_HOME, _ABOVE_GROUND = (3, 6), (10, 11)  # frames
_SAME_PLACE_M = 1.0
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, OverflowError, ShapelyError)


@dataclass
class _Flight:
    source: str
    home: tuple[float, float] | None = None
    rows: list[Row] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)
    has_triggers: bool = False

    def add(self, place: str, geometry: Any, height: float | None, **cells: Any) -> None:
        check_size(self.source, len(self.rows))
        if not self.rows or geometry != self.rows[-1].geometry:  # a hold may be written as a second waypoint
            self.rows.append(Row(place, {"name": place.capitalize(), **cells}, geometry))
        self.heights += [] if height is None else [float(height)]

    def at_the_last(self, name: str, value: Any) -> None:
        if self.rows and isinstance(cells := self.rows[-1].cells, dict):
            cells[name] = value if isinstance(value, str) else cells.get(name, 0) + value

    def take(self, number: int, frame: int, command: int, params: list[float]) -> None:
        first, _, third, _, lat, lon, height = params
        if command in _PLACES and (lat or lon):
            is_known = frame in (*_ABOVE_HOME, *_ABOVE_GROUND)
            self.add(f"waypoint {number}", shapely.Point(lon, lat), height if is_known else None)
        if command in (*_HOLDS, *_DELAYS) and first >= 0.1:  # a shorter one only makes the aircraft stop
            self.at_the_last("service_s", first)
        elif command in _PHOTOS and (command != 2000 or third == 1):
            self.at_the_last("action", "photo")
        self.has_triggers |= (command == _TRIGGERS and first > 0) or (command == 2000 and third != 1)

    def tables(self) -> dict[str, Table]:
        def is_over_home(row: Row) -> bool:
            place = shapely.get_coordinates(row.geometry)
            return bool(
                self.home
                and len(place) == 1
                and "action" not in row.cells
                and distances(self.home, place) < _SAME_PLACE_M
            )

        rows = [row for row in self.rows if not is_over_home(row)]
        targets = feature_table(self.source, rows)
        targets.notes.append(
            f"{self.source} is a mission file. Its waypoints are taken as targets, with their holds and "
            f"photos{', but for those over home' * (len(rows) < len(self.rows))}. Their order, heights and "
            "speeds are not kept: if any only steered round something, give that as --no-fly or --obstacles."
        )
        if self.has_triggers:
            targets.notes.append(
                "Its photos by distance or time are not kept. Give the area, with --action map."
            )
        tables = {"targets": targets}
        if self.home:
            tables["home"] = feature_table(self.source, [Row("home", {}, shapely.Point(self.home))])
        if max(self.heights, default=0) >= 2:
            highest = {"key": "altitude", "value": max(self.heights)}
            tables["settings"] = Table(self.source, list(highest), [Row("its highest waypoint", highest)])
            targets.notes.append(
                f"Unless --altitude is given, it is the file's highest, {max(self.heights):g} m."
            )
        for table in tables.values():
            table.is_flight = True
        return tables


def plan_tables(document: dict[str, Any], source: str) -> dict[str, Table]:
    """QGroundControl's .plan. A survey is its area, and a corridor scan its line."""
    flight, number = _Flight(source), 0
    try:
        mission = document.get("mission") or {}
        if any((home := mission.get("plannedHomePosition") or [0, 0])[:2]):
            flight.home = float(home[1]), float(home[0])
        for number, item in enumerate(mission.get("items", []), 1):
            if item["type"] == "SimpleItem":
                params = [*item["params"], *item.get("coordinate", [])]
                flight.take(number, item["frame"], item["command"], [float(each or 0) for each in params])
            elif "polygon" in item or "polyline" in item:
                corners = [(lon, lat) for lat, lon, *_ in item.get("polygon") or item["polyline"]]
                shape = shapely.Polygon(corners) if "polygon" in item else shapely.LineString(corners)
                is_map = "TransectStyleComplexItem" in item
                height = (
                    item["TransectStyleComplexItem"]["CameraCalc"]["DistanceToSurface"] if is_map else None
                )
                cells = {"action": "map" if is_map else None, "width_m": item.get("CorridorWidth")}
                flight.add(f"survey {number}", shape if is_map else shape.exterior, height, **cells)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{source}: item {number} is damaged. Save the plan again from QGroundControl."
        ) from None
    return flight.tables()


def waypoints_tables(text: str, source: str) -> dict[str, Table]:
    """Mission Planner's .waypoints, whose first item is home."""
    flight = _Flight(source)
    for line, said in enumerate(text.strip().splitlines()[1:], 2):
        if not said.strip() or said.lstrip().startswith("#"):
            continue
        try:
            number, _, frame, command, *params, _ = map(float, re.split(r"\s+|,", said.strip()))
            if number == 0 and command == 16 and frame == 0:
                flight.home = (params[5], params[4]) if any(params[4:6]) else None
            else:
                flight.take(int(number), int(frame), int(command), params)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{source}, line {line}: it is not twelve numbers. Save the mission again."
            ) from None
    return flight.tables()


def dji_tables(root: Element, source: str) -> dict[str, Table]:
    """DJI's WPML: the waypoints, or the area of a mapping template."""
    flight = _Flight(source)
    for number, mark in enumerate(root.iter("Placemark"), 1):
        try:
            geometry = kml_geometry(mark)
            is_point = shapely.get_type_id(geometry) == 0
            height = (
                mark.findtext("executeHeight") or mark.findtext("height") or root.findtext(".//globalHeight")
            )
            is_known = (root.findtext(".//executeHeightMode") or root.findtext(".//heightMode")) not in (
                "WGS84",
                "EGM96",
            )
            cells = {} if is_point else {"action": "map"}
            flight.add(
                f"{'waypoint' if is_point else 'survey'} {number}",
                geometry,
                float(height) if height and is_known else None,
                **cells,
            )
            for action in mark.iter("action"):
                kind = action.findtext("actionActuatorFunc")
                if kind == "hover":
                    flight.at_the_last("service_s", float(action.findtext(".//hoverTime") or 0))
                elif kind in ("takePhoto", "orientedShoot", "accurateShoot"):
                    flight.at_the_last("action", "photo")
            flight.has_triggers |= any(
                "multiple" in (each.text or "") for each in mark.iter("actionTriggerType")
            )
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(f"{source}: waypoint {number} is damaged. Export the mission again.") from None
    return flight.tables()
