"""The flight models against the simulators' calibration, and against the check's own working."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from cetsptw_core import Aircraft
from cetsptw_core.check.firmware import Legs
from cetsptw_core.geo.plane import GEOD
from cetsptw_core.motion.firmwares import firmware_of
from cetsptw_core.motion.legs import Leg
from cetsptw_core.motion.ramps import Limits
from tests.plans import at, simple_plan

ARDUCOPTER, PX4 = (firmware_of(Aircraft(firmware=name)) for name in ("ardupilot", "px4"))


def rows(shared_data, name):
    with (shared_data / "flights" / name).open() as file:
        return [
            row
            for row in csv.DictReader(file)
            if row.get("frame", "lowdrag") == "lowdrag" or float(row.get("rise_m", 0))
        ]


def test_arducopters_legs_take_as_long_as_in_its_simulator(shared_data):
    errors = []
    for row in rows(shared_data, "legs.csv"):
        ground, rise = float(row["length_m"]), float(row["rise_m"])
        before = ARDUCOPTER.fly(None, Leg.level(100), 10, None)
        flown = ARDUCOPTER.fly(
            before, Leg(ground, rise, 110, np.hypot(ground, rise)), float(row["commanded_ms"]), None
        )
        errors.append(flown.seconds - float(row["flown_s"]))
    assert len(errors) > 40 and np.sqrt(np.mean(np.square(errors))) < 0.6


def test_arducopters_corners_cost_what_they_do_in_its_simulator(shared_data):
    errors = []
    for row in (row for row in rows(shared_data, "corners.csv") if row["turn_deg"] != "stop"):
        model = firmware_of(Aircraft(firmware="ardupilot", acceptance_radius_m=float(row["wpnav_radius_m"])))
        speed, metres = float(row["speed_ms"]), float(row["leg_m"])
        first, second = Leg.level(metres), Leg.level(metres, float(row["turn_deg"]))
        flown = model.fly(model.fly(None, first, speed, second), second, speed, first)
        errors.append(flown.seconds - metres / speed - float(row["time_lost_s"]))
    assert len(errors) > 100 and np.sqrt(np.mean(np.square(errors))) < 0.15


def test_arducopter_takes_off_and_lands_as_in_its_simulator(shared_data):
    for row in rows(shared_data, "vertical.csv"):
        height = float(row["height_m"])
        assert ARDUCOPTER.take_off_s(height) == pytest.approx(float(row["takeoff_s"]), abs=0.1)
        # A landing item first closes the last centimetres to its point, which takes a second.
        assert ARDUCOPTER.landing_s(height) == pytest.approx(float(row["land_to_touchdown_s"]) + 1.1, abs=0.1)


@pytest.mark.parametrize("name", ["generic", "dji", "dji-fly"])
def test_a_firmware_that_cannot_be_simulated_gets_the_slower_of_the_two(name):
    model, level = firmware_of(Aircraft(firmware=name)), Leg.level(200)
    assert model.take_off_s(50) == PX4.take_off_s(50) > ARDUCOPTER.take_off_s(50)
    assert model.landing_s(50) == ARDUCOPTER.landing_s(50) > PX4.landing_s(50)
    assert model.fly(None, level, 10, None).seconds == ARDUCOPTER.fly(None, level, 10, None).seconds
    bent = Leg.level(200, 15)
    slower, px4 = (m.fly(m.fly(None, level, 10, bent), bent, 10, level).seconds for m in (model, PX4))
    assert slower == px4 > 21


@pytest.mark.parametrize("name", ["ardupilot", "px4"])
def test_an_aircraft_files_acceleration_still_counts(name):
    quick, usual, heavy = (
        firmware_of(Aircraft(firmware=name, acceleration_ms2=push))
        .fly(None, Leg.level(300), 12, None)
        .seconds
        for push in (2.0, 1.5, 0.8)
    )
    assert quick < usual < heavy - 2


@pytest.mark.parametrize("name", ["ardupilot", "px4", "generic"])
@pytest.mark.parametrize("seed", range(8))
def test_the_planner_and_the_check_agree_on_any_flight(name, seed):
    rng, count = np.random.default_rng(seed), 60
    aircraft = Aircraft(
        firmware=name, acceleration_ms2=rng.uniform(0.7, 3), acceptance_radius_m=rng.choice([0.5, 2, 6])
    )
    lengths, courses = rng.choice([1.5, 8, 40, 300], count), np.cumsum(rng.normal(0, 50, count))
    steps = lengths[:, None] * np.column_stack([np.sin(np.radians(courses)), np.cos(np.radians(courses))])
    rises = lengths * rng.choice([0, 0, 0.05, -0.05, 0.4, -0.4], count)
    places = np.column_stack(
        [[at(*xy) for xy in np.cumsum([[0, 0], *steps], axis=0)], 900 + np.cumsum([0, *rises])]
    )
    speeds, through = rng.choice([2, 5, 10, 10, 14.0], count), np.append(rng.random(count - 1) < 0.7, False)
    azimuths, _, ground = GEOD.inv(*places[:-1, :2].T, *places[1:, :2].T)
    legs = list(map(Leg.of, ground, rises, courses, azimuths, places[:-1, 1]))
    model, flown, planned = firmware_of(aircraft), None, []
    for k, leg in enumerate(legs):
        flown = model.fly(flown, leg, speeds[k], legs[k + 1] if through[k] else None)
        planned.append(flown.seconds)
    mission, radii = (
        replace(simple_plan().mission, aircraft=aircraft),
        np.full(count + 1, aircraft.acceptance_radius_m),
    )
    from_ground = np.vstack([places[0] * [1, 1, 0], places])
    checked = Legs(
        mission, name, from_ground, np.append(1, speeds), radii, np.append(False, through), lands=False
    )
    assert checked.seconds[1:] == pytest.approx(planned, abs=0.01)


@pytest.mark.parametrize("limits", [Limits(2.5, 1.0, 0.3), Limits(2.2, 4.0), Limits(1.5)])
@pytest.mark.parametrize(("start", "end"), [(0, 12), (12, 0), (0, 0.3), (3, 9), (9, 8.9)])
def test_a_ramp_knows_its_length_and_when_it_gets_anywhere(limits, start, end):
    ramp = limits.ramp(start, end)
    assert limits.metres(start, end) == pytest.approx(ramp.metres)
    for metres in ramp.metres * np.array([0, 1e-9, 0.01, 0.5, 0.99, 1]):
        assert ramp.state(ramp.time_at(metres))[0] == pytest.approx(metres, abs=1e-4)
