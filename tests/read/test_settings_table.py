import shutil
import sqlite3
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from shapely import LineString, MultiPolygon, Point, box

from cetsptw_core.errors import InputError
from cetsptw_core.model import Mission, Position, Target, Zone
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.model.settings import Settings, Wind
from cetsptw_core.read import read_mission
from cetsptw_core.store.mission_tables import mission_tables

START = datetime(2027, 5, 4, 9, tzinfo=ZoneInfo("Europe/Helsinki"))
PLAIN = Mission(
    targets=(Target(name="A", geometry=Point(24.941, 60.171)),),
    home=Position(lon=24.94, lat=60.17),
    settings=Settings(start=START, range=30),
)


def with_rows(mission, **rows):
    tables = mission_tables(mission)
    kept = tables["settings"][~tables["settings"]["key"].isin(rows)]
    tables["settings"] = pd.concat([kept, pd.DataFrame(rows.items(), columns=["key", "value"])])
    return tables


def test_a_plain_mission_comes_back_equal(save):
    assert read_mission(save(PLAIN)) == PLAIN


def test_a_full_mission_comes_back_equal_without_its_aircraft_file(save):
    mission = Mission(
        targets=(
            Target(
                name=" =A&B <1> ",
                geometry=Point(179.999, -16.8),
                range_m=1 / 3,
                ready=START + timedelta(microseconds=7),
                due=START + timedelta(hours=1),
                service_s=0,
                priority=2.5,
                height_m=12,
            ),
            Target(name="NA", geometry=LineString([(179.99, -16.8), (180.01, -16.8)])),
            Target(name="NA", geometry=MultiPolygon([box(-179.99, -16.8, -179.98, -16.79)])),
        ),
        home=Position(lon=180, lat=-16.81),
        landing=Position(lon=-179.99, lat=-16.81),
        zones=(Zone(name="Mast", geometry=box(179.9, -16.7, 180.1, -16.6)),) * 2,
        aircraft=Aircraft(name="12", firmware="dji", dji_model="M30", endurance_min=31.1, max_waypoints=99),
        settings=Settings(
            start=START,
            timezone="Europe/Helsinki",
            range=1.125,
            aircraft="gone.toml",
            endurance=25.1,
            wind=Wind(5.5, 270),
            slant=True,
            land_by=START + timedelta(hours=3),
            iterations=0,
            time_limit=1e-2,
        ),
    )
    read = read_mission(save(mission))
    assert read == mission
    assert read.start.tzinfo == START.tzinfo


def test_users_fields_survive_whatever_their_names_and_types(save):
    first = {"fid": 7, "geom": "x", "status": "new", "Status": "old", "status_1": True, "Name": "n", "": 1.5}
    first |= {"radius": "big", "when": START, "day": date(2027, 1, 2), "mixed": 1, "big": 2**60, "own": [1]}
    second = dict.fromkeys(first) | {"fid": 7, "mixed": "one", "only here": "é"}
    targets = tuple(replace(PLAIN.targets[0], attributes=attributes) for attributes in (first, second))
    read = read_mission(save(replace(PLAIN, targets=targets)))
    assert [target.attributes for target in read.targets] == [first, second]
    assert [type(read.targets[0].attributes[name]) for name in ("fid", "status_1")] == [int, bool]


def test_flags_override_the_settings_table(save):
    path = save(with_rows(PLAIN, **{"--Time-Limit": "2 min", "speed": "36 km/h", "altitude": "not a number"}))
    mission = read_mission(path, altitude="80", range=None, home="60.18,24.95", aircraft="px4")
    settings = mission.settings
    assert (settings.time_limit, settings.speed, settings.altitude, settings.range) == (120, 10, 80, 30)
    assert (mission.home, mission.aircraft.firmware) == (Position(lon=24.95, lat=60.18), "px4")


def test_the_settings_table_may_name_columns_and_home(save):
    tables = with_rows(PLAIN, field="range_m=reach", home="60.18,24.95")
    tables["targets"]["reach"] = 7
    mission = read_mission(save(tables))
    assert (mission.targets[0].range_m, mission.home.lat) == (7, 60.18)


def test_an_aircraft_edited_in_the_settings_beats_the_stored_figures(save):
    assert read_mission(save(with_rows(PLAIN, aircraft="px4"))).aircraft.firmware == "px4"


def test_bad_settings_are_listed_together(save):
    with pytest.raises(InputError, match=r"(?s)2 faults.*altitud: .*perhaps to altitude.*slant: 'maybe'"):
        read_mission(save(with_rows(PLAIN, altitud="3", slant="maybe")))


def test_a_newer_file_says_so_before_anything_else(save):
    with pytest.raises(InputError, match=r"newer version.*format version 4.*Upgrade"):
        read_mission(save(with_rows(PLAIN, format_version="4", hovercraft="yes")))


def test_stored_paths_start_at_the_file(save, tmp_path):
    (tmp_path / "ground.tif").touch()
    (tmp_path / "own.toml").write_text("speed_ms = 7")
    mission = read_mission(save(with_rows(PLAIN, dem="ground.tif", aircraft="own.toml")))
    assert (mission.settings.dem, mission.speed_ms) == (str(tmp_path / "ground.tif"), 7)


def test_embedded_terrain_stands_in_for_a_lost_file(save):
    path = save(with_rows(PLAIN, dem="lost.tif"))
    with pytest.raises(InputError, match=r"terrain file .* does not exist"):
        read_mission(path)
    with sqlite3.connect(path) as database:
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('terrain', '2d-gridded-coverage')"
        )
    database.close()
    assert read_mission(path).settings.dem == str(path)


@pytest.mark.parametrize("name", ["a b#c?d;e.gpkg", "go!.gpkg", "plan.zip.gpkg", "Ölçü %20.GPKG", "copy.bak"])
def test_any_file_name_reads_and_the_file_is_untouched(save, tmp_path, name):
    path = shutil.move(save(PLAIN), tmp_path / name)
    before = path.read_bytes()
    assert read_mission(path) == PLAIN
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]
