"""Missions laid out in metres east and north of home."""

from datetime import datetime, timedelta, timezone

import numpy as np
import rasterio
import shapely
from pyproj import Geod

from cetsptw_core.model import Mission, Position, Target, Zone
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.model.settings import Settings

GEOD = Geod(ellps="WGS84")
START = datetime(2027, 5, 4, 9, tzinfo=timezone(timedelta(hours=2)))
HOME = (11.0, 47.0)


def lonlat(xy, home=HOME):
    x, y = np.atleast_2d(np.asarray(xy, float)).T
    ones = np.ones(len(x))
    return np.column_stack(
        GEOD.fwd(home[0] * ones, home[1] * ones, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2]
    )


def placed(shape, home=HOME):
    return shapely.transform(shape, lambda xy: lonlat(xy, home))


def target(where, range_m=0.0, ready=None, due=None, *, home=HOME, name=None, **facts):
    shape = where if isinstance(where, shapely.Geometry) else shapely.Point(where)
    ready, due = (None if time is None else START + timedelta(seconds=float(time)) for time in (ready, due))
    name = name or f"T{shape.bounds[0]:.0f},{shape.bounds[1]:.0f}"
    return Target(
        name=name, geometry=placed(shape, home), range_m=float(range_m), ready=ready, due=due, **facts
    )


def mission(targets, *, home=HOME, zones=(), landing=None, craft=None, **settings):
    land = landing and Position(**dict(zip(("lon", "lat"), lonlat(landing, home)[0].tolist(), strict=True)))
    return Mission(
        targets=tuple(targets),
        home=Position(lon=home[0], lat=home[1]),
        landing=land,
        zones=tuple(Zone(name=f"Z{index}", geometry=placed(zone, home)) for index, zone in enumerate(zones)),
        aircraft=craft or Aircraft(),
        settings=Settings(**{"start": START, "iterations": 600, **settings}),
    )


def drawn(planned, home=HOME):
    """The sorties as lines, in metres east and north of home."""
    lines = []
    for sortie in planned.sorties:
        lon, lat = np.array([(w.lon, w.lat) for w in sortie.waypoints]).T
        azimuth, _, metres = GEOD.inv(np.full(len(lon), home[0]), np.full(len(lon), home[1]), lon, lat)
        lines.append(
            metres[:, None] * np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        )
    return shapely.MultiLineString(lines)


def write_terrain(path, height, home=HOME, half_m=4000, cell_m=40):
    """A raster, in a projection of its own, whose heights are a function of metres east and north."""
    middles = np.arange(-half_m, half_m, cell_m) + cell_m / 2
    x, y = np.meshgrid(middles, middles[::-1])
    shape = {"width": len(middles), "height": len(middles), "count": 1, "dtype": "float32", "nodata": -9999}
    crs = f"+proj=aeqd +lon_0={home[0]} +lat_0={home[1]} +datum=WGS84"
    with rasterio.open(
        path, "w", crs=crs, transform=rasterio.Affine(cell_m, 0, -half_m, 0, -cell_m, half_m), **shape
    ) as raster:
        raster.write(np.nan_to_num(height(x, y), nan=-9999).astype("float32"), 1)
    return str(path)


def random_mission(seed, folder):
    """Any mix of what the planner offers."""
    rng = np.random.default_rng(seed)
    home = (float(rng.uniform(-170, 170)), float(rng.uniform(-70, 70)))

    def sometimes(chance=0.4):
        return rng.random() < chance

    targets, windows, hovering = [], sometimes(0.6), sometimes()
    for index in range(rng.integers(1, 25)):
        ready = rng.uniform(0, 1500) if windows and sometimes(0.7) else None
        due = (ready or 0) + rng.choice([20, 200, 1500]) if windows and sometimes(0.7) else None
        facts = {"service_s": float(rng.choice([0, 5, 40])) * hovering, "priority": float(rng.integers(0, 4))}
        where, range_m = rng.uniform(-1200, 1200, 2), rng.choice([0, 20, 90, 150, 500])
        targets.append(target(where, range_m, ready, due, home=home, name=f"T{index}", **facts))
    if sometimes(0.3):
        area = shapely.Point(rng.uniform(-900, 900, 2)).buffer(rng.uniform(50, 250), quad_segs=2)
        targets.append(target(area, 100, 100 if windows else None, 4000 if windows else None, home=home))
    if sometimes(0.2):
        targets.append(target(shapely.LineString(rng.uniform(-900, 900, (3, 2))), 110, home=home))
    landing = (60.0, -40.0) if sometimes(0.2) else None
    zones = [
        shapely.LineString(rng.uniform(-1000, 1000, 2) + rng.uniform(-300, 300, (3, 2))).buffer(
            rng.uniform(10, 120)
        )
        for _ in range(rng.integers(1, 6) * sometimes())
    ]
    options = {
        "endurance": float(rng.uniform(5, 15)),
        "drones": int(rng.integers(2, 4)),
        "wind": (float(rng.uniform(0, 7)), float(rng.uniform(0, 360))),
        "clearance": float(rng.uniform(0, 40)),
        "max_distance": float(rng.uniform(700, 1600)),
        "land_by": START + timedelta(seconds=int(rng.integers(600, 4000))),
        "objective": "time",
        "action": "photo",
        "slant": True,
        "margin": 0.0,
    }
    settings = {name: value for name, value in options.items() if sometimes(0.35)}
    if sometimes():
        relief = rng.uniform(10, 120)
        settings["dem"] = write_terrain(
            folder / f"{seed}.tif",
            lambda x, y: 800 + relief * (np.sin(x / 300) + np.cos(y / 410 + x / 900)),
            home,
        )
    craft = Aircraft(max_waypoints=int(rng.integers(15, 40))) if sometimes(0.15) else None
    zones = [zone for zone in zones if zone.distance(shapely.Point(0, 0)) > 170]
    return mission(targets, home=home, zones=zones, landing=landing, craft=craft, seed=seed, **settings)
