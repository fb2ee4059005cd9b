"""Finding Python, on folder layouts that imitate Windows and macOS."""

import json
import os
import sys
from pathlib import Path

import pytest

from plugin.engine.interpreter import Interpreter, candidates, find
from plugin.errors import PlannerError


def program(path, script="exit 1"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


def python(path, version="3.12", pip="/somewhere/pip", wide=True, only_if="true"):
    return program(path, f"{only_if} && echo '{json.dumps({'version': version, 'wide': wide, 'pip': pip})}'")


def first(files, variables=None):
    return find(files, variables or {}, lambda: False, lambda *_: True)[0]


def test_osgeo4w_gives_its_own_python_with_its_dll_folder(tmp_path):
    root = tmp_path / "Program Files" / "QGIS 3.44"
    qgis = program(root / "bin" / "qgis-ltr-bin.exe")
    own = python(root / "apps" / "Python312" / "python.exe")
    variables = {"OSGEO4W_ROOT": str(root), "PATH": os.pathsep.join([str(root / "apps/qt5/bin"), "/system"])}
    found = first(candidates("win32", own.parent, qgis, variables), variables)
    assert found == Interpreter(str(own), None, str(root / "bin"))
    assert found.environment(variables)["PATH"].split(os.pathsep) == ["/system", str(root / "bin")]


def test_old_osgeo4w_falls_back_on_an_installed_python_but_not_the_store_s(tmp_path):
    old = python(tmp_path / "OSGeo4W" / "apps" / "Python39" / "python.exe", "3.9")
    installed = python(tmp_path / "Local" / "Programs" / "Python" / "Python313" / "python.exe", "3.13")
    store = python(tmp_path / "Local" / "Microsoft" / "WindowsApps" / "python.exe")
    variables = {"LOCALAPPDATA": str(tmp_path / "Local"), "PATH": str(store.parent)}
    files = candidates("win32", old.parent, tmp_path / "qgis-bin.exe", variables)
    assert files == [old, installed]
    assert first(files).path == str(installed)


@pytest.mark.parametrize("inside", ["python", "bin/python3"])
def test_both_macos_bundles_offer_their_python_and_never_qgis(tmp_path, inside):
    qgis = program(tmp_path / "QGIS.app" / "Contents" / "MacOS" / "QGIS")
    own = python(qgis.parent / inside)
    files = candidates("darwin", tmp_path / "nowhere", qgis, {"PATH": "/usr/bin"})
    assert files[0] == own
    assert qgis not in files
    assert Path("/usr/bin/python3") not in files


def test_linux_prefers_the_python_of_qgis_to_a_shim_on_the_path(tmp_path):
    own, shim = python(tmp_path / "usr" / "bin" / "python3"), python(tmp_path / "shims" / "python3")
    own.with_name("python3.12").symlink_to(own)
    assert candidates("linux", tmp_path / "usr", tmp_path / "qgis", {"PATH": str(shim.parent)}) == [own, shim]


def test_pythonhome_is_passed_on_only_to_a_python_that_needs_it(tmp_path):
    needy = python(tmp_path / "needy", only_if='[ -n "$PYTHONHOME" ]')
    assert first([needy], {"PYTHONHOME": "/qgis"}).home == "/qgis"
    assert first([Path(sys.executable)], {"PYTHONHOME": "/qgis"}).home is None


def test_each_unusable_python_is_named_with_its_fault(tmp_path):
    files = [
        python(tmp_path / "old", "3.9"),
        python(tmp_path / "bare", pip=None),
        python(tmp_path / "narrow", wide=False),
        program(tmp_path / "other", "echo hello"),
        tmp_path / "absent",
    ]
    with pytest.raises(PlannerError, match="Choose Python") as refusal:
        first(files)
    faults = ["is Python 3.9", "python3-pip", "32-bit", "does not start", "does not start"]
    for line, file, fault in zip(refusal.value.details.splitlines(), files, faults, strict=True):
        assert line.startswith(str(file)) and fault in line


def test_variables_of_qgis_do_not_leak():
    leaks = ["PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"]
    leaks += ["GDAL_DRIVER_PATH", "QGIS_PREFIX_PATH", "QGIS_PLUGINPATH", "VIRTUAL_ENV", "LD_LIBRARY_PATH"]
    kept = {"HTTPS_PROXY": "a", "PIP_INDEX_URL": "b", "SYSTEMROOT": "c", "PATH": "/usr/bin"}
    clean = Interpreter("python").environment(dict.fromkeys(leaks, "/usr") | kept)
    assert clean == kept | {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}
