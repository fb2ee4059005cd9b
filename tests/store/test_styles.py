"""The embedded styles, drawn by the system's QGIS."""

import json
import os
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from shapely import Point

from cetsptw_core import Missed, Target, write_plan
from tests.plans import at, simple_plan, with_mission

QGIS_PYTHON = "/usr/bin/python3"
SORTIE_BLUE, MISSED_RED = (0, 114, 206), (215, 25, 35)


@pytest.fixture(scope="module")
def draw(tmp_path_factory):
    found = Path(QGIS_PYTHON).exists() and not subprocess.run([QGIS_PYTHON, "-c", "import qgis"]).returncode
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("python3-qgis is not installed")
    folder, plan = tmp_path_factory.mktemp("styles"), simple_plan()
    targets = (*plan.mission.targets, Target(name="<b>'Far'", geometry=Point(at(100, 300))))
    missed = Missed(target=4, reason="too far; try another battery", proved=True)
    path = write_plan(replace(with_mission(plan, targets=targets), missed=(missed,)), folder / "plan.gpkg")

    def run(*playing):
        script, picture = Path(__file__).with_name("render_in_qgis.py"), folder / "map.png"
        command = [QGIS_PYTHON, script, path, picture, "black", "EPSG:32632", *playing]
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "TZ": "America/Denver"}
        drawn = json.loads(subprocess.check_output(command, env=environment, text=True).splitlines()[-1])
        pixels = np.asarray(Image.open(picture).convert("RGB"))
        return drawn, {colour: (pixels == colour).all(axis=2) for colour in (SORTIE_BLUE, MISSED_RED)}

    return run


def test_the_flight_is_coloured_and_numbered_and_a_missed_target_is_red_with_its_reason(draw):
    drawn, pixels = draw()
    assert drawn["errors"] == []
    assert set(drawn["labels"]) == {"2: 50 m", "3: 50 m", "A", "B", "C", "Passed", "<b>'Far': too far"}
    assert pixels[SORTIE_BLUE].sum() > 2000 and pixels[MISSED_RED].sum() > 200


def test_playing_shows_the_aircraft_and_only_the_waypoints_reached(draw):
    drawn, pixels = draw("2027-05-04T09:01:45")  # halfway from waypoint 2 to 3
    assert drawn["temporal"] == ["waypoints", "visits", "flight_path"]
    assert {"2: 50 m", "3: 50 m"} & set(drawn["labels"]) == {"2: 50 m"}
    aircraft = pixels[SORTIE_BLUE] & ~draw()[1][SORTIE_BLUE]
    rows, columns = np.nonzero(aircraft)
    assert len(rows) > 100 and 300 < np.median(rows) < 500 and np.median(columns) > 800
