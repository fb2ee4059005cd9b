"""GPX 1.1: the visits as waypoints, and the flight as a route and a timed track. It is for viewing."""

from datetime import datetime
from xml.etree.ElementTree import Element

from cetsptw_core.model import Plan, Sortie, Visit, Waypoint
from cetsptw_core.write.formats import Written, waypoint_labels
from cetsptw_core.write.steps.text import child, degrees, document, number, utc


def write(plan: Plan, sortie: Sortie, name: str) -> Written:
    labels = waypoint_labels(plan, sortie)
    launch_m = sortie.waypoints[0].ground_m
    root = Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="CETSP-TW Flight Planner"
    )

    def add_point(parent: Element, tag: str, place: Waypoint | Visit, time: datetime, name: str = "") -> None:
        lon = (round(place.lon, 7) + 180) % 360 - 180  # the schema leaves out +180
        point = child(parent, tag, lat=degrees(place.lat), lon=degrees(lon))
        if launch_m is not None:  # an elevation is above sea level, which only terrain can give
            child(point, "ele", number(launch_m + place.alt_rel_m, 2))
        child(point, "time", utc(time))
        if name:
            child(point, "name", name)
            child(point, "cmt", f"{number(place.alt_rel_m, 1)} m above launch")

    for visit in sortie.visits:
        add_point(root, "wpt", visit, visit.time, plan.mission.targets[visit.target].name)
    route, track = child(root, "rte"), child(root, "trk")
    for element in (route, track):
        child(element, "name", f"Sortie {sortie.number}")
    segment = child(track, "trkseg")
    for index, waypoint in enumerate(sortie.waypoints):
        add_point(route, "rtept", waypoint, waypoint.arrive, labels[index])
        for time in dict.fromkeys([waypoint.arrive, waypoint.depart]):
            add_point(segment, "trkpt", waypoint, time)
    return Written(document(root))
