"""Whole missions, on the ellipsoid and through the plan's own check."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.rival import then_placed, through_centres
from benchmarks.tables import print_table
from cetsptw_core import Mission, Plan, Zone, plan
from cetsptw_core.geo.plane import Plane
from cetsptw_core.problem import prepare
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.last_route import stops_of
from cetsptw_core.read import read_groups
from cetsptw_core.solver.evaluate.build import score

START = "2027-05-04T09:00+02:00"
PLANE = Plane(11.0, 47.0)
# The figures are of the search, so they leave out hills and the height of the flight above its targets.
ON_A_PLANE: dict[str, Any] = {"dem": "flat", "slant": False}


def print_field(data: Path) -> None:
    rows = (row for part in (_processes(), _mcbride(data), _small_change(), _zones()) for row in part)
    print_table(["Mission", "Result"], rows)


def print_portfolio(data: Path) -> None:
    with TemporaryDirectory() as folder:
        options = ["--by", "Project name", "--home", "centre", "--range", "60", "--endurance", "30"]
        options += ["--dem", "flat", "--no-slant"]
        seconds = timed_command(["batch", str(data / "real" / "wind_turbines.csv"), *options, "-o", folder])
        summary = pd.read_csv(Path(folder, "summary.csv"))
    print(summary.groupby("status").sum(numeric_only=True), summary["status"].value_counts(), sep="\n")
    print(f"{len(summary)} projects in {seconds:.0f} s")


def timed_command(arguments: list[str], **variables: str) -> float:
    began = time.monotonic()
    command = [sys.executable, "-m", "cetsptw_core", *arguments]
    finished = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    if finished.returncode not in (0, 3):
        raise RuntimeError(finished.stderr)
    return time.monotonic() - began


def _processes() -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    points = shapely.points(PLANE.unproject(rng.uniform(-1000, 1000, (30, 2))))
    ready = rng.uniform(0, 1800, 30).round()
    with TemporaryDirectory() as folder:
        source = str(Path(folder, "targets.gpkg"))
        command = ["plan", source, "-o", str(Path(folder, "plan.gpkg")), "--overwrite", "--home", "47,11"]
        command += ["--range", "60", "--start", START, "--dem", "flat", "--no-slant"]
        for name, columns in (("no windows", {}), ("windows", {"ready": ready, "due": ready + 900})):
            gpd.GeoDataFrame(columns, geometry=points, crs=4326).to_file(source)
            times = [timed_command(command) for _ in range(5)]
            yield [f"30 targets, {name}, whole process", f"{median(times):.1f} s (median of 5)"]
        yield ["The same, compiling first", f"{timed_command(command, NUMBA_CACHE_DIR=folder):.0f} s"]
        points = shapely.points(PLANE.unproject(rng.uniform(-20_000, 20_000, (100_000, 2))))
        gpd.GeoDataFrame(geometry=points, crs=4326).to_file(source)
        seconds = timed_command([*command, "--time-limit", "20"])
        yield ["100,000 targets, `--time-limit 20`, whole process", f"{seconds:.0f} s"]


def mcbride_lake(data: Path, **options: Any) -> Mission:
    """As it is published, with ranges of 60 m and 25 minutes of endurance."""
    usual: dict[str, Any] = {
        "home": "centre",
        "range": 60,
        "endurance": 25,
        "start": "2027-05-04T09:00-06:00",
    }
    projects = read_groups(
        data / "real" / "wind_turbines.csv", "Project name", **ON_A_PLANE | usual | options
    )
    mission = next(found for name, found in projects.items() if "McBride" in name)
    assert isinstance(mission, Mission)
    return mission


def _mcbride(data: Path) -> Iterator[list[str]]:
    mission = mcbride_lake(data, time_limit=10)
    for drones in (1, 3):
        planned = plan(replace(mission, settings=replace(mission.settings, drones=drones)))
        longest = max(sortie.duration_s for sortie in planned.sorties) / 60
        facts = f"longest {longest:.1f} min, all done in {planned.duration_s / 60:.0f} min"
        facts += f", {_from_the_rotors_m(planned):.1f} m from the nearest rotor"
        yield [f"McBride Lake, `--drones {drones}`, 10 s", f"{_summary(planned)}, {facts}"]
    # The rival knows no obstacles.
    mission = replace(mission, settings=replace(mission.settings, standoff=0.0))
    yield ["McBride Lake, `--standoff 0`, 10 s", _summary(plan(mission))]
    with Geography(mission) as geography:
        problem = prepare(geography).problem
    route = through_centres(problem, 10)
    for name, found in (("PyVRP", route), ("PyVRP + placement", then_placed(problem, route))):
        scored = score(problem, found)
        verdict = "over the endurance" if scored.excess else f"{len(found)} sorties"
        yield [f"McBride Lake, {name}, 10 s", f"{scored.length:,.0f} m, {verdict}"]


def _from_the_rotors_m(planned: Plan) -> float:
    mission = planned.mission
    plane = Plane(mission.home.lon, mission.home.lat)
    flown = shapely.union_all([plane.path([(w.lon, w.lat) for w in s.waypoints]) for s in planned.sorties])
    return float(min(flown.distance(plane.draw(t.geometry)) - (t.rotor_m or 0) / 2 for t in mission.targets))


def _small_change() -> Iterator[list[str]]:
    places = np.random.default_rng(0).uniform(-1500, 1500, (100, 2))
    first, times = plan(mission_of(shapely.points(places), range=60, endurance=20)), []
    for skipped in range(5):
        targets = list(first.mission.targets)
        targets[skipped] = replace(targets[skipped], set_aside="skipped")
        began = time.monotonic()
        plan(replace(first.mission, targets=tuple(targets), last_route=stops_of(first)))
        times.append(time.monotonic() - began)
    yield ["100 targets on batteries, planned again without one", f"{median(times):.2f} s (median of 5)"]


def _zones() -> Iterator[list[str]]:
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 100, endpoint=False)
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    targets = mission_of(shapely.points(rng.uniform(-4000, 4000, (200, 2))), range=60)
    middles = [middle for middle in rng.uniform(-4000, 4000, (60, 2)) if np.hypot(*middle) > 400][:50]
    for name, radii in (("round", np.full((50, 100), 250)), ("jagged", rng.uniform(150, 300, (50, 100)))):
        rings = (middle + radius[:, None] * outward for middle, radius in zip(middles, radii, strict=True))
        zones = tuple(Zone(name="zone", geometry=shapely.Polygon(PLANE.unproject(ring))) for ring in rings)
        began = time.monotonic()
        planned = plan(replace(targets, zones=zones))
        seconds = time.monotonic() - began
        yield [f"200 targets, 50 {name} zones of 100 vertices", f"{_summary(planned)}, in {seconds:.1f} s"]


def mission_of(shapes: np.ndarray, **options: Any) -> Mission:
    frame = gpd.GeoDataFrame(geometry=shapely.transform(shapes, PLANE.unproject), crs=4326)
    return Mission.from_geodataframe(frame, home="47,11", **{"start": START} | ON_A_PLANE | options)


def _summary(planned: Plan) -> str:
    sorties = f"{len(planned.sorties)} sorties, " if len(planned.sorties) > 1 else ""
    return f"{planned.length_m:,.0f} m, {sorties}{planned.served} of {len(planned.mission.targets)} served"
