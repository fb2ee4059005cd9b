"""The zip, held to the rules of the QGIS plugin repository."""

import ast
import configparser
import importlib.metadata
import json
import re
import subprocess
import sys
import tomllib
import zipfile

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts.build_plugin import PACKAGE, ROOT

SOURCES = sorted((ROOT / "plugin").rglob("*.py"))


def run(folder, *command):
    return subprocess.run([sys.executable, "-m", *command], cwd=folder, capture_output=True, text=True)


def test_the_archive_has_the_shape_that_the_validator_wants(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        names = archive.namelist()
    assert PACKAGE.isidentifier()
    assert {name.split("/")[0] for name in names} == {PACKAGE}
    assert {f"{PACKAGE}/{name}" for name in ("__init__.py", "metadata.txt", "LICENSE")} <= set(names)
    assert not [
        name for name in names if re.search(r"/\.git|__pycache__|__MACOSX|\.(pyc|so|dll|exe|nb[ic])$", name)
    ]
    assert f"{PACKAGE}/samples/tower_inspection.gpkg" in names
    assert plugin_zip.stat().st_size < 25_000_000


def test_the_metadata_is_complete(unpacked):
    parser = configparser.ConfigParser()
    parser.read(unpacked / "metadata.txt", encoding="utf-8")
    general = dict(parser["general"])  # fails on a bare %
    assert all(general[key] for key in ("name", "description", "version", "author", "email", "about"))
    assert all(general[key].startswith("https://") for key in ("tracker", "repository", "homepage"))
    assert (general["qgisminimumversion"], general["qgismaximumversion"]) == ("3.22", "4.99")
    assert "External dependencies" in general["about"]
    assert (unpacked / general["icon"]).is_file()


def test_bandit_finds_nothing(unpacked):
    report = json.loads(run(unpacked, "bandit", "--quiet", "--recursive", "--format=json", ".").stdout)
    assert report["metrics"]["_totals"]["loc"] > 1000
    assert [f"{hit['filename']}:{hit['line_number']} {hit['test_id']}" for hit in report["results"]] == []


def test_detect_secrets_finds_nothing(unpacked):
    report = json.loads(
        run(unpacked, "detect_secrets", "--cores=1", "scan", "--all-files", "--no-verify").stdout
    )
    assert report["results"] == {}


def test_flake8_qgis_finds_nothing():
    assert "qgis" in run(ROOT, "flake8", "--version").stdout
    # The QGS2 rules are experimental and go by a method's name alone, so they flag QSpinBox.setValue.
    checked = run(ROOT, "flake8", "--jobs=1", "--select=QGS", "--ignore=QGS201,QGS202", "plugin")
    assert (checked.returncode, checked.stdout) == (0, "")


def test_the_plugin_is_python_3_9_and_imports_only_qgis_and_the_standard_library():
    imported = set()
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names == {"qgis"}


def test_qt_enums_are_scoped_as_qt_6_demands():
    unscoped = re.compile(r"\b(?:Qt|Q(?!gis|gs)[A-Z]\w+)\.[A-Z]\w+\b(?!\.|\()")
    found = {match for file in SOURCES for match in unscoped.findall(file.read_text(encoding="utf-8"))}
    whole_enums = {"QMessageBox.StandardButton", "QMetaType.Type", "QToolButton.ToolButtonPopupMode"}
    assert found <= whole_enums


def test_the_pins_cover_the_core_s_dependencies_and_each_other_s():
    lines = (ROOT / "plugin" / "requirements.txt").read_text().splitlines()
    pins = {
        pin.name: next(iter(pin.specifier)).version
        for pin in (Requirement(line.partition("#")[0]) for line in lines[1:])
    }
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for installed in importlib.metadata.distributions():
        if pins.get(canonicalize_name(installed.name)) == installed.version:
            wanted += installed.requires or []
    for need in map(Requirement, wanted):
        if not need.marker or need.marker.evaluate({"extra": ""}):
            assert need.specifier.contains(pins[canonicalize_name(need.name)]), need
