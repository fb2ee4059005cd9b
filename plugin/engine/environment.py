"""The engine's private libraries.

They are a plain folder, run with `python -S`, rather than a virtual environment: the Python of QGIS on macOS
cannot make one, and `-S` hides the libraries of QGIS just as well.
"""

from __future__ import annotations

import hashlib
import json
import re
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from enum import Enum, auto
from functools import cached_property, partial
from pathlib import Path

from ..errors import BrokenEngineError, PlannerError
from ..i18n import tr
from .child import Child
from .client import Client, Job, Message
from .interpreter import Interpreter, find

DOWNLOAD_MB = 250
DISK_MB = 1100  # while installing; about 800 stay

_PROOF = re.compile(r"^(\S+) +# proves a Python by: (\S+)$", re.MULTILINE)
_RUN_ENGINE = "from cetsptw_core.cli import main; main()"
_RUN_PIP = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); runpy.run_module('pip', run_name='__main__')"
)


class State(Enum):
    MISSING = auto()
    OUTDATED = auto()
    BROKEN = auto()
    READY = auto()


class Environment:
    """The folder that the engine runs from. Its record is written after each step, never before."""

    def __init__(self, folder: Path, plugin: Path) -> None:
        self.folder = folder
        self._requirements = plugin / "requirements.txt"
        self._core = plugin / "core" / "cetsptw_core"
        self._packages = folder / "packages"
        self._kernels = folder / "kernels"
        self._record = folder / "installed.json"

    def state(self) -> State:
        record = self._read_record()
        if record.get("broken"):
            return State.BROKEN
        if "core" not in record:
            return State.MISSING
        if not (Path(record["python"]["path"]).is_file() and (self._packages / self._core.name).is_dir()):
            return State.BROKEN
        current = all(record.get(part) == digest for part, digest in self._digests.items())
        return State.READY if current else State.OUTDATED

    def mark_broken(self) -> None:
        self._write_record({"broken": True})

    def start(self, variables: Mapping[str, str]) -> Child:
        unusable = tr("The engine's Python does not start. Repair the engine.")
        if not (recorded := self._read_record().get("python")):
            raise BrokenEngineError(unusable)
        python = Interpreter(**recorded)
        variables = python.environment(variables)
        variables.update(PYTHONPATH=str(self._packages), NUMBA_CACHE_DIR=str(self._kernels))
        try:
            return Child([*python.command(_RUN_ENGINE, "-S"), "engine"], variables, self.folder)
        except OSError as error:
            raise BrokenEngineError(unusable, str(error)) from error

    def set_up(self, pythons: Iterable[Path], variables: Mapping[str, str], job: Job) -> None:
        """Install whatever is missing or outdated, and compile the kernels."""
        job.report({"stage": tr("Looking for Python"), "fraction": 0.0})
        try:
            python, pip = find(pythons, variables, job.cancelled, partial(self._loads_wheels, variables, job))
            libraries = {"python": asdict(python), "libraries": self._digests["libraries"]}
            intact = self.state() != State.BROKEN and self._packages.is_dir()
            if not (intact and libraries.items() <= self._read_record().items()):
                self._write_record({})
                wanted = ["--requirement", str(self._requirements)]
                self._install(python, pip, wanted, self._packages, variables, job)
            self._write_record(libraries)
            _remove(self._packages / self._core.name)
            _remove(self._kernels)
            shutil.copytree(self._core, self._packages / self._core.name)
            self._compile(variables, job)
            self._write_record({**libraries, **self._digests})
        except OSError as error:
            message = tr("The engine could not be written to {folder}: {fault}")
            raise PlannerError(message.format(folder=self.folder, fault=error)) from error

    def _loads_wheels(self, variables: Mapping[str, str], job: Job, python: Interpreter, pip: str) -> bool:
        """The Python of QGIS on macOS is signed so that it cannot. A small library shows that soonest."""
        if self.state() != State.BROKEN and self._read_record().get("python") == asdict(python):
            return True
        ((wheel, module),) = _PROOF.findall(self._requirements.read_text(encoding="utf-8"))
        folder = self.folder / "proof"
        try:
            self._install(python, pip, [wheel], folder, variables, _Quiet(job))
            variables = {**python.environment(variables), "PYTHONPATH": str(folder)}
            child = Child(python.command(f"import {module}; print('loaded')", "-S"), variables, self.folder)
            said = list(child.lines(job.cancelled))
            return not child.last_words()[0] and "loaded\n" in said
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _install(
        self,
        python: Interpreter,
        pip: str,
        wanted: list[str],
        target: Path,
        variables: Mapping[str, str],
        job: Job,
    ) -> None:
        # pip unpacks into the temporary folder, where a cancelled run would leave hundreds of megabytes.
        scratch = self.folder / "scratch"
        _remove(target)
        scratch.mkdir(parents=True, exist_ok=True)
        variables = {**python.environment(variables), "TMPDIR": str(scratch)}
        command = [
            *python.command(_RUN_PIP, "-S"),
            str(Path(pip).parent),
            "install",
            "--no-deps",
            "--no-input",
        ]
        command += [
            "--only-binary=:all:",
            "--no-compile",
            "--progress-bar=off",
            "--disable-pip-version-check",
        ]
        command += ["--retries=2", "--target", str(target), *wanted]
        total, count = self._requirements.read_text(encoding="utf-8").count("=="), 0
        child = Child(command, variables, self.folder)
        try:
            for line in child.lines(job.cancelled):
                if match := re.match(
                    r"(?:Collecting |Processing \S*?)([\w.]+(?:-[a-z]\w*)*)(?:==|-\d)", line
                ):
                    count += 1
                    stage = tr("Downloading {library}").format(library=match[1])
                    job.report({"stage": stage, "fraction": 0.4 * count / total})
                elif line.startswith("Installing"):
                    job.report({"stage": tr("Unpacking the libraries"), "fraction": 0.45})
            status, errors = child.last_words()
        finally:
            child.kill()
            shutil.rmtree(scratch, ignore_errors=True)
        if status:
            raise PlannerError(explain_pip(errors), re.sub(r"://[^/\s]*@", "://***@", errors))

    def _compile(self, variables: Mapping[str, str], job: Job) -> None:
        compiling = _Compiling(job)
        compiling.report({"fraction": 0.0})
        client = Client(lambda: self.start(variables))
        try:
            client.request({"command": "prepare"}, compiling)
        except BrokenEngineError:
            self.mark_broken()
            raise
        finally:
            client.close()

    @cached_property
    def _digests(self) -> dict[str, str]:
        core = (file for file in self._core.rglob("*") if file.is_file())
        return {"libraries": _digest([self._requirements]), "core": _digest(core)}

    def _read_record(self) -> Message:
        try:
            return dict(json.loads(self._record.read_text(encoding="utf-8")))
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, TypeError):
            return {"broken": True}

    def _write_record(self, record: Message) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self._record.with_suffix(".draft")
        draft.write_text(json.dumps(record), encoding="utf-8")
        draft.replace(self._record)


class _Quiet(Job):
    def __init__(self, whole: Job) -> None:
        self._whole = whole

    def cancelled(self) -> bool:
        return self._whole.cancelled()


class _Compiling(_Quiet):
    """Shows the compiler's progress as the second half of the set-up."""

    def report(self, progress: Message) -> None:
        stage = tr("Compiling the solver, which takes a minute or two")
        self._whole.report({"stage": stage, "fraction": 0.55 + 0.45 * progress["fraction"]})


def download_notice() -> str:
    return tr(
        "Setting it up downloads about {download} MB of libraries (numba, OR-Tools, GeoPandas and others) "
        "from the Python Package Index, needs {disk} MB in your QGIS profile, and takes a few minutes."
    ).format(download=DOWNLOAD_MB, disk=DISK_MB)


def explain_pip(errors: str) -> str:
    """The likely cause of pip's failure, and the remedy."""
    if "No space left" in errors or "not enough space" in errors:
        return tr("The disk is full. The engine needs {size} MB.").format(size=DISK_MB)
    if "ProxyError" in errors or "SOCKS" in errors:
        return tr("The proxy did not let the download through. Check Settings > Options > Network.")
    if "CERTIFICATE_VERIFY_FAILED" in errors:
        return tr("The download's certificate was refused. Ask whoever runs your network about pip.")
    if "Retrying" in errors or "timed out" in errors:
        return tr(
            "The download failed. Check your connection, and the proxy in Settings > Options > Network."
        )
    if match := re.search(r"No matching distribution found for (\S+)", errors):
        return tr("{library} is not offered for this computer and Python. Try another Python.").format(
            library=match[1]
        )
    return tr("The libraries could not be installed. The log has pip's own account.")


def _digest(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


def _remove(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
