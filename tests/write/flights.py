"""Hand-worked plans that press on the formats, and plain readers of the files."""

import csv
import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from lxml import etree
from shapely import Point

from cetsptw_core import Aircraft, Mission, Plan, Settings, Target, check
from cetsptw_core.check.replay.fly import fly as fly_file
from cetsptw_core.check.replay.reach import Reach, vectors
from cetsptw_core.check.replay.read import read_flight
from cetsptw_core.write.checklist import checklist
from cetsptw_core.write.export import FORMATS, export, render
from tests.plans import HOME, START, after, at, fly

FLYABLE = ["qgc-px4", "qgc-ardupilot", "wpl", "dji", "dji-fly", "litchi"]


def tour(
    places,
    *,
    service_s=0.0,
    window_s=None,
    home=HOME,
    aircraft=None,
    zones=(),
    names=None,
    **settings,
):
    """Turns 26 m short of a 30 m target at each place. Each window is centred on the time of its visit."""
    targets = tuple(
        Target(
            name=names[k] if names else f"T{k}",
            geometry=Point(at(x, y + 26, home)),
            service_s=service_s,
            on_ground=True,
        )
        for k, (x, y) in enumerate(places)
    )
    aircraft = aircraft or Aircraft()
    # These flights test the writers, and some last for hours.
    battery = {} if aircraft.endurance_min else {"endurance": 10_000}
    mission = Mission(
        targets=targets,
        home=home,
        zones=zones,
        aircraft=aircraft,
        settings=Settings(**{"start": START, "range": 30.0, "dem": "flat", **battery, **settings}),
    )
    stops = [(x, y, (k,)) for k, (x, y) in enumerate(places)]
    sortie = fly(mission, stops, speed=mission.speed_ms)
    if window_s is not None:
        times = [mission.seconds_at(visit.time) for visit in sortie.visits]
        targets = [
            replace(target, ready=after(time - window_s / 2), due=after(time + window_s / 2))
            for target, time in zip(targets, times, strict=True)
        ]
        mission = replace(mission, targets=tuple(targets))
        sortie = fly(mission, stops, speed=mission.speed_ms)
    return Plan(mission=mission, sorties=(sortie,))


def zigzag(count, step=40.0):
    """Rows of twenty places, back and forth."""
    rows = [divmod(k, 20) for k in range(count)]
    return [
        (100 + step * (19 - k if row % 2 else k), 100 + 3 * step * row + step * (k % 2)) for row, k in rows
    ]


def sorties(places, gap_s=600, **settings):
    """A sortie for each place."""
    mission = tour(places, **settings).mission
    flights = (
        fly(mission, [(x, y, (k,))], launch_s=gap_s * k, number=k + 1) for k, (x, y) in enumerate(places)
    )
    return Plan(mission=mission, sorties=tuple(flights))


def one_stop(count, **settings):
    """Targets that are all served from one waypoint."""
    mission = tour([(300 + k / 10, 0) for k in range(count)], **settings).mission
    return Plan(mission=mission, sorties=(fly(mission, [(300, 0, tuple(range(count)))]),))


def content(plan, name):
    (only,) = render(plan, Path("flight" + FORMATS[name].extension), name).files.values()
    return only


def warnings_of(plan, name):
    return " ".join(render(plan, Path("flight" + FORMATS[name].extension), name)[1])


def steps_of(plan, name):
    return checklist(plan, [FORMATS[name]])


def written(plan, name, folder):
    return export(plan, folder / (name + FORMATS[name].extension), format=name).files[0]


def flown_file(plan, name, folder):
    path = written(plan, name, folder)
    assert check(plan, path).ok
    return fly_file(read_flight(path.read_bytes(), name, plan.mission), plan.mission)


def worst_lag_s(plan, name, folder):
    """How far from its planned time the file's flight serves a target, or passes its hitting point."""
    mission, path, (sortie,) = plan.mission, written(plan, name, folder), plan.sorties
    report = check(plan, path)
    assert report.ok, report.breaches
    served = {flown.target: mission.seconds_at(flown.time) for flown in report.passes}
    track = fly_file(read_flight(path.read_bytes(), name, mission), mission).track
    reach, lags = Reach(track), []
    for visit in sortie.visits:
        planned_s = mission.seconds_at(visit.time)
        if not mission.service_of(mission.targets[visit.target]):
            place = vectors([visit.lon], [visit.lat], [(-np.inf, np.inf)])[0]
            metres, served[visit.target] = reach.closest(place, planned_s - 4, planned_s + 4)
            assert metres < 0.02
        lags.append(abs(served[visit.target] - planned_s))
    return max(lags)


def items(plan, name):
    return json.loads(content(plan, name))["mission"]["items"]


def litchi_rows(plan):
    rows = csv.DictReader(io.StringIO(content(plan, "litchi").decode()))
    return [{key: float(value) for key, value in row.items()} for row in rows]


def wpml(archive, member="waylines.wpml"):
    return etree.fromstring(zipfile.ZipFile(io.BytesIO(archive)).read(f"wpmz/{member}"))


def texts(element, tag):
    return [found.text for found in element.iter(f"{{*}}{tag}")]


def edit_archive(path, change, members=("wpmz/template.kml", "wpmz/waylines.wpml")):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, change(text) if name in members else text)
