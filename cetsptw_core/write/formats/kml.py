"""KML for Google Earth and its time slider. It is for viewing: no aircraft flies it."""

from html import escape
from xml.etree.ElementTree import Element

import shapely
from shapely import Geometry

from cetsptw_core.geo.plane import GEOD
from cetsptw_core.model import Plan, Sortie, Target, Visit, Waypoint
from cetsptw_core.write.formats import Written, waypoint_labels
from cetsptw_core.write.steps.text import child, degrees, document, number, utc

_COLOURS = {"flight": "b27200", "target": "739e00", "missed": "005ed5", "zone": "2b1fc0"}  # blue, green, red
_RING_STEP_DEGREES = 10


def write(plan: Plan, sortie: Sortie, name: str) -> Written:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    body, site = child(root, "Document"), plan.mission.as_flown(sortie).flown_from
    child(
        body,
        "name",
        f"Sortie {sortie.number} of {len(plan.sorties)}" + (f", from {site.name}" if site else ""),
    )
    for kind, colour in _COLOURS.items():
        style = child(body, "Style", id=kind)
        child(child(style, "IconStyle"), "color", "ff" + colour)
        line = child(style, "LineStyle")
        child(line, "color", "ff" + colour)
        child(line, "width", "2")
        child(child(style, "PolyStyle"), "color", "30" + colour)
    _add_flight(body, plan, sortie)
    targets, served = plan.mission.targets, _folder(body, "Targets")
    for index in dict.fromkeys(visit.target for visit in sortie.visits):
        _add_target(served, plan, targets[index], "target")
    if plan.missed:
        folder = _folder(body, "Missed targets")
        for missed in plan.missed:
            _add_target(folder, plan, targets[missed.target], "missed", missed.reason)
    if plan.zones:
        folder = _folder(body, "No-fly zones")
        for zone in plan.zones:
            _add_geometry(_placemark(folder, zone.name, "zone"), zone.geometry)
    if plan.mission.obstacles:
        folder = _folder(body, "Obstacles")
        for obstacle in plan.mission.obstacles:
            _add_geometry(_placemark(folder, obstacle.name, "zone"), obstacle.geometry)
    return Written(document(root))


def _add_flight(body: Element, plan: Plan, sortie: Sortie) -> None:
    launch_m = sortie.waypoints[0].ground_m

    def add_places(placemark: Element, tag: str, places: list[Waypoint] | list[Visit]) -> None:
        shape = child(placemark, tag)
        child(shape, "altitudeMode", "relativeToGround" if launch_m is None else "absolute")
        triples = (
            f"{degrees(p.lon)},{degrees(p.lat)},{number(p.alt_rel_m + (launch_m or 0), 2)}" for p in places
        )
        child(shape, "coordinates", " ".join(triples))

    add_places(_placemark(body, "Flight path", "flight"), "LineString", list(sortie.waypoints))
    folder = _folder(body, "Waypoints")
    for label, waypoint in zip(waypoint_labels(plan, sortie), sortie.waypoints, strict=True):
        stamp = {"when": utc(waypoint.arrive)}
        add_places(_placemark(folder, label, "flight", stamp), "Point", [waypoint])
    folder = _folder(body, "Visits")
    for visit in sortie.visits:
        name = plan.mission.targets[visit.target].name
        add_places(_placemark(folder, name, "flight", {"when": utc(visit.time)}), "Point", [visit])


def _add_target(folder: Element, plan: Plan, target: Target, style: str, note: str = "") -> None:
    window = {tag: utc(time) for tag, time in (("begin", target.ready), ("end", target.due)) if time}
    shapes = [target.geometry]
    if target.is_point and (range_m := plan.mission.range_of(target)):
        centre = (target.geometry.x, target.geometry.y)
        ring = [GEOD.fwd(*centre, azimuth, range_m)[:2] for azimuth in range(360, 0, -_RING_STEP_DEGREES)]
        shapes.append(shapely.Polygon(ring))
    _add_geometry(_placemark(folder, target.name, style, window, note), shapely.GeometryCollection(shapes))


def _folder(body: Element, name: str) -> Element:
    folder = child(body, "Folder")
    child(folder, "name", name)
    return folder


def _placemark(
    folder: Element, name: str, style: str, times: dict[str, str] | None = None, note: str = ""
) -> Element:
    placemark = child(folder, "Placemark")
    child(placemark, "name", name)
    if note:
        child(placemark, "description", escape(note))  # viewers read a description as HTML
    if times:
        period = child(placemark, "TimeStamp" if "when" in times else "TimeSpan")
        for tag, time in times.items():
            child(period, tag, time)
    child(placemark, "styleUrl", "#" + style)
    return placemark


def _add_geometry(parent: Element, geometry: Geometry) -> None:
    if hasattr(geometry, "geoms"):
        group = child(parent, "MultiGeometry")
        for part in geometry.geoms:
            _add_geometry(group, part)
    elif isinstance(geometry, shapely.Polygon):
        polygon = child(parent, "Polygon")
        _add_geometry(child(polygon, "outerBoundaryIs"), geometry.exterior)
        for ring in geometry.interiors:
            _add_geometry(child(polygon, "innerBoundaryIs"), ring)
    else:
        pairs = (
            f"{degrees((x + 180) % 360 - 180)},{degrees(y)}" for x, y in shapely.get_coordinates(geometry)
        )
        child(child(parent, geometry.geom_type), "coordinates", " ".join(pairs))
