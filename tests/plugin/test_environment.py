"""Setting the engine up with the real pip, from a local folder that holds one tiny library."""

import os
import shutil
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from plugin.engine.client import Client, Job
from plugin.engine.environment import Environment, State
from plugin.errors import BrokenEngineError, CancelledError, PlannerError

STAND_IN_CORE = """
import json, sys
import tiny

def main():
    for line in sys.stdin:
        print(json.dumps({"event": "done", "path": sys.path}))
"""


class Stages(Job):
    def __init__(self, cancel_at=None):
        self.seen, self._cancel_at = [], cancel_at

    def report(self, progress):
        self.seen.append(progress["stage"].split()[0])

    def cancelled(self):
        return self._cancel_at in self.seen


class Site:
    def __init__(self, folder):
        self.folder, self.core = folder, folder / "plugin" / "core" / "cetsptw_core" / "cli.py"
        self.core.parent.mkdir(parents=True)
        self.core.write_text(STAND_IN_CORE)
        self.requirements = folder / "plugin" / "requirements.txt"
        self.requirements.write_text("tiny==1.0  # proves a Python by: tiny\n")
        with zipfile.ZipFile(folder / "tiny-1.0-py3-none-any.whl", "w") as wheel:
            wheel.writestr("tiny/__init__.py", "")
            wheel.writestr("tiny-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n")
            wheel.writestr("tiny-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
            wheel.writestr("tiny-1.0.dist-info/RECORD", "")
        self.variables = {
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": folder.as_uri(),
        }

    @property
    def environment(self):
        return Environment(self.folder / "the engine ä", self.folder / "plugin")

    def set_up(self, job=None):
        job = job or Stages()
        self.environment.set_up([Path(sys.executable)], self.variables, job)
        return job.seen

    def ask(self):
        client = Client(lambda: self.environment.start({"PYTHONPATH": "/of/qgis"}))
        try:
            return client.request({"command": "prepare"}, Job())
        finally:
            client.close()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def test_the_engine_sees_only_its_own_libraries(site):
    assert site.environment.state() == State.MISSING
    assert site.set_up() == ["Looking", "Downloading", "Unpacking", "Compiling"]
    assert site.environment.state() == State.READY
    path = site.ask()["path"]
    assert str(site.environment.folder / "packages") in path
    assert not [entry for entry in path if entry.endswith("-packages") or Path(entry).name == "qgis"]


@pytest.mark.parametrize("stage", ["Downloading", "Compiling"])
def test_an_interrupted_set_up_does_not_count(site, stage):
    with pytest.raises(CancelledError):
        site.set_up(Stages(cancel_at=stage))
    assert site.environment.state() == State.MISSING
    assert ("Downloading" in site.set_up()) == (stage == "Downloading")
    assert site.environment.state() == State.READY


def test_an_update_downloads_only_when_the_libraries_change(site):
    site.set_up()
    for file, downloads in ((site.core, False), (site.requirements, True)):
        file.write_text(file.read_text() + "# newer\n")
        assert site.environment.state() == State.OUTDATED
        assert ("Downloading" in site.set_up()) == downloads
        assert site.environment.state() == State.READY


def test_damage_is_detected_and_repaired(site):
    site.set_up()
    shutil.rmtree(site.environment.folder / "packages" / "tiny")
    with pytest.raises(BrokenEngineError):
        site.ask()
    site.environment.mark_broken()
    assert site.environment.state() == State.BROKEN
    site.set_up()
    assert site.ask()["path"]
    (site.environment.folder / "installed.json").write_text('{"pyth')
    assert site.environment.state() == State.BROKEN


def test_a_python_that_cannot_load_wheels_is_passed_over(site):
    signed = site.folder / "signed"
    signed.write_text(f'#!/bin/sh\ncase "$*" in *"import tiny"*) exit 1;; esac\nexec {sys.executable} "$@"\n')
    signed.chmod(0o755)
    with pytest.raises(PlannerError, match="signed cannot load compiled libraries"):
        site.environment.set_up([signed], site.variables, Job())
    site.environment.set_up([signed, Path(sys.executable)], site.variables, Job())
    assert site.environment.state() == State.READY
    assert "signed" not in (site.environment.folder / "installed.json").read_text()


def test_a_library_that_is_not_offered_is_named(site):
    site.requirements.write_text("tiny==2.0  # proves a Python by: tiny\n")
    with pytest.raises(PlannerError, match=r"tiny==2\.0 is not offered"):
        site.set_up()
    assert site.environment.state() == State.MISSING


def test_a_refusing_proxy_is_named_and_its_password_is_not(site):
    asked = []

    class Refuse(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            asked.append(self.headers["Proxy-Authorization"])
            self.send_error(407)

    with HTTPServer(("127.0.0.1", 0), Refuse) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        site.variables = {
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_INDEX_URL": f"https://{address}/simple",
            "PIP_PROXY": f"http://pilot:hunter2@{address}",
        }
        with pytest.raises(PlannerError, match="The proxy") as refusal:
            site.set_up()
        server.shutdown()
    assert asked and all(asked)
    assert "hunter2" not in f"{refusal.value} {refusal.value.details}"
