"""Several launch sites, and daylight."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from shapely import box

from cetsptw_core import InputError, check, export, plan, read_mission, read_plan, write_plan
from tests.missions.scenarios import GEOD, START, mission, target, with_sites, write_terrain

ROW = [target((x, 150), 30) for x in (-100, 100, 1900, 2100, 3900, 4100)]


def farthest_m(sortie):
    pad = sortie.waypoints[0]
    return max(GEOD.inv(pad.lon, pad.lat, point.lon, point.lat)[2] for point in sortie.waypoints)


def test_sites_are_chosen_and_taken_in_order_with_time_to_drive():
    planned = plan(
        with_sites(ROW, [(4000, 0), (0, 0), (9000, 0), (2000, 0), (2000, -250)], 1, max_distance=500)
    )
    assert not planned.missed
    assert [sortie.site for sortie in planned.sorties] == [1, 3, 0]
    for sortie in planned.sorties:
        site = planned.mission.launch_sites[sortie.site]
        assert {(p.lon, p.lat) for p in (sortie.waypoints[0], sortie.waypoints[-1])} == {(site.lon, site.lat)}
        assert farthest_m(sortie) <= 500
    for one, other in pairwise(planned.sorties):
        assert (other.launch - one.landing).total_seconds() >= 2000 * 1.4 / (30 / 3.6)


def test_the_crew_stays_put_when_moving_would_save_no_time():
    planned = plan(with_sites(ROW[:4], [(0, 0), (2000, 0)], 0, max_distance=5000))
    assert [sortie.site for sortie in planned.sorties] == [0]


def test_windows_set_the_order_of_the_sites():
    targets = [target((0, 150), 30, 1500, 2400), target((2000, 150), 30, 0, 400)]
    planned = plan(with_sites(targets, [(0, 0), (2000, 0)], max_distance=500))
    assert not planned.missed
    assert [sortie.site for sortie in planned.sorties] == [1, 0]


def test_the_crew_moves_only_when_every_drone_has_landed():
    targets = [
        target((x + dx, y), 5, service_s=100) for x in (0, 3000) for dx in (-200, 200) for y in (-200, 200)
    ]
    planned = plan(with_sites(targets, [(0, 0), (3000, 0)], max_distance=500, drones=2, objective="time"))
    first = [sortie for sortie in planned.sorties if sortie.site == planned.sorties[0].site]
    later = planned.sorties[len(first) :]
    assert not planned.missed and {sortie.drone for sortie in first} == {1, 2}
    assert min(s.launch for s in later) - max(s.landing for s in first) >= timedelta(seconds=504)


def test_a_target_out_of_sight_is_missed_with_the_nearest_distance():
    (missed,) = plan(
        with_sites([ROW[0], target((1200, 0), 30)], [(0, 0), (3000, 0)], max_distance=500)
    ).missed
    assert missed.proved and "'P0', is 1,200 m away" in missed.reason


def test_a_field_is_shared_between_the_sites_that_see_it():
    field = target(box(0, 50, 1200, 250), action="map")
    planned = plan(with_sites([field], [(300, 0), (900, 0)], max_distance=450, camera="dji-m3e", altitude=80))
    assert not planned.missed and {sortie.site for sortie in planned.sorties} == {0, 1}
    assert max(map(farthest_m, planned.sorties)) <= 450


def test_heights_count_from_each_site_and_files_name_it(tmp_path):
    dem = write_terrain(tmp_path / "slope.tif", lambda x, y: 300 + x / 20, half_m=5000)
    planned = plan(with_sites(ROW[:4], [(0, 0), (2000, 0)], 0, max_distance=500, dem=dem))
    for sortie in planned.sorties:
        assert all(35 < point.alt_rel_m < 65 for point in sortie.waypoints[1:-1])
    stored = read_plan(write_plan(planned, tmp_path / "plan.gpkg"))
    assert stored == planned
    files = export(stored, tmp_path / "day.waypoints").files
    assert [file.name for file in files] == ["day-01-from-P0.waypoints", "day-02-from-P1.waypoints"]
    assert all(check(stored, file).ok for file in files)
    assert "P1" in export(stored, tmp_path / "day.html").files[0].read_text()


def test_the_check_finds_a_drive_that_is_too_quick():
    planned = plan(with_sites(ROW[:4], [(0, 0), (2000, 0)], max_distance=500))
    slow = replace(planned.mission, settings=replace(planned.mission.settings, drive_speed=5))
    assert check(planned).ok and not check(replace(planned, mission=slow)).ok


def test_sites_are_read_from_a_file_and_home_is_then_optional(tmp_path):
    (tmp_path / "t.csv").write_text("name,lat,lon\nA,47.001,11\nB,47.031,11\n")
    (tmp_path / "s.csv").write_text("name,lat,lon\nGate,47,11\nBarn,47.03,11\n")
    given = {"launch_sites": tmp_path / "s.csv", "range": 20, "start": START}
    assert [site.is_start for site in read_mission(tmp_path / "t.csv", **given).launch_sites] == [
        False,
        False,
    ]
    sites = read_mission(tmp_path / "t.csv", home="47.03,11", **given).launch_sites
    assert [(site.name, site.is_start) for site in sites] == [("Gate", False), ("Barn", True)]
    with pytest.raises(InputError, match="Leave out --land"):
        read_mission(tmp_path / "t.csv", land="47,11", **given)


@pytest.mark.parametrize(("hour", "is_dark"), [(4, True), (6, False), (20, False), (21, True)])
def test_flight_between_sunset_and_sunrise_is_warned_of(hour, is_dark):
    # At 47° N 11° E on 4 May, the sun is up from 05:57 to 20:29.
    planned = plan(mission(ROW[:1], start=START.replace(hour=hour, minute=10)))
    assert any("between sunset and sunrise" in warning for warning in planned.warnings) == is_dark


def test_flights_wait_for_the_sun_and_end_before_it_sinks():
    targets = [ROW[0], target((100, 150), 30, 10 * 3600, 11 * 3600)]
    planned = plan(mission(targets, start=START.replace(hour=6), sun_above=30))
    # By the hour angle, with a declination of 15.9° and noon at 13:13.
    lat, declination = np.radians([47, 15.9])
    hours = (
        np.degrees(np.arccos((0.5 - np.sin(lat) * np.sin(declination)) / np.cos(lat) / np.cos(declination)))
        / 15
    )
    rises = START.replace(hour=13, minute=13) - timedelta(hours=hours)
    assert timedelta(minutes=-1) < planned.sorties[0].launch - rises < timedelta(minutes=3)
    assert [entry.target for entry in planned.missed] == [1] and "for the sun" in planned.missed[0].reason
    with pytest.raises(InputError, match="no higher than 59"):
        plan(mission(targets, sun_above=70))
