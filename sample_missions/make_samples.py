"""Makes the sample missions, in the folder given or else beside this file. Every site is invented."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from geopandas import GeoDataFrame
from pandas import DataFrame
from pyproj import Geod, Transformer
from shapely import LineString, Point, Polygon

from cetsptw_core.store.geopackage import add_tables, scratch_file
from cetsptw_core.store.migrate import FORMAT_VERSION
from cetsptw_core.write.atomic import write_all

Offset = tuple[float, float]
Tables = dict[str, DataFrame]

_GEOD = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Site:
    """Places given in metres east and north of home."""

    lon: float
    lat: float

    def point(self, east: float, north: float) -> Point:
        bearing = math.degrees(math.atan2(east, north))
        lon, lat, _ = _GEOD.fwd(self.lon, self.lat, bearing, math.hypot(east, north))
        return Point(round(lon, 7), round(lat, 7))

    def line(self, *corners: Offset) -> LineString:
        return LineString([self.point(*corner) for corner in corners])

    def polygon(self, *corners: Offset) -> Polygon:
        return Polygon(self.line(*corners))

    def mission(self, targets: Iterable[dict[str, Any]], **settings: Any) -> Tables:
        # Each states its own ground, so that it needs no network.
        rows = [("format_version", FORMAT_VERSION), *({"dem": "flat"} | settings).items()]
        return {
            "targets": _layer(targets),
            "home": _layer([{"role": "launch", "geometry": self.point(0, 0)}]),
            "settings": DataFrame([(key, str(value)) for key, value in rows], columns=["key", "value"]),
        }


def tower_inspection() -> Tables:
    """Masts on a moor. Four have a window, in which their transmitters are switched off."""
    site = Site(-3.9120, 52.3010)
    masts: Sequence[tuple[Any, ...]] = [
        (-190, 110, 70),
        (-400, 20, 90, "09:01", "09:04"),
        (-560, 230, 110),
        (-330, 330, 80),
        (-470, 560, 90),
        (-200, 640, 110, "09:04", "09:07"),
        (-60, 420, 90),
        (120, 660, 80),
        (300, 480, 100),
        (520, 640, 110, "09:07", "09:10"),
        (680, 380, 90),
        (470, 240, 80),
        (620, 20, 100, "09:09", "09:13"),
        (350, -60, 70),
        (200, 150, 90),
    ]
    targets = [
        {
            "name": f"Mast {number}",
            "range_m": float(reach),
            **dict(zip(("ready", "due"), window, strict=False)),
            "height_m": 35.0 if reach >= 100 else 25.0,
            "service_s": 20.0 if window else 5.0,
            "structure": "lattice" if reach >= 100 else "monopole",
            "geometry": site.point(east, north),
        }
        for number, (east, north, reach, *window) in enumerate(masts, 1)
    ]
    start = "2027-05-04T09:00+01:00"
    return site.mission(targets, start=start, altitude=60, action="photo")


def sensor_readout() -> Tables:
    """Soil probes in an orchard, read by radio in passing. Many ranges overlap."""
    site = Site(-120.4310, 46.4420)
    scatter = np.random.default_rng(7)
    targets = [
        {
            "name": f"Probe {'ABCDE'[row]}{column + 1}",
            "range_m": 95.0 if (row + column) % 3 else 65.0,
            "depth_cm": 30 * (1 + column % 2),
            "geometry": site.point(
                *(np.array([130 * column - 330, 140 * row + 130]) + scatter.uniform(-45, 45, 2))
            ),
        }
        for row in range(5)
        for column in range(8)
    ]
    return site.mission(targets, start="2027-06-15T06:30-07:00", altitude=40, aircraft="arducopter")


def antimeridian_buoys() -> Tables:
    """Reef buoys on both sides of 180 degrees. Three have windows, in seconds after the start."""
    site = Site(179.9975, -16.7900)
    buoys: Sequence[tuple[Any, ...]] = [
        (-260, 280),
        (-40, 560, 60.0, 240.0),
        (330, 720),
        (700, 590, 180.0, 360.0),
        (930, 280),
        (820, -120),
        (480, -300, 300.0, 540.0),
        (400, 130),
    ]
    targets = [
        {
            "name": f"Buoy {number}",
            **dict(zip(("ready", "due"), window, strict=False)),
            "geometry": site.point(east, north),
        }
        for number, (east, north, *window) in enumerate(buoys, 1)
    ]
    return site.mission(targets, start="2027-08-10T07:00+12:00", range=120, service=8, altitude=30)


_VALLEY = Site(10.6200, 46.6500)


def valley_survey() -> Tables:
    """Gauges, a pipeline and a landslide in a valley, for two drones with short batteries, in a wind."""
    site = _VALLEY
    gauges = [
        ("Weir", -820, -90, 3.0, {"due": "10:12"}),
        ("Intake", -1050, 160, 3.0, {}),
        ("Spring", -640, 470, 1.0, {}),
        ("Rain gauge", -250, 620, 1.0, {}),
        ("Snow pillow", 160, 740, 1.0, {}),
        ("Outfall", 1060, -60, 2.0, {"ready": "10:05", "due": "10:40"}),
        ("Culvert", 830, -380, 1.0, {}),
        ("Borehole", 330, -520, 2.0, {}),
    ]
    targets = [
        {
            "name": name,
            "range_m": 60.0,
            "service_s": 15.0,
            "priority": rank,
            **window,
            "geometry": site.point(x, y),
        }
        for name, x, y, rank, window in gauges
    ]
    slide = site.polygon((520, 330), (800, 290), (880, 480), (740, 610), (540, 540))
    pipe = site.line((-720, -400), (-460, -500), (-160, -450))
    targets += [
        {"name": "Landslide", "range_m": 45.0, "priority": 5.0, "geometry": slide},
        {"name": "Pipeline", "range_m": 25.0, "priority": 2.0, "geometry": pipe},
    ]
    zones = [
        {
            "name": "Village",
            "geometry": site.polygon((-420, 160), (-150, 130), (-90, 290), (-230, 400), (-430, 330)),
        },
        {"name": "Helipad", "geometry": site.polygon((150, -330), (330, -310), (320, -160), (140, -180))},
    ]
    tables = site.mission(
        targets,
        start="2027-07-06T10:00+02:00",
        altitude=60,
        endurance=10,
        drones=2,
        wind="3,270",
        clearance=20,
        dem="valley_survey.gpkg",
    )
    return tables | {"no_fly": _layer(zones)}


def farm_mapping() -> Tables:
    """Two fields and a ditch to map, and a silo to circle."""
    site = Site(9.6210, 54.3120)
    bent = site.polygon((40, 30), (520, 60), (540, 200), (190, 190), (170, 520), (30, 500))
    outline = site.line((250, 260), (560, 270), (620, 480), (420, 580), (240, 510))
    pond = site.line((400, 380), (450, 370), (465, 420), (415, 435))
    targets = [
        {"name": "Long Acre", "geometry": bent},
        {"name": "Pond Field", "geometry": Polygon(outline, [pond])},
        {
            "name": "Ditch",
            "width_m": 40.0,
            "geometry": site.line((-40, 60), (-70, 260), (-50, 430), (-110, 600)),
        },
        {"name": "Silo", "action": "orbit", "height_m": 28.0, "geometry": site.point(130, -90)},
    ]
    return site.mission(
        targets, start="2027-06-15T11:00+02:00", aircraft="dji-m3e", action="map", gsd=2, shots=8
    )


def wind_farm() -> Tables:
    """Three rows of turbines, too far apart to be kept in sight from one place."""
    site = Site(8.4100, 56.0800)
    targets = [
        {
            "name": f"{'ABC'[row]}{number + 1}",
            "hub_height_m": 90.0,
            "rotor_m": 100.0,
            "geometry": site.point(380 * number + 160 * row, 520 * row + 260 + 60 * math.sin(number + row)),
        }
        for row in range(3)
        for number in range(7)
    ]
    gates = {"Yard": (0, 0), "West gate": (150, 620), "Barn": (560, 1020), "Crossroads": (1150, 560)}
    gates |= {
        "Substation": (1500, 0),
        "Quarry": (1560, 1060),
        "East gate": (2150, 560),
        "Lay-by": (2330, 1060),
    }
    tables = site.mission(
        targets,
        start="2027-05-18T09:00+02:00",
        aircraft="dji-m3e",
        action="photo",
        range=110,
        altitude=90,
        max_distance=600,
    )
    del tables["home"]
    return tables | {
        "launch_sites": _layer({"name": n, "geometry": site.point(*at)} for n, at in gates.items())
    }


def _write_valley_floor(path: Path) -> None:
    """A valley that runs east, with a spur on its northern side, in cells of 40 m."""
    x, y = Transformer.from_crs(4326, 32632, always_xy=True).transform(_VALLEY.lon, _VALLEY.lat)
    east, north = np.meshgrid(np.arange(-1580, 1600, 40), np.arange(1180, -1200, -40))
    sides = 150 * (1 - np.exp(-(((north - 60 * np.sin(east / 450)) / 750) ** 2)))
    spur = 45 * np.exp(-(((east + 20) / 200) ** 2) - ((north - 520) / 300) ** 2)
    heights = np.round(900 - 0.015 * east + sides + spur, 1).astype("float32")
    grid = rasterio.Affine(40, 0, round(x) - 1600, 0, -40, round(y) + 1200)
    layout = {"width": heights.shape[1], "height": heights.shape[0], "crs": "EPSG:32632", "transform": grid}
    options = {"RASTER_TABLE": "terrain", "TILE_FORMAT": "TIFF", "VERSION": "1.2"}
    with rasterio.open(path, "w", driver="GPKG", count=1, dtype="float32", **layout, **options) as raster:
        raster.write(heights, 1)


def _layer(rows: Iterable[dict[str, Any]]) -> GeoDataFrame:
    return GeoDataFrame(list(rows), crs="EPSG:4326")


def main(folder: Path) -> None:
    for sample in (
        tower_inspection,
        sensor_readout,
        antimeridian_buoys,
        valley_survey,
        farm_mapping,
        wind_farm,
    ):
        with scratch_file() as draft:
            if sample is valley_survey:
                _write_valley_floor(draft)
            add_tables(draft, sample())
            write_all({folder / f"{sample.__name__}.gpkg": draft.read_bytes()}, overwrite=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
