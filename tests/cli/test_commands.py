"""`plan`, `export`, `check` and `aircraft`, as a user runs them."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import cetsptw_core
from cetsptw_core import Aircraft, CheckError, check, read_mission, read_plan, write_plan
from cetsptw_core.model.settings import DECLARATIONS, flag
from cetsptw_core.read.aircraft import PROFILES, read_aircraft
from tests.cli.conftest import QUICK, SAMPLES, SITE, START, files_in
from tests.plans import simple_plan

COMMAND = [sys.executable, "-m", "cetsptw_core"]


@pytest.fixture
def no_planning(monkeypatch):
    monkeypatch.setattr("cetsptw_core.planner.plan", lambda *_, **__: pytest.fail("planning began"))


def test_plan_writes_what_its_json_says(cetsptw, targets):
    exports = ["--export", "out/f.plan", "--export", "out/f.html"]
    result = cetsptw(
        "plan", targets, "-o", "out/p.gpkg", *SITE, *exports, "--field", "range_m=reach", "--json"
    ).json
    plan = read_plan("out/p.gpkg")
    assert (result["served"], result["sorties"], result["missed"]) == (2, 1, [])
    assert (result["length_m"], result["duration_s"]) == (plan.length_m, plan.duration_s)
    assert set(map(Path, result["files"])) == set(Path("out").iterdir()) and len(result["files"]) == 4
    assert result["parameter_files"] == [str(Path("out/f.params"))]
    assert plan.mission.settings.app == "qgc-px4"
    assert (plan.mission.home.lat, plan.mission.home.lon) == (-33.9, -70.6)
    assert [target.range_m for target in plan.mission.targets] == [50, 60]
    assert cetsptw("check", "out/p.gpkg", "out/f.plan", "--json").json["ok"]


def test_a_missed_target_gives_status_3_and_its_reason_as_plain_text(cetsptw, targets):
    targets.write_text("name,lat,lon,due\nNear,-33.897,-70.6,\nLate\x1b[2J,-33.9,-70.55,09:01\n")
    shown = cetsptw("plan", targets, "-o", "p.gpkg", *SITE, status=3).stdout
    [missed] = read_plan("p.gpkg").missed
    assert (
        "Served 1 of 2 targets" in shown and "UTC+02:00" in shown and shown.startswith("Columns taken: name")
    )
    assert missed.reason in shown and "Late\\x1b[2J" in shown
    cetsptw("check", "p.gpkg")


def test_with_nothing_to_fly_the_plan_still_says_why(cetsptw, targets):
    result = cetsptw(
        "plan", targets, "-o", "p.gpkg", *SITE, "--max-distance", 20, "--export", "f.plan", status=3
    )
    assert "f.plan was not written" in result.stderr
    assert len(read_plan("p.gpkg").missed) == 2 and not Path("f.plan").exists()


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.gpkg")), ids=lambda path: path.stem)
def test_each_sample_is_served_whole_and_its_plan_can_be_planned_again(cetsptw, sample):
    first = cetsptw("plan", sample, "-o", "first.gpkg", "--iterations", 2000, "--json").json
    assert first["served"] == len(read_mission(sample).targets)
    cetsptw("plan", "first.gpkg", "-o", "second.gpkg")
    assert read_plan("second.gpkg") == read_plan("first.gpkg")


def test_the_samples_are_what_their_script_makes(tmp_path):
    subprocess.run([sys.executable, SAMPLES / "make_samples.py", tmp_path], check=True)
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in SAMPLES.glob("*.gpkg")}
    for made in tmp_path.iterdir():
        new, kept = read_mission(made), read_mission(SAMPLES / made.name)
        assert (new.targets, new.zones, new.home, new.start) == (
            kept.targets,
            kept.zones,
            kept.home,
            kept.start,
        )


def test_flags_override_the_inputs_settings_and_absent_flags_do_not(cetsptw):
    cetsptw("plan", SAMPLES / "antimeridian_buoys.gpkg", "-o", "p.gpkg", "--slant", "--speed", "12", *QUICK)
    settings = read_plan("p.gpkg").mission.settings
    assert (settings.slant, settings.speed, settings.altitude) == (True, 12, 30)
    cetsptw("plan", "p.gpkg", "-o", "q.gpkg", "--no-slant")
    assert not read_plan("q.gpkg").mission.settings.slant


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "old.gpkg"], "already exists"),
        (["-o", "p.shp"], "must end in .gpkg"),
        (["-o", "old.gpkg/p.gpkg"], "not a folder"),
        (["-o", "p.gpkg", "--export", "f.doc"], "names no mission format"),
        (["-o", "p.gpkg", "--export", "f.kml", "--export", "./f.kml"], "twice"),
        (["-o", "p.gpkg", "--export", "old.plan"], "old-02.plan already exists"),
        (["-o", "p.gpkg", "--export", "targets.csv", "--overwrite"], "is an input"),
        (["-o", "p.gpkg", "--export", "zones.kml", "--no-fly", "zones-01.kml", "--overwrite"], "is an input"),
        (["-o", "old.gpkg", "--dem", "old.gpkg", "--overwrite"], "is an input"),
        (["-o", "link.gpkg", "--overwrite"], "is an input"),
        (["-o", "p.gpkg", "--range", "-5"], "--range"),
        (["-o", "p.gpkg", "--speed", "fast"], "--speed"),
        (["-o", "p.gpkg", "--field", "reach"], "FIELD=COLUMN"),
        (["-o", "p.gpkg", "--method", "guess"], "--method"),
    ],
)
def test_bad_input_is_refused_before_planning(cetsptw, targets, tmp_path, no_planning, arguments, message):
    for name in ("old.gpkg", "old-02.plan", "zones-01.kml"):
        (tmp_path / name).write_bytes(b"old")
    (tmp_path / "link.gpkg").hardlink_to(targets)
    before = files_in(tmp_path)
    result = cetsptw("plan", targets, *SITE, *arguments, status=2)
    assert message in result.stderr and result.stdout == ""
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("error", [CheckError("it would not fly"), ZeroDivisionError("it would not fly")])
def test_a_failed_export_leaves_no_plan_and_no_traceback(cetsptw, targets, tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("cetsptw_core.write.formats.gpx.write", fail)
    result = cetsptw(
        "plan", targets, "-o", "p.gpkg", *SITE, "--export", "f.kml", "--export", "f.gpx", status=1
    )
    assert "it would not fly" in result.stderr and "Traceback" not in result.stderr
    assert list(tmp_path.iterdir()) == [targets]


def test_export_takes_a_format_and_guards_files(cetsptw):
    write_plan(simple_plan(), "p.gpkg")
    assert cetsptw("export", "p.gpkg", "f.txt", "--format", "wpl", "--json").json["files"] == ["f.txt"]
    assert Path("f.txt").read_text().startswith("QGC WPL 110")
    cetsptw("export", "p.gpkg", "f.txt", "--format", "gpx", status=2)
    cetsptw("export", "p.gpkg", "f.txt", "--format", "gpx", "--overwrite")
    assert (
        "is an input"
        in cetsptw("export", "p.gpkg", "p.gpkg", "--format", "kml", "--overwrite", status=2).stderr
    )
    assert "not a plan" in cetsptw("export", SAMPLES / "sensor_readout.gpkg", "g.kml", status=2).stderr
    assert "not a plan" in cetsptw("check", "f.txt", status=2).stderr


def test_check_finds_a_plan_that_was_edited(cetsptw):
    write_plan(simple_plan(), "p.gpkg")
    assert "No breach" in cetsptw("check", "p.gpkg").stdout
    with closing(sqlite3.connect("p.gpkg")) as database, database:
        database.execute("UPDATE settings SET value = '22' WHERE key = 'range'")
    assert "OUT OF RANGE" in cetsptw("check", "p.gpkg", status=3).stdout
    report = cetsptw("check", "p.gpkg", "--json", status=3).json
    assert [(breach["kind"], breach["target"]) for breach in report["breaches"]] == [("range", "B")]
    assert [entry["in_range"] for entry in report["passes"]] == [True, False, True, True]


def test_a_printed_profile_is_a_file_that_can_be_used(cetsptw):
    listed = cetsptw("aircraft").stdout
    for name, profile in PROFILES.items():
        Path("mine.toml").write_text(cetsptw("aircraft", name).stdout)
        assert name in listed and read_aircraft("mine.toml") == profile
    assert read_aircraft("mine.toml") != Aircraft()


def test_help_and_the_manual_name_every_setting(cetsptw):
    manual = (SAMPLES.parent / "docs" / "command-line.md").read_text()
    for text in (cetsptw("plan", "--help").stdout, cetsptw("batch", "--help").stdout, manual):
        assert [name for name in DECLARATIONS if flag(name) not in text] == []
    assert cetsptw("--version").stdout.startswith("cetsptw, version ")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ex", "export"), ("plan --endu", "--endurance"), ("plan --aircraft ardu", "arducopter")],
)
def test_shell_completion(typed, offered):
    words = {"COMP_WORDS": f"cetsptw {typed}", "COMP_CWORD": str(len(typed.split()))}
    environment = os.environ | words | {"_CETSPTW_COMPLETE": "bash_complete"}
    assert subprocess.check_output(COMMAND, env=environment, text=True).split()[0] == f"plain,{offered}"


@pytest.mark.parametrize(
    "arguments", [["--help"], ["plan", "--help"], ["plan", "absent.csv", "-o", "p.gpkg"]]
)
def test_help_and_simple_errors_load_no_heavy_library(arguments, tmp_path):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "click" in imported and run.returncode in (0, 2)
    assert not imported & {"numba", "pandas", "ortools", "rasterio", "scipy", "pyogrio"}


def test_the_public_names_exist_and_check_is_the_function_whatever_came_first():
    code = "import cetsptw_core.check.promises; from cetsptw_core import check; print(type(check).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "function"
    assert all(callable(getattr(cetsptw_core, name)) for name in cetsptw_core.__all__)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_best_length_and_ctrl_c_keeps_that_plan(tmp_path):
    import termios

    points = np.random.default_rng(1).uniform(0, 0.02, (60, 2))
    (tmp_path / "t.csv").write_text("lat,lon\n" + "".join(f"{47 + y:.6f},{11 + x:.6f}\n" for x, y in points))
    flags = ["--home", "47,11", "--range", "20", "--start", START, "--time-limit", "3600", "--json"]
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen(
        [*COMMAND, "plan", "t.csv", "-o", "p.gpkg", *flags],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
    ) as process:
        os.close(terminal)
        try:
            seen = b""
            while b"best " not in seen:
                seen += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
            os.close(screen)
    assert process.returncode == 0 and result["served"] == 60 and b"%|" in seen
    assert check(read_plan(tmp_path / "p.gpkg")).ok


def test_a_flag_given_twice_says_which_value_counts(cetsptw, targets):
    said = cetsptw("plan", targets, "-o", "p.gpkg", *SITE, "--range", "45").stderr
    assert "--range is given 2 times, and takes one value. Only the last is used: 45." in said
