"""The plugin in the real QGIS desktop, from a fresh profile. The steps themselves are in `in_qgis/`.

This file needs only pytest, so that it also runs in a bare chroot. Two variables help while developing:
CETSPTW_TEST_ENGINE names a folder in which to keep the engine between runs, and CETSPTW_SCREENSHOTS one
in which to leave the pictures.
"""

import ast
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("qgis")

HERE = Path(__file__).parent / "in_qgis"
MODULES = ("first_use", "planning", "inputs", "ground", "jobs", "keeping", "algorithms", "leaving")
STEPS = [
    f"{module}.{node.name}"
    for module in MODULES
    for node in ast.parse((HERE / f"{module}.py").read_text(encoding="utf-8")).body
    if isinstance(node, ast.FunctionDef) and node.name.startswith("step_")
]

# No news feed and no look for plugin updates, in the spellings of old and new QGIS.
PROFILE = """
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[plugins]
automatically-check-for-updates=false
[qgis]
checkVersion=false
"""


class Desktop:
    def __init__(self, folder):
        self.folder = folder
        self.profile = folder / "profiles" / "default"
        self.variables = {
            **os.environ,
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
            "TZ": "America/Denver",  # unlike the zone of any mission in the tests
            "PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}",
            "PYTHONDONTWRITEBYTECODE": "",
            # Freed memory is overwritten, so that a use of it crashes every time and not by chance.
            "PYTHONMALLOC": "malloc",
            "MALLOC_PERTURB_": "165",
        }

    def run(self, plugin_zip):
        (self.profile / "QGIS").mkdir(parents=True)
        (self.profile / "QGIS" / "QGIS3.ini").write_text(PROFILE)
        if kept := os.environ.get("CETSPTW_TEST_ENGINE"):
            Path(kept).mkdir(parents=True, exist_ok=True)
            (self.profile / "cetsptw").mkdir()
            (self.profile / "cetsptw" / "engine").symlink_to(Path(kept).absolute())
        # QGIS treats any layer under the temporary folder as one that will be lost, and asks about it.
        scratch = self.folder / "tmp"
        scratch.mkdir()
        orders = {"steps": STEPS, "zip": str(plugin_zip), "folder": str(self.folder), "code": str(HERE)}
        command = [
            "xvfb-run",
            "-a",
            "-s",
            "-screen 0 1366x768x24 -dpi 96",
            "env",
            f"TMPDIR={scratch}",
            "qgis",
            "--nologo",
            "--noversioncheck",
        ]
        command += ["--profiles-path", self.folder, "--code", HERE / "driver.py"]
        log = self.folder / "qgis.log"
        with log.open("w") as output:
            variables = {**self.variables, "CETSPTW_TEST": json.dumps(orders)}
            qgis = subprocess.Popen(
                command, env=variables, cwd=self.folder, stdout=output, stderr=output, start_new_session=True
            )
            try:
                self.status = qgis.wait(timeout=1800)
            finally:
                if qgis.poll() is None:
                    os.killpg(qgis.pid, signal.SIGKILL)
        self.log = log.read_text(errors="replace")[-4000:]
        outcomes = self.folder / "outcomes.json"
        self.outcomes = json.loads(outcomes.read_text()) if outcomes.exists() else {}

    def process(self, *arguments):
        return subprocess.run(
            # Debian 12's wrapper script passes an option that the program itself rejects.
            [shutil.which("qgis_process.bin") or "qgis_process", *map(str, arguments)],
            env={**self.variables, "QT_QPA_PLATFORM": "offscreen"},
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
        )

    def engines(self):
        """The processes that run from this profile's engine folder."""
        folder, found = (self.profile / "cetsptw" / "engine").resolve(), []
        for link in Path("/proc").glob("[0-9]*/cwd"):
            try:
                if link.readlink() == folder:
                    found.append(link.parent.name)
            except OSError:
                continue
        return found


@pytest.fixture(scope="module")
def desktop(plugin_zip, tmp_path_factory):
    if missing := [tool for tool in ("qgis", "qgis_process", "xvfb-run") if not shutil.which(tool)]:
        message = f"THE PLUGIN IS NOT TESTED IN QGIS: {', '.join(missing)} not found"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(message)
    desktop = Desktop(tmp_path_factory.mktemp("qgis ä"))
    desktop.run(plugin_zip)
    yield desktop
    shutil.rmtree(desktop.profile / "cetsptw" / "engine", ignore_errors=True)


@pytest.mark.parametrize("step", STEPS)
def test_in_the_desktop(desktop, step):
    outcome = desktop.outcomes.get(step, f"The run ended before this step.\n{desktop.log[-300:]}")
    if outcome != "passed":
        pytest.fail(outcome, pytrace=False)


def test_qgis_ends_cleanly_and_no_engine_outlives_it(desktop):
    assert desktop.status == 0, desktop.log
    deadline = time.monotonic() + 30
    while desktop.engines() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert desktop.engines() == []


def test_qgis_process_sets_up_plans_exports_and_checks(desktop):
    def results(algorithm, *parameters):
        done = desktop.process("run", f"cetsptw:{algorithm}", "--json", "--", *parameters)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout[done.stdout.index("{") :])["results"]

    assert "cetsptw_planner" in desktop.process("plugins", "enable", "cetsptw_planner").stdout
    assert results("setup")["FOLDER"].endswith("engine")
    (desktop.folder / "targets.geojson").write_text(
        '{"type": "MultiPoint", "coordinates": [[11.01, 48.0], [11.0, 48.01]]}'
    )
    planned = results(
        "plan",
        "TARGETS=targets.geojson",
        "HOME=11,48 [EPSG:4326]",
        "RANGE=60",
        "START=2027-05-04T09:00+02:00",
        "OBJECTIVE=time",
        "FLAT=true",
        "OUTPUT=headless.gpkg",
    )
    assert (planned["SERVED"], planned["MISSED"]) == (2, 0)
    results("export", "PLAN=headless.gpkg", "OUTPUT=headless.waypoints")
    assert (desktop.folder / "headless.waypoints").read_text().startswith("QGC WPL 110")
    assert results("check", "PLAN=headless.gpkg", "MISSION_FILE=headless.waypoints")["OK"] is True
