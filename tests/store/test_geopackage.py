"""The plan GeoPackage holds the whole plan, stands alone, and opens in other programs."""

import shutil
import sqlite3
import subprocess
import warnings
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyogrio
import pytest
import rasterio
from shapely import LineString, Point

import cetsptw_core
from cetsptw_core import (
    CheckError,
    InputError,
    Missed,
    Plan,
    Target,
    Zone,
    check,
    read_mission,
    read_plan,
    write_plan,
)
from cetsptw_core.check.ground import Ground
from cetsptw_core.store import terrain
from tests.plans import (
    GEOD,
    PLACES,
    START,
    at,
    changed,
    rectangle,
    simple_plan,
    with_mission,
    with_settings,
    with_terrain,
    with_waypoint,
)

VALIDATOR = "/usr/lib/python3/dist-packages/osgeo_utils/samples/validate_gpkg.py"


def rich_plan(home=PLACES[0]):
    plan = simple_plan(home)
    fields = {"fid": 7, "sortie": "mine", "x": 1.5, "Owner": "A&B <1>'\""}
    targets = (
        *(replace(target, attributes=fields) for target in plan.mission.targets),
        Target(name="Far", geometry=Point(at(-700, 0, home)), range_m=0.0, attributes=fields),
        Target(name="Field", geometry=rectangle(100, -90, 300, -10, home), attributes=fields),
    )
    missed = (
        Missed(target=5, reason="no time", proved=False),
        Missed(target=4, reason="too far", proved=True),
    )
    plan = with_mission(
        plan, targets=targets, zones=(Zone(name="Z", geometry=rectangle(0, -600, 9, -500, home)),)
    )
    return replace(
        plan, missed=missed, warnings=("Mind the gulls.",), centres_length_m=1300.5, lower_bound_m=9.0
    )


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("plan", [rich_plan(), rich_plan(PLACES[1]), *map(simple_plan, PLACES[2:])])
def test_a_plan_is_read_back_equal(tmp_path, plan):
    assert read_plan(write_plan(plan, tmp_path / "new folder" / "plan.gpkg")) == plan


def test_a_plan_with_no_sorties_keeps_its_layers(tmp_path):
    missed = tuple(Missed(target=index, reason="fog", proved=True) for index in range(4))
    plan = Plan(mission=simple_plan().mission, sorties=(), missed=missed)
    path = write_plan(plan, tmp_path / "plan.gpkg")
    assert read_plan(path) == plan
    assert dict(pyogrio.list_layers(path))["flight_path"] == "LineString Z"


def test_times_are_date_times_in_utc_beside_the_local_ones(tmp_path):
    plan = with_settings(simple_plan(), start=START.astimezone(ZoneInfo("Asia/Kathmandu")))
    path = write_plan(plan, tmp_path / "plan.gpkg")
    assert execute(path, "SELECT type FROM pragma_table_info('visits') WHERE name = 'time'") == [
        ("DATETIME",)
    ]
    assert execute(path, "SELECT launch, launch_local FROM flight_path") == [
        ("2027-05-04T07:00:00.000Z", "2027-05-04 12:45:00+05:45")
    ]
    assert read_plan(path) == plan


def test_coverage_has_each_features_outcome_and_the_users_fields():
    layers = rich_plan().layers()
    coverage = layers["coverage"]
    assert list(coverage.status) == ["served"] * 4 + ["missed", "partial"]
    assert list(coverage.reason[4:]) == ["too far", "no time"]
    assert list(coverage.covered_share) == pytest.approx([1, 1, 1, 1, 0, 0.25], abs=0.001)
    assert list(layers["visits"].target) == ["Passed", "A", "B", "C"]
    for layer in (coverage, layers["visits"]):
        assert layer.iloc[0][["fid_1", "sortie_1", "Owner"]].tolist() == [7, "mine", "A&B <1>'\""]


@pytest.mark.parametrize("home", PLACES)
@pytest.mark.parametrize("radius", [0.0, 30.0, 1000.0])
def test_ranges_are_valid_polygons_of_the_right_size(home, radius):
    plan = simple_plan(home)
    targets = changed(plan.mission.targets, 0, range_m=radius, geometry=Point(home.lon, home.lat))
    coverage = with_mission(plan, targets=targets).layers()["coverage"]
    assert coverage.is_valid.all() and len(set(coverage.geom_type)) == 1
    assert np.abs(coverage.total_bounds).max() <= 180
    assert coverage.geometry[0].intersects(Point(home.lon, home.lat))
    area = sum(abs(GEOD.geometry_area_perimeter(part)[0]) for part in coverage.geometry[:1].explode())
    assert area == pytest.approx(np.pi * radius**2, rel=0.01, abs=0.1)


def test_a_closed_line_has_a_range_with_a_hole():
    plan = simple_plan(PLACES[1])
    ring = LineString(rectangle(0, 0, 400, 400, PLACES[1]).exterior)
    outline = with_mission(plan, targets=changed(plan.mission.targets, 0, geometry=ring)).layers()["coverage"]
    assert outline.geometry[0].contains(Point(at(410, 200, PLACES[1])))
    assert not outline.geometry[0].contains(Point(at(300, 200, PLACES[1])))


@pytest.mark.parametrize("home", PLACES)
def test_the_drawn_flight_has_the_flights_length_and_does_not_span_the_map(home):
    plan = simple_plan(home)
    parts = plan.layers()["flight_path"].geometry.explode()
    assert sum(map(GEOD.geometry_length, parts)) == pytest.approx(plan.length_m, rel=1e-6)
    assert all(part.has_z and np.abs(np.diff(part.xy[0])).max() <= 180 for part in parts)


@pytest.mark.parametrize("south_up", [False, True])
@pytest.mark.parametrize("sparse", [False, True])
def test_a_plan_stands_alone_without_its_terrain_file(tmp_path, monkeypatch, south_up, sparse):
    dem = tmp_path / "dem.tif"
    plan = with_terrain(simple_plan(), dem, {(100, 0): 508, (200, 20): 495, (0, -100): -9999})
    if south_up:
        with rasterio.open(dem, "r+") as raster:
            raster.write(raster.read(1)[::-1], 1)
            raster.transform = rasterio.Affine(20, 0, -1010, 0, 20, -1010)
    if sparse:
        monkeypatch.setattr(terrain, "_TILE", 4)
        monkeypatch.setattr(terrain, "_MOST_TILES", 1)
    lon, lat = np.array([at(95, 3), at(207, 11), at(0, -100)]).T
    heights = Ground(plan.mission).above_sea(lon, lat)
    path = write_plan(plan, tmp_path / "plan.gpkg")
    assert read_plan(path) == plan
    dem.unlink()
    alone = read_plan(path)
    assert check(alone).ok
    assert Ground(alone.mission).above_sea(lon, lat) == pytest.approx(heights, nan_ok=True)
    assert heights[0] > 505 and np.isnan(heights[2])
    assert check(read_plan(write_plan(alone, path, overwrite=True))).ok


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="the system has no GDAL programs")
def test_the_systems_gdal_opens_it_without_a_warning(tmp_path):
    path = write_plan(with_terrain(rich_plan(), tmp_path / "dem.tif"), tmp_path / "plan.gpkg")
    for command, expected in (
        (["ogrinfo", "-ro", "-al", "-so"], "launch: DateTime"),
        (["gdalinfo", "-mm"], "500.000"),
    ):
        run = subprocess.run([*command, path], capture_output=True, text=True, check=True)
        assert run.stderr == "" and expected in run.stdout


def test_a_plan_that_fails_its_check_is_not_written(tmp_path):
    with pytest.raises(CheckError, match="leg from waypoint 3"):
        write_plan(with_waypoint(simple_plan(), 2, speed_ms=5.0), tmp_path / "plan.gpkg")
    assert not list(tmp_path.iterdir())


def test_replacing_needs_consent_and_drops_the_old_journal(tmp_path):
    path = write_plan(simple_plan(), tmp_path / "plan.gpkg")
    with pytest.raises(InputError, match="already exists"):
        write_plan(rich_plan(), path)
    (tmp_path / "plan.gpkg-wal").write_bytes(b"left by a program that had it open")
    write_plan(rich_plan(), path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert read_plan(path) == rich_plan()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("UPDATE settings SET value = '4' WHERE key = 'format_version'", "newer"),
        ("DELETE FROM summary", "damaged"),
        ("DELETE FROM coverage WHERE fid = 1", "damaged"),
        ("UPDATE summary SET value = 'nonsense'", "damaged"),
    ],
)
def test_a_damaged_or_newer_file_gets_a_clear_message(tmp_path, damage, message):
    path = write_plan(simple_plan(), tmp_path / "plan.gpkg")
    execute(path, damage)
    with pytest.raises(InputError, match=message):
        read_plan(path)


def test_a_cut_off_file_gets_a_clear_message(tmp_path):
    path = write_plan(simple_plan(), tmp_path / "plan.gpkg")
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"plan\.gpkg"):
        read_plan(path)


@pytest.mark.skipif(not Path(VALIDATOR).exists(), reason="needs GDAL's Python scripts")
@pytest.mark.parametrize("sample", ["valley_survey", "farm_mapping"])
def test_a_plan_is_a_valid_geopackage_in_utc_with_local_times_beside(tmp_path, sample):
    planned = cetsptw_core.plan(
        read_mission(Path(__file__).parents[2] / f"sample_missions/{sample}.gpkg", iterations=50)
    )
    path = write_plan(planned, tmp_path / "plan.gpkg")
    done = subprocess.run(
        ["/usr/bin/python3", VALIDATOR, "--extra", "--warning-as-error", path], capture_output=True
    )
    assert (done.returncode, done.stdout + done.stderr) == (0, b"")
    with warnings.catch_warnings(action="error"):
        first = pyogrio.read_dataframe(path, layer="flight_path").iloc[0]
    assert first["launch"] == planned.sorties[0].launch and first["launch"].utcoffset() == timedelta()
    assert first["launch_local"] == planned.sorties[0].launch.isoformat(" ", "seconds")


def test_half_a_character_is_kept_in_a_field_and_refused_in_a_name(tmp_path):
    plan = simple_plan()

    def with_each(**changes):
        return with_mission(plan, targets=tuple(replace(each, **changes) for each in plan.mission.targets))

    path = write_plan(with_each(attributes={"note": "cut \ud83d"}), tmp_path / "plan.gpkg")
    assert read_mission(path).targets[0].attributes == {"note": "cut \ud83d"}
    with pytest.raises(InputError, match=r"target 'cut \\ud83d' holds half"):
        write_plan(with_each(name="cut \ud83d"), tmp_path / "other.gpkg")
