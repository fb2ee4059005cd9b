"""Plans worked out by hand, so that the check and the writers are tested apart from the planner."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

from pyproj import Geod
from shapely import Point, Polygon

from cetsptw_core import Mission, Photo, Plan, Position, Settings, Sortie, Target, Visit, Waypoint
from cetsptw_core.motion.firmwares import firmware_of
from cetsptw_core.motion.legs import Leg

GEOD = Geod(ellps="WGS84")
START = datetime.fromisoformat("2027-05-04T09:00+02:00")
HOME = Position(lon=11.0, lat=47.0)
PLACES = [
    HOME,
    Position(lon=179.998, lat=-16.8),
    Position(lon=30.0, lat=89.999),
    Position(lon=0.0, lat=-90.0),
]


def at(east, north, home=HOME):
    return GEOD.fwd(home.lon, home.lat, math.degrees(math.atan2(east, north)), math.hypot(east, north))[:2]


def rectangle(west, south, east, north, home=HOME):
    corners = [at(x, y, home) for x, y in [(west, south), (east, south), (east, north), (west, north)]]
    return Polygon([(home.lon + (lon - home.lon + 180) % 360 - 180, lat) for lon, lat in corners])


def after(seconds):
    return START + timedelta(seconds=seconds)


def fly(mission, stops, *, launch_s=0.0, number=1, drone=1, speed=10.0):
    """A sortie through (east, north, indices of the targets served there), timed by `motion`."""
    craft, home, height = mission.aircraft, mission.home, mission.altitude_of(drone)
    points = [("launch", 0, 0, 0.0, craft.climb_ms, ()), ("climb", 0, 0, height, speed, ())]
    points += [("visit" if served else "corner", x, y, height, speed, served) for x, y, served in stops]
    points += [("approach", 0, 0, height, craft.descent_ms, ()), ("land", 0, 0, 0.0, 0.0, ())]
    waypoints, visits, clock, length = [], [], launch_s, 0.0
    times_s, through = _firmware_times(mission, points)
    for kind, east, north, alt, leaving, served in points:
        lon, lat = at(east, north, home)
        if waypoints:
            last = waypoints[-1]
            clock += times_s[len(waypoints) - 1]
            length += GEOD.inv(last.lon, last.lat, lon, lat)[2]
        arrive = mission.time_at(clock)
        for index in served:
            visits.append(visit(mission, index, lon, lat, alt, clock, len(waypoints)))
            clock += mission.service_of(mission.targets[index])
        times = {"arrive": arrive, "depart": mission.time_at(clock), "through": through[len(waypoints)]}
        waypoints.append(Waypoint(kind=kind, lon=lon, lat=lat, alt_rel_m=alt, speed_ms=leaving, **times))
    return Sortie(
        number=number,
        drone=drone,
        waypoints=tuple(waypoints),
        visits=tuple(visits),
        photos=tuple(_photo(mission, each) for each in visits if mission.does("photo")),
        length_m=length,
        latest_launch=mission.time_at(launch_s),
        slower_share=0.0,
        return_m=math.ceil(height),
    )


def _photo(mission, stop):
    place = mission.targets[stop.target].geometry
    heading, _, metres = GEOD.inv(stop.lon, stop.lat, place.x, place.y)
    pitch = -math.degrees(math.atan2(stop.alt_rel_m - mission.targets[stop.target].height_m, metres))
    where = {name: getattr(stop, name) for name in ("target", "lon", "lat", "alt_rel_m", "time")}
    return Photo(heading_deg=heading % 360, pitch_deg=pitch, gsd_cm=None, **where)


def _firmware_times(mission, points):
    firmware, legs, flown = firmware_of(mission.aircraft), [], None
    for (_, x, y, alt, *_), (_, to_x, to_y, to_alt, *_) in pairwise(points):
        start = at(x, y, mission.home)
        azimuth, _, metres = GEOD.inv(*start, *at(to_x, to_y, mission.home))
        legs.append(
            Leg.of(metres, to_alt - alt, math.degrees(math.atan2(to_x - x, to_y - y)), azimuth, start[1])
        )
    through = [
        mission.turns == "pass"
        and kind in ("visit", "corner")
        and not any(mission.service_of(mission.targets[k]) for k in served)
        for kind, *_, served in points
    ]
    times_s = [firmware.take_off_s(legs[0].rise_m)]
    for k in range(1, len(legs) - 1):
        flown = firmware.fly(flown, legs[k], points[k][4], legs[k + 1] if through[k + 1] else None)
        times_s.append(flown.seconds)
    return [*times_s, firmware.landing_s(-legs[-1].rise_m)], through


def visit(mission, index, lon, lat, alt, seconds, waypoint, passing=False):
    target, time = mission.targets[index], mission.time_at(seconds)
    distance = GEOD.inv(lon, lat, target.geometry.x, target.geometry.y)[2] if target.is_point else 0.0
    slack = (target.due - time).total_seconds() if target.due else None
    figures = {"slack_s": slack, "distance_m": distance, "waypoint": waypoint, "passing": passing}
    return Visit(target=index, lon=lon, lat=lat, alt_rel_m=alt, time=time, **figures)


def simple_plan(home=HOME, **settings):
    """Out 400 m east past one target, to serve two there and a fourth 300 m north of them."""
    targets = (
        Target(name="A", geometry=Point(at(420, 0, home)), service_s=10.0, ready=after(30), due=after(200)),
        Target(name="B", geometry=Point(at(400, -25, home)), service_s=5.0),
        Target(name="C", geometry=Point(at(400, 310, home))),
        Target(name="Passed", geometry=Point(at(200, 15, home))),
    )
    mission = Mission(
        targets=targets,
        home=home,
        settings=Settings(**{"start": START, "range": 30.0, "dem": "flat", **settings}),
    )
    sortie = fly(mission, [(400, 0, (0, 1)), (400, 300, (2,))])
    halfway = (
        mission.seconds_at(sortie.waypoints[1].depart) + mission.seconds_at(sortie.waypoints[2].arrive)
    ) / 2
    passed = visit(mission, 3, *at(200, 0, home), mission.altitude_of(1), halfway, 1, passing=True)
    return Plan(mission=mission, sorties=(replace(sortie, visits=(passed, *sortie.visits)),))


def with_mission(plan, **changes):
    return replace(plan, mission=replace(plan.mission, **changes))


def with_settings(plan, **changes):
    return with_mission(plan, settings=replace(plan.mission.settings, **changes))


def with_sortie(plan, **changes):
    return replace(plan, sorties=(replace(plan.sorties[0], **changes), *plan.sorties[1:]))


def changed(items, index, **changes):
    return tuple(
        replace(item, **changes) if k == index % len(items) else item for k, item in enumerate(items)
    )


def with_waypoint(plan, index, **changes):
    return with_sortie(plan, waypoints=changed(plan.sorties[0].waypoints, index, **changes))


def with_terrain(plan, path, heights=None, *, level=500.0):
    """The plan over a raster of 20 m cells centred on home: level, but for {(east, north): height}."""
    import numpy as np
    import rasterio

    cells = np.full((101, 101), level, "float32")
    for (east, north), height in (heights or {}).items():
        cells[50 - north // 20, 50 + east // 20] = height
    home = plan.mission.home
    crs = f"+proj=stere +lat_0={home.lat} +lon_0={home.lon} +datum=WGS84"
    grid = {"width": 101, "height": 101, "transform": rasterio.Affine(20, 0, -1010, 0, -20, 1010)}
    with rasterio.open(
        path, "w", driver="GTiff", count=1, dtype="float32", crs=crs, nodata=-9999, **grid
    ) as dem:
        dem.write(cells, 1)
    waypoints = tuple(replace(waypoint, ground_m=level) for waypoint in plan.sorties[0].waypoints)
    return with_settings(with_sortie(plan, waypoints=waypoints), dem=str(path))
