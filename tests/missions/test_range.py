"""Range is a true distance."""

from dataclasses import replace
from math import hypot

import numpy as np
import pytest

from cetsptw_core import check, export, plan, read_plan, write_plan
from tests.missions.scenarios import GEOD, mission, target, write_terrain
from tests.plans import with_settings


def planned_for(targets, **settings):
    return plan(mission(targets, **{"slant": None, "iterations": 200} | settings))


def across_m(planned):
    """By target, how far over the ground it is served from."""
    return {
        visit.target: GEOD.inv(
            visit.lon, visit.lat, *planned.mission.targets[visit.target].geometry.coords[0]
        )[2]
        for sortie in planned.sorties
        for visit in sortie.visits
    }


def test_a_point_is_passed_within_its_range_in_3d_to_its_nearest_part(tmp_path):
    planned = planned_for(
        [target((900, 0), 80), target((0, 900), 80, height_m=150.0), target((-900, 0), 80, height_m=20.0)]
    )
    across = across_m(planned)
    assert [hypot(across[0], 50), across[1], hypot(across[2], 30)] == pytest.approx([76] * 3, abs=0.05)
    assert read_plan(write_plan(planned, tmp_path / "plan.gpkg")) == planned
    assert check(planned, export(planned, tmp_path / "flight.kmz").files[0]).ok


def test_the_check_and_the_replay_find_a_flight_that_is_in_range_only_along_the_ground(tmp_path):
    along = planned_for([target((900, 0), 80)], slant=False)
    file, true = export(along, tmp_path / "flight.plan").files[0], with_settings(along, slant=None)
    assert "as --no-slant says. The true distances are 91 m, so in 3-D 1 of 1" in " ".join(along.notes)
    for report in (check(true), check(true, file)):
        assert "range" in {breach.kind for breach in report.breaches}


def test_ranges_that_do_not_reach_the_flight_are_along_the_ground_and_the_summary_says_so():
    planned = planned_for([target((900, 0), 30), target((0, 900), 50)])
    assert planned.served == 2 and not planned.warnings
    assert "none reaches the flying height of 50 m. The true distances are 56 to 68 m" in planned.notes[0]
    assert planned_for([target((900, 0), 30)], slant=True).served == 0


def test_in_a_mixed_list_a_short_range_is_missed_with_both_remedies_and_stays_so():
    planned = planned_for([target((900, 0), 30), target((0, 900), 80)])
    (missed,) = planned.missed
    assert missed.target == 0 and "--altitude" in missed.reason and "--no-slant" in missed.reason
    assert plan(planned.mission.with_only({0: planned.mission.targets[0]})).served == 0


def test_a_photo_s_range_stays_along_the_ground():
    planned = planned_for([target((900, 0), 80, action="photo"), target((0, 900), 80)])
    assert [across_m(planned)[0], hypot(across_m(planned)[1], 50)] == pytest.approx([76, 76], abs=0.05)


def test_over_hills_every_meter_is_truly_in_range(tmp_path):
    def height(x, y):
        return 800 + 60 * np.sin(x / 200) * np.cos(y / 260)

    places = np.random.default_rng(1).uniform(-900, 900, (60, 2))
    dem = write_terrain(tmp_path / "hills.tif", height, half_m=1500, cell_m=10)
    planned = planned_for([target(place, 80) for place in places], dem=dem)
    across = across_m(planned)
    assert planned.served == 60
    for visit in planned.sorties[0].visits:
        assert hypot(across[visit.target], 800 + visit.alt_rel_m - height(*places[visit.target])) <= 77


def test_on_a_slope_a_mast_is_served_from_downhill_if_only_there_its_range_clears_its_stand_off(tmp_path):
    dem = write_terrain(tmp_path / "slope.tif", lambda x, y: 800 - 0.7 * x, half_m=1000)
    planned = planned_for([target((500, 0), 40, height_m=25.0)], dem=dem)
    assert planned.served == 1 and planned.sorties[0].visits[0].lon > planned.mission.targets[0].geometry.x


def test_drones_that_would_be_too_high_for_a_range_stay_on_the_ground():
    targets = [target(place, 70) for place in ((900, 0), (0, 900), (-900, 0), (0, -900))]
    planned = planned_for(targets, drones=4, objective="time")
    assert planned.served == 4 and {sortie.drone for sortie in planned.sorties} == {1, 2}
    assert planned.mission.settings.drones == 4 and "Only 2 of the 4 drones" in planned.warnings[0]


def test_a_stored_distance_to_a_tall_target_s_top_is_measured_again(tmp_path):
    planned = planned_for([target((900, 0), 80, height_m=60.0)], slant=True)
    (sortie,) = planned.sorties
    to_the_top = replace(sortie.visits[0], distance_m=hypot(76, 10))
    old = replace(planned, sorties=(replace(sortie, version=2, visits=(to_the_top,)),))
    object.__setattr__(old, "is_stored", True)
    assert not check(old).ok and check(read_plan(write_plan(old, tmp_path / "old.gpkg"))).ok
