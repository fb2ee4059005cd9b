"""What stand-offs cost, in length, time and memory. Each mission is planned in a process of its own."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio
import shapely

from benchmarks.field import PLANE, mission_of
from benchmarks.tables import print_table
from cetsptw_core import plan
from cetsptw_core.planner import compile_kernels

_APART_M = 250  # on average
_RUNS: tuple[tuple[int, bool, dict[str, Any]], ...] = (
    (1000, False, {}),
    (1000, False, {"standoff": 25}),
    (1000, False, {"standoff": 25, "time_limit": 5}),
    (10_000, True, {"standoff": 25}),
)


def print_structures() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        header = ["Targets", "Terrain", "Stand-off", "Limit", "Served", "Length", "Time", "Peak memory"]
        print_table(header, (pool.submit(_measure, *run).result() for run in _RUNS))


def _measure(size: int, hilly: bool, settings: dict[str, Any]) -> list[str]:
    compile_kernels()
    half_m = _APART_M * size**0.5 / 2
    places = np.random.default_rng(0).uniform(-half_m, half_m, (size + 20, 2))
    targets = shapely.points(places[np.hypot(*places.T) > 40][:size])
    with TemporaryDirectory() as folder:
        dem = write_hills(Path(folder, "hills.tif"), half_m + 2000) if hilly else None
        mission = mission_of(targets, range=60, dem=dem or "flat", **settings)
        began = time.monotonic()
        planned = plan(mission)
        seconds = time.monotonic() - began
    return [
        f"{size:,}",
        "hills" if hilly else "none",
        f"{settings['standoff']} m" if "standoff" in settings else "none",
        f"{settings['time_limit']} s" if "time_limit" in settings else "none",
        f"{planned.served:,}",
        f"{planned.length_m:,.0f} m",
        f"{seconds:.1f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
    ]


def write_hills(path: Path, half_m: float) -> str:
    """With cells of 30 m, and slopes of up to a quarter."""
    east, north = np.meshgrid(*[np.arange(-half_m, half_m, 30.0)] * 2)
    heights = 700 + 90 * np.sin(east / 700) * np.cos(north / 900) + 25 * np.sin((east + north) / 310)
    lon, lat = PLANE.unproject([0, 0])[0]
    grid = {
        "transform": rasterio.Affine(30, 0, -half_m, 0, -30, half_m),
        "width": len(east),
        "height": len(east),
    }
    crs = f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84"
    with rasterio.open(path, "w", driver="GTiff", count=1, dtype="float32", crs=crs, **grid) as raster:
        raster.write(heights.astype("float32"), 1)
    return str(path)
