"""Files of format version 1, which every later release must open. Never make the two fixtures again."""

from datetime import date
from pathlib import Path

import pytest

from cetsptw_core import CheckError, Wind, check, export, plan, read_mission, read_plan, write_plan

FIXTURES = Path(__file__).with_name("format_1")


@pytest.mark.parametrize("name", ["mission.gpkg", "plan.gpkg"])
def test_the_mission_is_read_in_full(name):
    mission = read_mission(FIXTURES / name)
    weir, settings = mission.targets[0], mission.settings
    assert [target.geometry.geom_type for target in mission.targets] == ["Point"] * 3 + [
        "LineString",
        "Polygon",
    ]
    assert (weir.name, weir.range_m, weir.service_s, weir.priority, weir.height_m) == (
        "Wehr Süd",
        60,
        15,
        3,
        4,
    )
    assert (weir.ready.isoformat(), mission.seconds_at(weir.due)) == ("2027-07-06T10:01:00+02:00", 720)
    assert weir.attributes == {"fid": 1, "Größe": 0.5, "note": "A&B <1>", "seen": date(2026, 9, 1)}
    assert mission.range_of(mission.targets[4]) == 45
    assert [zone.name for zone in mission.zones] == ["Village", "Helipad"]
    assert (mission.home.lat, mission.landing.lat) == (46.65, 46.6497)
    assert (settings.drones, settings.wind, settings.timezone) == (2, Wind(3, 270), "Europe/Rome")
    assert (mission.endurance_s, mission.seconds_at(settings.land_by), settings.clearance) == (390, 3600, 20)
    assert (mission.aircraft.firmware, mission.aircraft.swap_s) == ("ardupilot", 120)
    assert Path(settings.dem).samefile(FIXTURES / name)


def test_the_plan_is_read_and_shown_but_not_exported_to_fly(tmp_path):
    kept = read_plan(FIXTURES / "plan.gpkg")
    assert [sortie.drone for sortie in kept.sorties] == [1, 2]
    assert (kept.length_m, kept.closest_approach_m) == pytest.approx((3308.555, 108.747), abs=0.001)
    assert [(missed.target, missed.proved) for missed in kept.missed] == [(2, True)]
    assert [visit.passing for sortie in kept.sorties for visit in sortie.visits] == [
        False,
        False,
        True,
        False,
    ]
    assert "timing" in {breach.kind for breach in check(kept).breaches}
    with pytest.raises(CheckError, match="Plan it again"):
        export(kept, tmp_path / "flight.waypoints")
    assert not list(tmp_path.iterdir())
    brief = export(kept, tmp_path / "brief.html").files[0].read_text()
    assert "Do not fly this plan" in brief and "Wehr Süd" in brief and "Checklist" not in brief
    assert len(kept.layers()["flight_path"]) == 2


def test_the_plan_is_written_again_unchanged(tmp_path):
    kept = read_plan(FIXTURES / "plan.gpkg")
    again = read_plan(write_plan(kept, tmp_path / "again.gpkg"))
    assert again == kept
    assert {(sortie.version, point.through) for sortie in again.sorties for point in sortie.waypoints} == {
        (1, False)
    }


@pytest.mark.parametrize("name", ["mission.gpkg", "plan.gpkg"])
def test_it_is_planned_again_and_can_then_be_flown(name, tmp_path):
    planned = plan(read_mission(FIXTURES / name))
    assert planned.served == 4 and export(planned, tmp_path / "flight.waypoints").files
