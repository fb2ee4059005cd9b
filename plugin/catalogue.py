"""The core's settings, aircraft and formats, which the build writes into the zip as JSON."""

from __future__ import annotations

import json
import re
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from .i18n import tr
from .paths import PLUGIN


def _load(file: Path) -> Any:
    """The one file of the core that needs only the standard library, without its package."""
    loader = SourceFileLoader(f"{__name__}_{file.stem}", str(file))
    module = ModuleType(loader.name)
    loader.exec_module(module)
    return module


_CATALOGUE = json.loads((PLUGIN / "catalogue.json").read_text(encoding="utf-8"))

Setting = dict[str, Any]

SETTINGS: dict[str, Setting] = {setting["name"]: setting for setting in _CATALOGUE["settings"]}
AIRCRAFT: dict[str, dict[str, Any]] = _CATALOGUE["aircraft"]
FORMATS: dict[str, dict[str, Any]] = _CATALOGUE["formats"]
HEADINGS = _load(PLUGIN / "core" / "cetsptw_core" / "read" / "headings.py")


def roles() -> dict[str, tuple[str, str]]:
    """The label and help of each thing that a target can state."""
    time = tr("A date and time, a time of day such as '09:30', or seconds after the start.")
    return {
        "name": (tr("Name"), tr("What the target is called in results and mission files.")),
        "range_m": (tr("Range"), tr("How close the aircraft must come, in metres unless a unit is stated.")),
        "ready": (tr("Ready"), tr("The window opens.") + " " + time),
        "due": (tr("Due"), tr("The window closes.") + " " + time),
        "service_s": (tr("Service time"), tr("How long to hover, in seconds unless a unit is stated.")),
        "priority": (tr("Priority"), tr("When not all targets fit, the most priority is served.")),
        "height_m": (tr("Height"), tr("Metres above the ground, for slant range and for aiming the camera.")),
    }


def label(name: str) -> str:
    """A setting's label. Two of them stand in for a target's own value, and must be told apart from it."""
    return {"range": tr("Default range"), "service": tr("Default service")}.get(
        name, tr(SETTINGS[name]["label"])
    )


def without_flags(message: str) -> str:
    """The core's message, with each command-line flag called what it is called in QGIS."""
    labels = {name: label(name) for name in SETTINGS} | {
        "home": tr("Home"),
        "land": tr("Land at"),
        "no_fly": tr("No-fly zones"),
    }
    labels |= {f"field {role}=COLUMN": text for role, (text, _) in roles().items()}

    def named(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"“{labels[name]}”" if name in labels else flag[0]

    return re.sub(r"(?<![\w-])--(field \w+=COLUMN|[a-z][a-z-]*)", named, message)
