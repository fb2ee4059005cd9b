"""`cetsptw batch`, with real worker processes and a real Dask cluster on loopback."""

import csv
import json
import multiprocessing
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from datetime import timedelta
from pathlib import Path

import pytest

from cetsptw_core import check, read_mission, read_plan
from cetsptw_core.cli.batch.jobs import fingerprint, safe_stems
from cetsptw_core.read import options
from tests.cli.conftest import QUICK, SAMPLES, files_in

BY_SITE = ["-o", "out", "--by", "site", "--home", "centre", "--range", "30", "--dem", "flat"]


def portfolio(path, sites, extra=""):
    rows = [
        f'"{site}",{47 + n + k / 500:.4f},{11 + k * k / 900:.4f},\n'
        for n, site in enumerate(sites)
        for k in range(4)
    ]
    path.write_text("site,lat,lon,due\n" + "".join(rows) + extra)
    return path


def outcomes(result, key="status"):
    return {row["mission"]: row[key] for row in result.json["missions"]}


def wait_until(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it never happened")


def test_one_bad_group_stops_nothing_and_a_rerun_does_only_what_changed(cetsptw, tmp_path):
    sites = ["../up", "=SUM(A1)", "Same", "Edited", "Deleted", "Damaged"]
    late = "Late,60.001,11,1\nLate,60.009,11,\n"
    source = portfolio(tmp_path / "all.csv", sites, late + "Bad,147,11,\n")
    first = cetsptw("batch", source, *BY_SITE, *QUICK, "--json", status=1)
    assert outcomes(first) == dict.fromkeys(sites, "complete") | {"Late": "partial", "Bad": "failed"}
    assert {path.name for path in tmp_path.iterdir()} == {"all.csv", "out"}
    assert check(read_plan("out/up.gpkg")).ok
    with Path("out/summary.csv").open(encoding="utf-8-sig") as file:
        table = {row["mission"]: row for row in csv.DictReader(file)}
    assert (table["'=SUM(A1)"]["served"], table["Late"]["missed"]) == ("4", "1") and "147" in table["Bad"][
        "message"
    ]

    portfolio(source, sites, late + "Edited,50.001,11.001,\n")
    Path("out/Deleted.gpkg").unlink()
    Path("out/Damaged.gpkg").write_bytes(b"SQLite")
    written = Path("out/Same.gpkg").stat().st_mtime_ns
    second = cetsptw("batch", source, *BY_SITE, *QUICK, "--workers", 1, "--json", status=3)
    assert {name for name, skipped in outcomes(second, "skipped").items() if not skipped} == {
        "Edited",
        "Deleted",
        "Damaged",
    }
    assert Path("out/Same.gpkg").stat().st_mtime_ns == written and read_plan("out/Edited.gpkg").served == 5
    assert (
        "7 missions: 6 complete, 1 partial. 7 unchanged"
        in cetsptw("batch", source, *BY_SITE, *QUICK, status=3).stdout
    )


def test_a_mission_changes_with_its_settings_but_not_with_the_present_time(targets, monkeypatch):
    def mark(**settings):
        return fingerprint(read_mission(targets, home="centre", **{"range": 30} | settings))

    before, tomorrow = mark(), options.now(None) + timedelta(days=1)
    monkeypatch.setattr("cetsptw_core.read.targets.now", lambda zone: tomorrow)
    assert read_mission(targets, home="centre", range=30).start == tomorrow
    assert mark() == before
    assert (
        len({before, mark(range=31), mark(start="2027-05-04T09:00Z"), mark(start="2027-05-05T09:00Z")}) == 4
    )


def test_names_never_steer_a_path_or_collide():
    names = ["a/b", "a\\b", "A B", "a_b", "..", "", "/etc/x", "NUL", "é" * 300, "é" * 301, "-rf", "Ærø"]
    stems = safe_stems([(name, name) for name in names])
    assert len({stem.casefold() for stem in stems}) == len(names)
    assert all(
        stem[0].isalnum() and not set(stem) & set("/\\.: ") and len(stem.encode()) < 240 for stem in stems
    )
    assert "NUL" not in stems and stems[-1] == "Ærø"
    assert safe_stems([(name, name) for name in reversed(names)]) == stems[::-1]


def test_inputs_and_other_peoples_files_are_kept(cetsptw, tmp_path):
    source = shutil.copy(SAMPLES / "antimeridian_buoys.gpkg", "buoys.gpkg")
    Path("out").mkdir()
    Path("out/buoys.gpkg").write_bytes(b"not from a batch")
    before = files_in(tmp_path)
    assert "is an input" in cetsptw("batch", source, "-o", ".", "--overwrite", status=2).stderr
    assert "already exists" in cetsptw("batch", source, "-o", "out", status=2).stderr
    assert "absent.csv" in cetsptw("batch", "absent.csv", "-o", "new", status=2).stderr
    assert files_in(tmp_path) == before


def test_a_worker_that_dies_takes_only_its_own_mission(cetsptw, tmp_path):
    source = portfolio(tmp_path / "all.csv", ["First", "Second"])
    others = set(multiprocessing.active_children())

    def kill_the_first_worker():
        [worker] = wait_until(lambda: set(multiprocessing.active_children()) - others)
        worker.kill()

    killer = threading.Thread(target=kill_the_first_worker)
    killer.start()
    result = cetsptw("batch", source, *BY_SITE, *QUICK, "--workers", 1, "--json", status=1)
    killer.join()
    assert outcomes(result) == {"First": "failed", "Second": "complete"}
    assert "died" in outcomes(result, "message")["First"]
    assert set(multiprocessing.active_children()) == others


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler, and its two workers by name. Each runs in a folder of its own."""
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def start(name, role, *arguments):
            (tmp_path / name).mkdir()
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path / name))
            stack.callback(process.kill)
            return process

        contact = tmp_path / "scheduler.json"
        start("scheduler", "scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        alone = ["--no-nanny", "--nthreads", 1, "--local-directory", "."]
        yield (
            address,
            {name: start(name, "worker", address, *alone, "--name", name) for name in ("one", "two")},
        )


def test_a_cluster_finishes_although_a_worker_is_killed(cetsptw, tmp_path, cluster):
    from distributed import Client

    address, workers = cluster
    sources = [shutil.copy(SAMPLES / "valley_survey.gpkg", f"valley{n}.gpkg") for n in range(3)]
    killed = []
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

        def busy():
            return [
                worker
                for worker, keys in client.processing().items()
                if any("plan_one" in key for key in keys)
            ]

        def kill_a_busy_worker():
            name = client.scheduler_info()["workers"][wait_until(busy)[0]]["name"]
            workers[name].kill()
            killed.append(name)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        result = cetsptw(
            "batch", *sources, "-o", "out", "--scheduler", address, "--iterations", 2000, "--json"
        )
        killer.join()
    assert len(killed) == 1 and list(outcomes(result).values()) == ["complete"] * 3
    for source in sources:
        Path(source).unlink()
        plan = read_plan(tmp_path / "out" / source)
        assert check(plan).ok
    # The terrain went to the workers with the task, and not as this computer's path.
    with closing(sqlite3.connect(tmp_path / "out" / sources[0])) as database:
        [(used,)] = database.execute("SELECT value FROM settings WHERE key = 'dem'")
    assert Path(used).name != sources[0]
