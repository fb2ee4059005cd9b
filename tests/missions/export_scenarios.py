"""Seeded random missions, with default margins, for the planner to plan and the exporters to carry."""

import random

import numpy as np
import rasterio
from shapely import LineString, Point

from cetsptw_core import Mission, Position, Settings, Target, Zone
from cetsptw_core.model.settings import Wind
from cetsptw_core.read.aircraft import PROFILES
from tests.plans import START, after, at, rectangle

AIRCRAFT = ["generic", "generic", "arducopter", "px4", "dji-m3e", "dji-mini-4-pro"]


def hills(path, home, size_m, steepness):
    east, north = np.meshgrid(*[np.linspace(-2 * size_m, 2 * size_m, 161)] * 2)
    heights = 600 + steepness * size_m / 5 * np.sin(4 * east / size_m) * np.cos(3 * north / size_m)
    cell, edge = size_m / 40, size_m * 2.0125
    crs = f"+proj=aeqd +lat_0={home.lat} +lon_0={home.lon} +datum=WGS84"
    grid = {"width": 161, "height": 161, "transform": rasterio.Affine(cell, 0, -edge, 0, -cell, edge)}
    with rasterio.open(path, "w", driver="GTiff", count=1, dtype="float32", crs=crs, **grid) as dem:
        dem.write(heights.astype("float32"), 1)
    return str(path)


def random_mission(seed, folder):
    chance = random.Random(seed)

    def sometimes(share, value, otherwise=None):
        return value if chance.random() < share else otherwise

    home = Position(lon=chance.uniform(-179, 179), lat=chance.uniform(-75, 75))
    size_m, count = chance.choice([150, 600, 1_500, 3_000]), chance.choice([3, 12, 40, 80])
    span_s, windowed = count * 15 + size_m * count**0.5 / 4, chance.choice([0, 0.2, 0.8])

    def somewhere():
        return chance.uniform(-size_m, size_m), chance.uniform(-size_m, size_m)

    targets = []
    for number in range(count):
        ready_s, width_s = 60 + chance.uniform(0, span_s), chance.choice([8, 30, 200, 900])
        window = sometimes(windowed, {"ready": after(ready_s), "due": after(ready_s + width_s)}, {})
        figures = {
            "range_m": chance.choice([0, 15, 60, 90, 150]),
            "service_s": chance.choice([0, 0, 0, 2.5, 10]),
        }
        targets.append(Target(name=f"T{number}", geometry=Point(at(*somewhere(), home)), **figures, **window))
    x, y = somewhere()
    shape = chance.choice(
        [rectangle(x, y, x + 140, y + 90, home), LineString([at(x, y, home), at(x + 140, y, home)])]
    )
    targets += sometimes(
        0.3, [Target(name="Survey", geometry=shape, range_m=70, due=after(span_s + 600))], []
    )
    corners = [(x, y) for x, y in (somewhere() for _ in range(chance.choice([0, 0, 5]))) if max(x, y) > 30]
    zones = [rectangle(x, y, x + size_m / 4, y + size_m / 6, home) for x, y in corners]
    aircraft = PROFILES[chance.choice(AIRCRAFT)]
    settings = Settings(
        start=START,
        iterations=100,
        action=sometimes(0.3, "photo", "pass"),
        endurance=sometimes(0.5, chance.choice([8.0, 25.0])),
        drones=sometimes(0.25, 2, 1),
        slant=sometimes(0.15, True, False),
        wind=sometimes(0.4, Wind(aircraft.speed_ms * chance.uniform(0.1, 0.6), chance.uniform(0, 360))),
        dem=sometimes(0.4, hills(folder / "hills.tif", home, size_m, chance.uniform(0.1, 0.7))),
    )
    return Mission(
        targets=tuple(targets),
        home=home,
        settings=settings,
        aircraft=aircraft,
        landing=sometimes(0.15, Position(**dict(zip(("lon", "lat"), at(-40, -60, home), strict=True)))),
        zones=tuple(Zone(name=f"Z{n}", geometry=zone) for n, zone in enumerate(zones)),
    )
