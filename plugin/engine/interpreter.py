"""Find a real Python. On Windows and macOS `sys.executable` is QGIS itself, so it is never tried."""

from __future__ import annotations

import json
import os
import subprocess  # nosec B404
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import CancelledError, PlannerError
from ..i18n import tr
from .child import Cancelled, spawn

# The Pythons for which every pinned library has a wheel, best tested first.
VERSIONS = ("3.12", "3.13", "3.11", "3.14")
_PROBE_TIMEOUT_S = 20

_LEAKING_PREFIXES = (
    "PYTHON",
    "PROJ_",
    "GDAL_",
    "OGR_",
    "GEOTIFF_",
    "QGIS_",
    "QT_",
    "CONDA_",
    "NUMBA_",
    "DYLD_",
)
_LEAKING = {
    "VIRTUAL_ENV",
    "__PYVENV_LAUNCHER__",
    "LD_PRELOAD",
    "LD_LIBRARY_PATH",
    "PIP_USER",
    "PIP_PREFIX",
    "PIP_REQUIRE_VIRTUALENV",
}

# Windows looks in an added folder before its own, but keeps a DLL that is already loaded. OSGeo4W's old C++
# runtime crashes libraries that were built against a newer one, as OR-Tools is.
_WITH_LIBRARIES = """
import contextlib, os
if os.name == "nt":
    os.add_dll_directory({folder!r})
    import ctypes
    with contextlib.suppress(OSError):
        ctypes.WinDLL(os.path.join(os.environ["SYSTEMROOT"], "System32", "msvcp140.dll"))
"""

_PROBE = """
import importlib.util, json, pathlib, sys
import ssl, sqlite3
pip = importlib.util.find_spec("pip")
pip = pip and str(pathlib.Path(pip.origin).parent)
if not pip and importlib.util.find_spec("ensurepip"):
    import ensurepip, sysconfig
    bundled = pathlib.Path(ensurepip.__file__).parent / "_bundled"
    folders = [bundled, sysconfig.get_config_var("WHEEL_PKG_DIR")]
    wheels = [wheel for folder in folders if folder for wheel in pathlib.Path(folder).glob("pip-*.whl")]
    pip = wheels and str(wheels[0] / "pip")
print(json.dumps({"version": "%d.%d" % sys.version_info[:2], "wide": sys.maxsize > 2**32, "pip": pip}))
"""


@dataclass(frozen=True)
class Interpreter:
    """A Python, with what it needs in order to start."""

    path: str
    home: str | None = None  # PYTHONHOME, which only the Python of QGIS may need
    libraries: str | None = None  # OSGeo4W keeps Python's own DLLs outside Python's folder

    def command(self, code: str, *flags: str) -> list[str]:
        if self.libraries:
            code = _WITH_LIBRARIES.format(folder=self.libraries) + code
        return [self.path, *flags, "-c", code]

    def environment(self, inherited: Mapping[str, str]) -> dict[str, str]:
        """The inherited variables, less all that would point Python or a wheel at the files of QGIS."""
        clean = {
            name: value
            for name, value in inherited.items()
            if not name.upper().startswith(_LEAKING_PREFIXES) and name.upper() not in _LEAKING
        }
        qgis = [Path(inherited[name]) for name in ("OSGEO4W_ROOT", "QGIS_PREFIX_PATH") if inherited.get(name)]
        qgis = [root for root in qgis if root != Path("/usr")]
        path = [
            folder
            for folder in inherited.get("PATH", "").split(os.pathsep)
            if folder and not any(Path(folder).is_relative_to(root) for root in qgis)
        ]
        clean["PATH"] = os.pathsep.join([*path, self.libraries] if self.libraries else path)
        clean.update(PYTHONUTF8="1", PYTHONUNBUFFERED="1")
        if self.home:
            clean["PYTHONHOME"] = self.home
        return clean


Proof = Callable[[Interpreter, str], bool]  # with its pip


def candidates(platform: str, prefix: Path, program: Path, variables: Mapping[str, str]) -> list[Path]:
    """Files that may be a Python, that of QGIS first. `prefix` is `sys.prefix`; `program` is QGIS."""
    on_path = [Path(folder) for folder in variables.get("PATH", "").split(os.pathsep) if folder]
    if platform == "win32":
        roots = [
            Path(variables.get("LOCALAPPDATA", ""), "Programs/Python"),
            Path(variables.get("PROGRAMFILES", "")),
        ]
        installed = [root / f"Python{version.replace('.', '')}" for version in VERSIONS for root in roots]
        # The python.exe in WindowsApps only opens the Microsoft Store.
        folders = [prefix, *installed, *(folder for folder in on_path if folder.name != "WindowsApps")]
        files = [folder / name for folder in folders for name in ("python.exe", "python3.exe")]
    else:
        names = ["python3", *(f"python{version}" for version in VERSIONS)]
        files, folders = [], [prefix / "bin", *on_path]
        if platform == "darwin":
            files = [program.parent / "python", program.parent / "bin/python3"]
            frameworks = [Path(f"/Library/Frameworks/Python.framework/Versions/{v}/bin") for v in VERSIONS]
            folders += [*frameworks, Path("/opt/homebrew/bin"), Path("/usr/local/bin")]
            # Apple's python3 is too old, and may ask to install Xcode's tools.
            folders = [folder for folder in folders if folder != Path("/usr/bin")]
        files += [folder / name for folder in folders for name in names]
    distinct: dict[Path, Path] = {}
    for file in files:
        if file.is_absolute() and os.access(file, os.X_OK) and file.is_file():
            distinct.setdefault(file.resolve(), file)
    return list(distinct.values())


def find(
    files: Iterable[Path], variables: Mapping[str, str], cancelled: Cancelled, prove: Proof
) -> tuple[Interpreter, str]:
    """The first file that is a usable Python and of which `prove` holds, and where its pip is."""
    faults = []
    for file in files:
        for interpreter in _ways_to_run(file, variables):
            if cancelled():
                raise CancelledError
            try:
                pip = _probe(interpreter, variables)
            except PlannerError as error:
                fault = str(error)
                continue
            if prove(interpreter, pip):
                return interpreter, pip
            fault = tr("cannot load compiled libraries. On macOS, install Python from python.org.")
            break
        faults.append(f"{file} {fault}")
    advice = tr("The engine needs Python 3.11 to 3.14 with pip. Install one, or use Choose Python.")
    raise PlannerError("\n".join([advice, *faults[:3]]), "\n".join(faults))


def _ways_to_run(file: Path, variables: Mapping[str, str]) -> Iterator[Interpreter]:
    root = variables.get("OSGEO4W_ROOT")
    libraries = str(Path(root, "bin")) if root and file.is_relative_to(root) else None
    yield Interpreter(str(file), None, libraries)
    if variables.get("PYTHONHOME"):
        yield Interpreter(str(file), variables["PYTHONHOME"], libraries)


def _probe(interpreter: Interpreter, variables: Mapping[str, str]) -> str:
    try:
        with spawn(
            interpreter.command(_PROBE), interpreter.environment(variables), Path(sys.prefix)
        ) as process:
            try:
                output = process.communicate(timeout=_PROBE_TIMEOUT_S)[0]
            finally:
                process.kill()
        facts = json.loads(output.splitlines()[-1])
        version, wide, pip = facts["version"], facts["wide"], facts["pip"]
    except (OSError, ValueError, LookupError, TypeError, subprocess.TimeoutExpired) as error:
        raise PlannerError(tr("does not start as a Python with ssl and sqlite3.")) from error
    if version not in VERSIONS:
        raise PlannerError(tr("is Python {version}.").format(version=version))
    if not wide:
        raise PlannerError(tr("is a 32-bit Python."))
    if not pip:
        raise PlannerError(tr("has no pip. On Debian or Ubuntu, install the package python3-pip."))
    return str(pip)
