"""Plans are right on the ellipsoid, wherever they are and whatever CRS the layer had."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cetsptw_core import Mission, check, plan, read_mission, write_plan
from tests.missions.scenarios import GEOD, START, mission, target


def farthest_out_of_range(planned):
    targets = planned.mission.targets
    return max(
        GEOD.inv(visit.lon, visit.lat, *targets[visit.target].geometry.coords[0])[2]
        - targets[visit.target].range_m
        for sortie in planned.sorties
        for visit in sortie.visits
    )


@pytest.fixture(scope="module")
def mcbride(shared_data):
    rows = pd.read_csv(shared_data / "real" / "wind_turbines.csv")
    rows = rows[rows["Project name"].str.contains("McBride")].sort_values("Longitude")
    shift = np.arange(len(rows)) // 29 * 1500  # four crews hand over their turbines, west to east
    columns = {
        "name": rows["Turbine identifier"].to_numpy(),
        "range_m": 60.0,
        "ready": shift,
        "due": shift + 2400,
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.points(rows[["Longitude", "Latitude"]]), crs=4326)


def plan_layer(frame, path):
    frame.to_file(path, layer="targets")
    return plan(read_mission(path, home="49.59,-113.48", start=START, iterations=3000))


def test_mcbride_lake_from_a_geopackage(mcbride, tmp_path):
    write_plan(plan_layer(mcbride, tmp_path / "mission.gpkg"), tmp_path / "plan.gpkg")
    visits = (
        pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="visits")
        .set_index("target")
        .loc[mcbride["name"]]
    )
    assert len(visits) == 115
    assert (
        GEOD.inv(visits.geometry.x, visits.geometry.y, mcbride.geometry.x, mcbride.geometry.y)[2].max() <= 60
    )
    seconds = (pd.to_datetime(visits["time"], utc=True) - START).dt.total_seconds().to_numpy()
    assert ((mcbride["ready"] <= seconds) & (seconds <= mcbride["due"])).all()


@pytest.mark.parametrize("crs", [32612, 3857, 2256])  # UTM, Web Mercator, Montana in feet
def test_any_crs_gives_the_same_flight(mcbride, tmp_path, crs):
    plans = [plan_layer(mcbride.to_crs(code), tmp_path / f"{code}.gpkg") for code in (4326, crs)]
    one, other = (np.array([(w.lon, w.lat) for w in planned.sorties[0].waypoints]) for planned in plans)
    assert other == pytest.approx(one, abs=1e-7)


def test_underwoods_far_turbines_are_beyond_the_battery_and_change_nothing(shared_data):
    rows = pd.read_csv(shared_data / "real" / "wind_turbines.csv")
    rows = rows[rows["Project name"].str.contains("Underwood")]
    points = shapely.points(rows[["Longitude", "Latitude"]])
    home = f"{rows['Latitude'].median()},{rows['Longitude'].median()}"

    def planned(points):
        frame = gpd.GeoDataFrame(geometry=points, crs=4326)
        options = {"home": home, "range": 60, "endurance": 45, "start": START, "iterations": 1000}
        return plan(Mission.from_geodataframe(frame, **options))

    whole = planned(points)
    assert (whole.served, len(whole.missed)) == (104, 6)
    assert all(missed.proved and "beyond the battery" in missed.reason for missed in whole.missed)
    assert planned(np.delete(points, [missed.target for missed in whole.missed])).length_m == whole.length_m


@pytest.mark.parametrize("home", [(179.999, -17.0), (-180.0, 65.0), (30.0, 89.9), (0.0, 90.0), (0.0, 0.0)])
def test_the_antimeridian_and_the_pole_are_ordinary_places(home):
    places = [(15_000, 0), (0, 15_000), (-15_000, 0), (0, -15_000)]
    planned = plan(mission([target(place, 500, home=home) for place in places], home=home))
    elsewhere = plan(mission([target(place, 500) for place in places]))
    assert planned.served == 4
    assert planned.length_m == pytest.approx(elsewhere.length_m, rel=1e-6)
    assert farthest_out_of_range(planned) <= -4


def test_lengths_and_ranges_hold_over_300_km():
    places = [(300_000, 0), (300_000, 150_000), (300_050, 75_000), (0, 300_000), (150_000, 20)]
    planned = plan(mission([target(place, 100) for place in places], margin=0.0))
    waypoints = planned.sorties[0].waypoints
    measured = sum(GEOD.inv(a.lon, a.lat, b.lon, b.lat)[2] for a, b in pairwise(waypoints))
    assert planned.length_m == pytest.approx(measured, rel=1e-6)
    assert planned.served == 5
    assert farthest_out_of_range(planned) <= 0


metres = st.floats(-3000, 3000)
seconds = st.none() | st.floats(0, 2000)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.tuples(st.floats(-180, 180), st.floats(-90, 90)),
    st.lists(
        st.tuples(metres, metres, st.floats(0, 800), seconds, seconds, st.floats(0, 30)),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from(["search", "search", "pnstw"]),
)
def test_a_random_mission_anywhere_passes_the_check(home, rows, method):
    targets = [
        target(
            (x, y),
            reach,
            ready,
            None if width is None else (ready or 0) + width,
            home=home,
            service_s=service,
        )
        for x, y, reach, ready, width, service in rows
    ]
    planned = plan(mission(targets, home=home, method=method, iterations=100))
    assert check(planned).ok
    assert sum(len(sortie.visits) for sortie in planned.sorties) + len(planned.missed) == len(rows)
