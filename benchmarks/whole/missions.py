"""Seeded missions of the kinds that users plan, as a table of targets and its options."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from shapely.affinity import rotate

from benchmarks.field import ON_A_PLANE, PLANE, START
from cetsptw_core import Mission

COUNT, FEWEST, MOST = 30, 30, 1000
KINDS = (
    "windows, batteries, drones",
    "batteries",
    "priorities, a deadline",
    "obstacles, batteries",
    "lanes, batteries",
    "launch sites",
    "windows, wind",
)
_WIDEST_M = 4500  # any farther, and a battery could not reach the corners


@dataclass(frozen=True)
class Job:
    kind: str
    targets: gpd.GeoDataFrame
    options: dict[str, Any]

    def mission(self, **changes: Any) -> Mission:
        return Mission.from_geodataframe(self.targets, **self.options | changes)


def jobs(seed: int) -> list[Job]:
    """Sizes in equal ratios, with the kinds in turn. Another seed gives other places and another pairing."""
    sizes = np.geomspace(FEWEST, MOST, COUNT).round().astype(int).tolist()
    return [
        job(KINDS[(number + seed) % len(KINDS)], size, np.random.default_rng([seed, number]))
        for number, size in enumerate(sizes)
    ]


def job(kind: str, size: int, rng: np.random.Generator) -> Job:
    half_m = min(_WIDEST_M, 330 * size**0.5) / 2
    tour_s = 0.7 * 2 * half_m * size**0.5 / 8  # about how long it takes to fly to them all
    shapes = shapely.points(_places(rng, size, half_m))
    columns: dict[str, Any] = {}
    options: dict[str, Any] = {"home": "47,11", "start": START, "range": 60} | ON_A_PLANE
    if "batteries" in kind or kind == "launch sites":
        options["endurance"] = 20
    if "drones" in kind:
        options["drones"] = 2 + (size > 300)
        columns |= _windows(rng, size, 4 * tour_s / options["drones"], 1200)
    if "priorities" in kind:
        columns["priority"] = rng.integers(1, 6, size)
        options |= {"endurance": 25, "land_by": 0.7 * tour_s}
    if "obstacles" in kind:
        columns["height_m"] = rng.choice([5, 90], size)
        zones = shapely.buffer(shapely.points(_places(rng, 6, half_m, clear_m=half_m / 3)), half_m / 9, 3)
        options["no_fly"] = _frame(zones)
    if "lanes" in kind:
        for number, (x, y) in enumerate(shapely.get_coordinates(shapes[: 2 + size // 40])):
            field = shapely.box(x, y, x + rng.uniform(150, 450), y + rng.uniform(150, 350))
            shapes[number] = rotate(field, rng.uniform(0, 180))
    if kind == "launch sites":
        grid = np.mgrid[-half_m : half_m + 400 : 800, -half_m : half_m + 400 : 800].reshape(2, -1).T
        options |= {"launch_sites": _frame(shapely.points(grid)), "max_distance": 900, "home": None}
    if "wind," in kind + ",":
        options["wind"] = "3,250"
        columns |= _windows(rng, size, 2.6 * tour_s, max(900, tour_s / 2))
    return Job(kind, _frame(shapes, columns), options)


def _places(rng: np.random.Generator, count: int, half_m: float, clear_m: float = 60) -> np.ndarray:
    places = rng.uniform(-half_m, half_m, (count + 50, 2))
    return places[np.hypot(*places.T) > clear_m][:count]


def _windows(rng: np.random.Generator, size: int, spread_s: float, width_s: float) -> dict[str, np.ndarray]:
    ready = rng.uniform(0, spread_s, size).round()
    return {"ready": ready, "due": ready + round(width_s)}


def _frame(shapes: np.ndarray, columns: dict[str, Any] | None = None) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(columns or {}, geometry=shapely.transform(shapes, PLANE.unproject), crs=4326)
