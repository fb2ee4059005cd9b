"""What the command says and withholds, with no flags."""

import html
import re

import pytest

from tests.cli.conftest import QUICK, SAMPLES

NO_GROUND = ["--home", "-33.9,-70.6", "--start", "2027-05-04T12:00-04:00", "--range", "80", *QUICK]


def test_over_unknown_ground_the_plan_and_brief_are_written_and_an_earlier_file_is_set_aside(
    cetsptw, targets, tmp_path
):
    files = ["-o", "a.gpkg", "--export", "a.plan", "--export", "a.html", "--overwrite"]
    cetsptw("plan", targets, *files, *NO_GROUND, "--dem", "FLAT")
    result = cetsptw("plan", targets, *files, *NO_GROUND, status=3)
    assert result.output.index("--dem flat") < result.output.index("Served")
    assert "was not written: a.plan" in result.stderr and "Before you fly" not in result.stdout
    assert {file.name for file in tmp_path.glob("a.*")} == {"a.gpkg", "a.html", "a.plan.old", "a.params.old"}
    assert "--dem flat" in cetsptw("export", "a.gpkg", "b.kmz", status=2).stderr
    assert "The ground is unknown" in cetsptw("check", "a.gpkg").stderr
    found = cetsptw("plan", targets, "-o", "c.gpkg", *NO_GROUND, "--json").json
    assert (found["ground"], found["heights"][0]["above_ground_m"], found["checklist"]) == (
        "unknown",
        None,
        [],
    )


def test_a_plan_over_level_ground_stays_so_until_a_download_is_asked_for(cetsptw, targets, terrain_server):
    cetsptw("plan", targets, "-o", "a.gpkg", *NO_GROUND, "--dem", "flat")
    assert cetsptw("plan", "a.gpkg", "-o", "b.gpkg", "--json").json["ground"] == "flat"
    assert (
        cetsptw("plan", "a.gpkg", "-o", "c.gpkg", "--dem", "download", "--json").json["ground"] == "terrain"
    )
    assert cetsptw("plan", "c.gpkg", "-o", "d.gpkg", "--dem", "flat", "--json").json["ground"] == "flat"
    assert len(terrain_server.requests) == 1
    assert (
        "only one"
        in cetsptw("plan", "c.gpkg", "-o", "e.gpkg", "--dem", "flat", "--dem", "c.gpkg", status=2).stderr
    )


def test_a_batch_plans_again_what_it_could_get_no_terrain_for(cetsptw, targets):
    for _ in range(2):
        (row,) = cetsptw("batch", targets, "-o", "out", *NO_GROUND, "--json").json["missions"]
        assert (row["ground"], row["skipped"]) == ("unknown", False)


def test_the_demo_prints_the_brief_s_checklist_once_and_no_warning(cetsptw, tmp_path):
    sample = SAMPLES / "tower_inspection.gpkg"
    result = cetsptw("plan", sample, "-o", "a.gpkg", "--export", "a.plan", "--export", "a.html")
    steps = re.findall(r"^ +(\d+)\. (.*)", result.stdout, re.MULTILINE)
    assert [int(number) for number, _ in steps] == list(range(1, len(steps) + 1)) and len(steps) > 4
    assert "Warning" not in result.output
    listed = re.search(r"<ol>(.*)</ol>", (tmp_path / "a.html").read_text())[1]
    assert re.findall(r"<li>(.*?)</li>", html.unescape(listed)) == [step for _, step in steps]
    exported = cetsptw("export", "a.gpkg", "b.plan", "--json").json
    assert (exported["checklist"], exported["warnings"]) == ([step for _, step in steps], [])


@pytest.mark.parametrize(
    ("aircraft", "file"),
    [
        *(("generic", name) for name in ("a.plan", "a.waypoints", "a.kmz", "a.csv")),
        ("px4", "a.plan"),
        ("arducopter", "a.waypoints"),
        ("dji-m350", "a.kmz"),
        ("dji-mini-4-pro", "a.kmz"),
    ],
)
def test_an_ordinary_export_of_several_sorties_prints_no_warning(cetsptw, targets, aircraft, file):
    options = [*NO_GROUND, "--dem", "flat", "--aircraft", aircraft, "--service", "200", "--endurance", "8"]
    planned = cetsptw("plan", targets, "-o", "a.gpkg", *options, "--json").json
    exported = cetsptw("export", "a.gpkg", file, "--json").json
    assert (planned["sorties"], planned["warnings"], exported["warnings"]) == (2, [], [])
    assert len(set(exported["checklist"])) == len(exported["checklist"]) > 4
