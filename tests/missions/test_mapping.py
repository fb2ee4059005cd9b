"""Lanes, mapping, corridors and orbits: in the plan, and in every file."""

import io
import json
import zipfile
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box
from shapely.affinity import rotate

from benchmarks.mapping import photo_counts, plain_seconds
from cetsptw_core import InputError, check, export, plan, read_mission, read_plan, write_plan
from cetsptw_core.geo.plane import Plane
from cetsptw_core.read.aircraft import PROFILES
from tests.missions.scenarios import HOME, START, drawn, mission, placed, target, write_terrain
from tests.plans import with_mission, with_settings, with_sortie
from tests.write.flights import FLYABLE

FIELD = rotate(box(50, 50, 450, 250), 25)
ELL = box(50, 50, 700, 150) | box(50, 50, 150, 700)
PLANE = Plane(*HOME)


def mapping(*targets, craft="dji-m3e", **settings):
    shapes = [each if hasattr(each, "name") else target(each) for each in targets]
    usual = {"action": "map", "gsd": 2.0, "camera": "dji-m3e"}
    return mission(shapes, craft=PROFILES[craft], **usual | settings)


def lanes(planned):
    """The legs of lanes, in metres, in the order flown."""
    legs = [(a, b) for sortie in planned.sorties for a, b in pairwise(sortie.waypoints) if a.lane]
    return np.array([PLANE.project([(a.lon, a.lat), (b.lon, b.lat)]) for a, b in legs])


def bearings(planned):
    east, north = np.diff(lanes(planned), axis=1)[:, 0].T
    return set(np.degrees(np.arctan2(east, north)).round().astype(int) % 180)


def kinds(planned, file=None):
    return {breach.kind for breach in check(planned, file).breaches}


@pytest.mark.parametrize(
    "area", [FIELD, ELL, FIELD - Point(250, 150).buffer(50)], ids=["plain", "bent", "holed"]
)
def test_an_area_is_mapped_with_its_overlap_sooner_than_by_a_plain_pattern(area):
    planned = plan(mapping(area))
    everywhere, inside = photo_counts(planned, area, PLANE)
    assert (everywhere.min() >= 2, (everywhere >= 4).mean() > 0.99, inside.min(initial=12) >= 12) == (
        True,
    ) * 3
    assert planned.duration_s < plain_seconds(planned.mission, area, whole_rows=True) * (
        0.9 if area is ELL else 1.03
    )
    assert {(photo.gsd_cm, photo.pitch_deg, photo.alt_rel_m) for photo in planned.sorties[0].photos} == {
        (2, -90, 75)
    }


def test_neighbouring_lanes_follow_each_other_across_batteries():
    planned = plan(mapping(box(50, 50, 650, 650), endurance=9.0, lane_angle=0.0, iterations=None))
    assert planned.served == 1 < len(planned.sorties)
    for sortie in planned.sorties:
        east = lanes(replace(planned, sorties=(sortie,)))[:, 0, 0]
        assert np.abs(np.diff(east)).max(initial=0) < 32


def test_a_battery_ends_inside_a_long_lane():
    area = box(-3000, 50, 3000, 110)
    planned = plan(mapping(area, endurance=16.0))
    assert planned.served == 1 < len(planned.sorties)
    assert photo_counts(planned, box(-2950, 70, 2950, 90), PLANE)[0].min() >= 8


def test_the_angle_is_given_or_chosen_with_the_wind():
    square = box(50, 50, 650, 650)
    assert bearings(plan(mapping(FIELD, lane_angle=30.0))) == {30}
    assert bearings(plan(mapping(FIELD, crosshatch=True))) == {65, 155}
    chosen, across, along = (
        plan(mapping(square, wind=(7.0, 0.0), lane_angle=angle, iterations=None, objective="time")).duration_s
        for angle in (None, 90.0, 0.0)
    )
    assert chosen <= 1.005 * across < along


def test_a_slow_camera_slows_the_lanes():
    planned = plan(mapping(FIELD, camera="dji-air-3", gsd=1.5))
    times = [photo.time.timestamp() for photo in planned.sorties[0].photos]
    assert np.diff(times).min() > 1.99
    assert any("since the camera takes 2 s" in note for note in planned.notes)


def test_over_terrain_the_overlap_holds_on_the_highest_ground(tmp_path):
    dem = write_terrain(
        tmp_path / "hills.tif",
        lambda x, y: 500 + 25 * np.sin(x / 90) * np.cos(y / 120),
        cell_m=10,
        half_m=900,
    )
    level, hilly = plan(mapping(FIELD)), plan(mapping(FIELD, dem=dem))
    assert len(hilly.sorties[0].photos) > 1.4 * len(level.sorties[0].photos)
    gsd = [photo.gsd_cm for photo in hilly.sorties[0].photos]
    assert f"(from {min(gsd):.2f} to {max(gsd):.2f})" in " ".join(hilly.notes)


@pytest.mark.parametrize("action", ["pass", "map"])
def test_a_corridor_is_followed(action):
    line = LineString([(x, 150 * np.sin(x / 200)) for x in range(50, 1500, 25)])
    planned = plan(mapping(target(line, 20, width_m=60.0), action=action, gsd=None, altitude=75.0))
    assert planned.served == 1
    assert planned.length_m < 2.15 * line.length


@pytest.mark.parametrize("overlap", [(75, 70), (50, 40), (30, 60)])
@pytest.mark.parametrize("turn", [100, 165])
def test_the_outside_of_a_sharp_bend_is_photographed(overlap, turn):
    onward = 150 * np.array([np.cos(np.radians(turn)), np.sin(np.radians(turn))])
    for length in range(200, 230, 5):  # so that the photos fall differently
        line = LineString([(0, 50), (length, 50), np.add((length, 50), onward)])
        planned = plan(mapping(target(line, width_m=22.0), overlap=overlap, gsd=None, altitude=50.0))
        assert planned.served == 1
        assert check(planned).ok


@pytest.mark.parametrize("seed", [17, 27, 52, 192])
def test_a_corridor_that_folds_over_itself_has_its_overlap_inside(seed):
    random = np.random.default_rng(seed)
    line = LineString(np.cumsum(random.uniform(-130, 130, (random.integers(3, 6), 2)), axis=0) + 100)
    corridor = target(line, width_m=random.uniform(15, 120))
    planned = plan(mapping(corridor, overlap=(80, 80), gsd=None, altitude=50.0))
    assert planned.served == 1
    assert check(planned).ok


def test_a_winding_strip_is_followed_too():
    line = LineString([(x, 150 * np.sin(x / 125)) for x in range(50, 1550, 25)])
    assert plan(mission([target(line.buffer(30), 20)])).length_m < 2.2 * line.length


@pytest.mark.parametrize("action", ["pass", "map"])
def test_lanes_go_round_a_zone_and_cover_what_they_can(action):
    area, small, large = box(50, 50, 550, 450), Point(300, 250).buffer(12), Point(300, 250).buffer(120)
    whole, partial = (plan(mapping(target(area, 30), action=action, zones=[zone])) for zone in (small, large))
    assert whole.served == 1
    assert drawn(partial).distance(large) > 2.9
    assert 0.84 < float(partial.missed[0].reason.split("%")[0]) / 100 < 0.95


def test_an_area_is_surveyed_from_inside_its_own_boundary():
    area = box(-20, -20, 500, 400) - shapely.Polygon([(150, 500), (250, 100), (380, 500)])
    planned = plan(replace(mission([target(area, 25)]), fly_within=placed(area)))
    assert planned.served == 1
    assert area.contains(drawn(planned))


def test_an_orbit_circles_its_structure_among_the_other_jobs(tmp_path):
    mast = replace(target((300, -200), height_m=60.0, action="orbit"), range_m=None)
    others = target((500, 0), 30, action="photo"), target((100, -100), 30, action="pass"), FIELD
    planned = plan(mapping(mast, *others, shots=8))
    photos = [photo for photo in planned.sorties[0].photos if photo.target == 0]
    east, north = (PLANE.project([(photo.lon, photo.lat) for photo in photos]) - (300, -200)).T
    assert (planned.served, len(photos), np.hypot(east, north).min() > 18) == (4, 8, True)
    assert [photo.heading_deg for photo in photos] == pytest.approx(
        np.degrees(np.arctan2(-east, -north)) % 360, abs=0.2
    )
    assert np.diff(sorted(photo.heading_deg for photo in photos)) == pytest.approx(45, abs=0.2)
    assert read_plan(write_plan(planned, tmp_path / "plan.gpkg")) == planned
    assert len(planned.layers()["photos"]) == len(planned.sorties[0].photos)
    for name in FLYABLE:
        assert check(planned, export(planned, tmp_path / f"{name}.x", format=name).files[0]).ok


def test_the_check_finds_too_little_overlap_and_a_wrong_list_of_photos():
    planned = plan(mapping(box(50, 50, 450, 450)))
    for overlap in ((82, 70), (75, 78)):
        assert kinds(with_settings(planned, overlap=overlap)) == {"coverage"}
    assert kinds(with_sortie(planned, photos=planned.sorties[0].photos[1:])) == {"photo"}
    slow = replace(planned.mission.camera_flown, interval_s=3.0)
    assert kinds(with_mission(planned, camera=slow)) == {"photo"}


@pytest.mark.parametrize("name", ["qgc-px4", "qgc-ardupilot"])
def test_an_autopilot_s_trigger_is_off_between_lanes_and_the_replay_misses_it(name, tmp_path):
    planned = plan(mapping(FIELD, craft="generic"))
    file = export(planned, tmp_path / "a.plan", format=name).files[0]
    content = json.loads(file.read_text())
    items = content["mission"]["items"]
    assert [item["params"][0] > 0 for item in items if item["command"] == 206] == [True, False] * len(
        lanes(planned)
    )
    for removed, kind in (({206}, "coverage"), ({205, 1000}, "file")):
        content["mission"]["items"] = [item for item in items if item["command"] not in removed]
        file.write_text(json.dumps(content))
        assert kinds(planned, file) == {kind}


def test_dji_s_apps_get_the_trigger_that_they_honour(tmp_path):
    planned = plan(mapping(FIELD))
    for name, triggers in (("dji", len(lanes(planned))), ("dji-fly", 0)):
        exported = export(planned, tmp_path / f"{name}.kmz", format=name)
        text = zipfile.ZipFile(io.BytesIO(exported.files[0].read_bytes())).read("wpmz/waylines.wpml").decode()
        assert text.count("multipleDistance") == triggers
        assert any("Timed Shot, 2 s" in step for step in exported.checklist) == (not triggers)


def test_photo_on_areas_says_what_to_use():
    with pytest.raises(InputError, match="--action map"):
        plan(mission([target(FIELD, 30)], action="photo"))
    planned = plan(mission([target(FIELD, 60), target((0, 300), 30)], action="photo"))
    assert "set its action to map" in " ".join(planned.warnings)


def test_a_camera_file_and_the_flags_are_read_and_stored(tmp_path):
    (tmp_path / "own.toml").write_text('base = "sony-a6000-16"\nfocal_mm = 20\n')
    (tmp_path / "field.csv").write_text(f'wkt\n"{placed(FIELD).wkt}"\n')
    usual = {"home": "47,11", "start": START, "action": "map", "iterations": 50}
    read = read_mission(
        tmp_path / "field.csv", camera=tmp_path / "own.toml", gsd="1.5 cm/px", overlap="80%,60%", **usual
    )
    assert (read.settings.altitude, read.overlap) == (76.5, (80, 60))
    stored = write_plan(plan(read), tmp_path / "plan.gpkg")
    (tmp_path / "own.toml").unlink()
    assert read_mission(stored) == read
    assert read_mission(stored, altitude=40).settings.altitude == 40
    for wrong, message in (
        ({}, "needs a camera"),
        ({"camera": "dji-m3e", "gsd": 2, "altitude": 60}, "only one"),
    ):
        with pytest.raises(InputError, match=message):
            read_mission(tmp_path / "field.csv", **usual, **wrong)
