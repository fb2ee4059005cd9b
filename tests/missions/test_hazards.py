"""Plans that are written, but get no flyable file."""

from dataclasses import replace

import numpy as np
import pytest

from cetsptw_core import InputError, export, plan, read_plan, write_plan
from cetsptw_core.report.hazards import hazards
from tests.missions.scenarios import mission, target, write_terrain


def refusal(planned, tmp_path):
    stored = read_plan(write_plan(planned, tmp_path / "plan.gpkg"))
    with pytest.raises(InputError, match="not safe to fly") as refused:
        export(stored, tmp_path / "flight.waypoints")
    reason = str(refused.value).splitlines()[1].strip()
    assert export(stored, tmp_path / "brief.html").files[0].read_text().count(reason) == 1
    assert not list(tmp_path.glob("flight*"))
    return reason


def test_a_sortie_of_over_40_minutes_needs_an_endurance(tmp_path):
    far = [target((12_500, 0), 20)]
    planned = plan(mission(far))
    assert "--endurance" in refusal(planned, tmp_path) and len(planned.warnings) == 1
    assert export(plan(mission(far, endurance=50)), tmp_path / "long.plan").files
    assert export(plan(mission([target((11_000, 0), 20)])), tmp_path / "shorter.plan").files


def test_clearing_a_cliff_must_not_take_the_flight_over_the_ceiling(tmp_path):
    dem = write_terrain(
        tmp_path / "cliff.tif", lambda x, y: np.where(x > 200, 650, 500), half_m=500, cell_m=2
    )
    planned = plan(mission([target((400, 0), 20)], dem=dem))
    assert "over the ceiling of 120 m" in refusal(planned, tmp_path)


def test_drones_must_not_come_close():
    planned = plan(mission([target((900, 0), 20), target((0, 900), 20)], drones=2, objective="time"))
    assert not hazards(planned)
    assert "within 3.0 m" in hazards(replace(planned, closest_approach_m=3.0))[0]


def test_elevations_that_belie_level_ground_are_pointed_out():
    targets = [target((300, 0), 20, attributes={"elevation_m": "1208"})]
    assert "871 to 1208 m" in plan(mission(targets, home_elevation=871)).warnings[0]
    assert not plan(mission(targets, home_elevation=1200)).warnings
