"""Columns that only look like ours, and shapes as people draw them."""

import re

import pytest
import shapely
from click.testing import CliRunner

from cetsptw_core import InputError, plan, read_mission
from cetsptw_core.cli import main

OPTIONS = {"home": "41,-95", "range": 20, "start": "2027-05-04T09:00Z"}


def write(tmp_path, head, *rows):
    lines = [f"{row},41.00{k},-95.001" for k, row in enumerate(rows)]
    (tmp_path / "t.csv").write_text("\n".join([f"{head},lat,lon", *lines]))
    return tmp_path / "t.csv"


@pytest.mark.parametrize(
    ("head", "rows", "column", "role"),
    [
        ("Section,Township,Range", ["12,151,101", "12,151,102"], "Range", "range_m"),
        ("T,R,S", ["151,101,12", "151,102,13"], "R", "range_m"),
        ("Range", ["101W", "R12E"], "Range", "range_m"),
        ("Range", ["Cascades", "Sierra Nevada"], "Range", "range_m"),
        ("R,G,B", ["200,10,10", "0,0,0"], "R", "range_m"),
        ("Section,Start,End", ["S1,0,250", "S2,250,600"], "End", "due"),
        ("Start,End", ["0+000,0+250", "0+250,0+600"], "Start", "ready"),
        ("From,To", ["Oslo,Bergen", "Bergen,Molde"], "To", "due"),
        ("Start date,End date", ["2011-06-01,2036-06-01", "2014-02-03,2039-02-03"], "End date", "due"),
        ("Opening", ["5/14/1998", "6/20/2003"], "Opening", "ready"),
        ("Start,Duration", ["1998,25", "2004,30"], "Duration", "service_s"),
        ("Service", ["Water", "Gas"], "Service", "service_s"),
        ("Point,Height", ["G1,371.42", "G2,372.05"], "Height", "height_m"),
        ("Height,RMS", ["12.4,0.01", "15.1,0.02"], "Height", "height_m"),
        ("Height (m asl)", ["40", "90"], "Height (m asl)", "height_m"),
        ("Height", ["1510", "1730"], "Height", "height_m"),
    ],
)
def test_a_lookalike_is_carried_along_with_a_note(tmp_path, head, rows, column, role):
    mission = read_mission(write(tmp_path, head, *rows), **OPTIONS)
    assert all(not getattr(target, role) and column in target.attributes for target in mission.targets)
    assert any(repr(column) in note and f"--field {role}=" in note for note in mission.notes)


@pytest.mark.parametrize(
    ("head", "rows", "role"),
    [
        ("Section,Range", ["A,30", "B,45"], "range_m"),
        ("Township,Range (m)", ["A,30", "B,45"], "range_m"),
        ("Start,End", ["09:05,09:30", "09:10,10:00"], "due"),
        ("Start,End", ["2027-05-04,2027-05-05", "2027-05-04,2027-05-06"], "ready"),
        ("Start (s),End (s)", ["10,250", "250,600"], "due"),
        ("Start time,End time", ["10,250", "250,600"], "due"),
        ("Start,End,Service", ["10,250,5", "250,600,5"], "due"),
        ("Height", ["35", "120"], "height_m"),
        ("Mast,Height", ["A,301.25", "B,305.75"], "height_m"),
        ("Elevation,Height", ["371,31.25", "372,30.75"], "height_m"),
    ],
)
def test_a_weak_heading_that_is_borne_out_is_taken(tmp_path, head, rows, role):
    assert all(
        getattr(target, role) for target in read_mission(write(tmp_path, head, *rows), **OPTIONS).targets
    )


@pytest.mark.parametrize(
    ("head", "rows", "role"),
    [("Start,End", ["10,250", "250,600"], "due"), ("Height", ["21.42", "22.05"], "height_m")],
)
def test_what_could_mean_either_is_refused_and_both_remedies_work(tmp_path, head, rows, role):
    source = write(tmp_path, head, *rows)
    with pytest.raises(InputError, match="could be") as refusal:
        read_mission(source, **OPTIONS)
    for number, remedy in enumerate(
        re.search(r"Give (.*) to take it as .*, or (.*) to only", str(refusal.value)).groups()
    ):
        flags = [f"--{name}={value}" for name, value in OPTIONS.items()] + remedy.split()
        output = tmp_path / f"{number}.gpkg"
        assert CliRunner().invoke(main, ["plan", str(source), "-o", str(output), *flags]).exit_code in (0, 3)
        assert bool(getattr(read_mission(output).targets[0], role)) == (number == 0)


def test_a_flag_that_every_row_overrides_is_warned_of(tmp_path):
    def is_warned(*rows):
        planned = plan(read_mission(write(tmp_path, "Radius", *rows), **OPTIONS, iterations=10))
        return any("--range is used by no target" in warning for warning in planned.warnings)

    assert is_warned("30", "40") and not is_warned("30", "")


def test_the_advice_for_swapped_columns_leads_to_the_right_place(tmp_path):
    (tmp_path / "t.csv").write_text("Label,X,Y\np1,28.21,83.985\np2,28.2105,83.9856\n")
    for home in ("28.21,83.985", "centre"):
        with pytest.raises(InputError, match="--field lat=X --field lon=Y"):
            read_mission(tmp_path / "t.csv", home=home, range=10)
        mission = read_mission(tmp_path / "t.csv", home=home, range=10, fields={"lat": "X", "lon": "Y"})
        assert mission.targets[0].geometry == shapely.Point(83.985, 28.21)


def placemark(tmp_path, name, shape, **options):
    (tmp_path / "t.kml").write_text(f"<kml><Placemark><name>{name}</name>{shape}</Placemark></kml>")
    return read_mission(tmp_path / "t.kml", **{"home": "centre", "range": 20, **options})


RING = "<coordinates>9,47 9.01,47 9.01,47.01 9,47.01 9.00001,47.00002</coordinates>"


@pytest.mark.parametrize(
    ("name", "options", "kind", "note"),
    [
        ("Field boundary", {}, "Polygon", "taken as areas"),
        ("North", {"action": "map", "camera": "dji-m3e"}, "Polygon", "taken as areas"),
        ("Fence", {}, "LineString", "only the outline"),
        ("Boundary", {"width": 30}, "LineString", "Columns"),
    ],
)
def test_a_closed_line(tmp_path, name, options, kind, note):
    mission = placemark(tmp_path, name, f"<LineString>{RING}</LineString>", **options)
    assert mission.targets[0].geometry.geom_type == kind and note in " ".join(mission.notes)


def test_an_area_with_its_label_is_one_target_and_home_is_its_middle(tmp_path):
    area = f"<Polygon><outerBoundaryIs><LinearRing>{RING}</LinearRing></outerBoundaryIs></Polygon>"
    label = "<Point><coordinates>9.002,47.002</coordinates></Point>"
    mission = placemark(tmp_path, "A", f"<MultiGeometry>{label}{area}</MultiGeometry>")
    assert [(target.name, target.is_point) for target in mission.targets] == [("A", False)]
    assert (mission.home.lon, mission.home.lat) == pytest.approx((9.005, 47.005), abs=2e-5)
