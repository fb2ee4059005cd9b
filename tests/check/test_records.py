"""The replay against flights that the autopilots' own simulators recorded."""

import csv
import json

import numpy as np
import pytest

from cetsptw_core import CheckError, check, export, read_plan
from cetsptw_core.check.replay.fly import fly
from cetsptw_core.check.replay.read import read_flight

ARDUCOPTER = [
    "polygon",
    "polygon_no_stops",
    "sensor",
    "sensor_no_stops",
    "slow",
    "tight_low_drag",
    "tight_photos",
]
ARDUCOPTER += ["tower", "tower_aborted", "wind"]
PREDICTED = [*(f"ardu_{name}" for name in ARDUCOPTER), "px4_sensor_radius_2_low_drag", "px4_slow_radius_2"]


def recorded(shared_data, name):
    folder = shared_data / "flights" / name
    result = json.loads((folder / "result.json").read_text())
    return read_plan(folder / "plan.gpkg"), folder / result["mission"], result


def table(file, name):
    with file.with_name(name).open() as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("name", PREDICTED)
def test_waypoint_times_are_predicted(shared_data, name):
    plan, file, result = recorded(shared_data, name)
    flown = fly(read_flight(file.read_bytes(), name, plan.mission), plan.mission)
    times = [
        (flown.arrivals_s[int(row["plan_seq"]) - 1], float(row["flown_s"]))
        for row in table(file, "waypoint_times.csv")
    ]
    times += [(flown.duration_s, result["touchdown_s"])] * (not name.endswith("aborted"))
    predicted, actual = np.array(times).T
    assert (
        np.abs(predicted - actual) <= (5 + 0.02 * actual if name.startswith("px4") else 3 + 0.01 * actual)
    ).all()


@pytest.mark.parametrize("name", [name for name in PREDICTED if not name.endswith("aborted")])
def test_a_flight_passes_only_if_it_kept_its_windows(shared_data, name):
    plan, file, _ = recorded(shared_data, name)
    missed = {row["target"] for row in table(file, "targets.csv") if row["service_starts_in_window"] == "0"}
    report = check(plan, file)
    named = {
        plan.mission.targets[breach.target].name for breach in report.breaches if breach.kind == "window"
    }
    assert (report.ok, bool(named & missed)) == (not missed, bool(missed))


@pytest.mark.parametrize("name", ["px4_sensor", "px4_slow"])
def test_px4s_half_metre_radius_is_named_as_the_cause(shared_data, name):
    plan, file, _ = recorded(shared_data, name)
    assert any("acceptance radius of 0.5 m" in breach.message for breach in check(plan, file).breaches)


def test_a_recorded_plan_that_ran_late_is_not_exported(shared_data, tmp_path):
    plan, _, _ = recorded(shared_data, "ardu_tight_photos")
    with pytest.raises(CheckError, match="Plan it again"):
        export(plan, tmp_path / "again.waypoints")
    assert not list(tmp_path.iterdir())
