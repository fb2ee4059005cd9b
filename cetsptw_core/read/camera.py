"""Named cameras, and users' own TOML files."""

import os
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from typing import Any

from cetsptw_core.errors import InputError
from cetsptw_core.model.camera import CAMERAS, Camera, find_camera
from cetsptw_core.read.aircraft import toml_figures
from cetsptw_core.read.text import listed, local_file, shown

_KEYS = tuple(field.name for field in fields(Camera))


def read_camera(name_or_path: str) -> Camera:
    if camera := find_camera(name_or_path):
        return camera
    if not name_or_path.lower().endswith(".toml") and not os.path.isfile(name_or_path):  # noqa: PTH113 (never raises)
        raise InputError(
            f"There is no camera {shown(name_or_path)}. Give a .toml file, or one of {', '.join(CAMERAS)}."
        )
    path = local_file(name_or_path, "camera file")
    return camera_from({"name": path.stem} | toml_figures(path, "camera", "focal_mm = 12.3"), path.name)


def camera_from(figures: Mapping[str, Any], source: str) -> Camera:
    """`base` names a camera that supplies the keys left out."""
    if unknown := [key for key in figures if key not in (*_KEYS, "base")]:
        raise InputError(f"{source}: unknown key {listed(unknown)}. The keys are base, {', '.join(_KEYS)}.")
    base = find_camera(str(figures.get("base", "")))
    if "base" in figures and not base:
        raise InputError(
            f"{source}: base is {shown(figures['base'])}, but must be one of {', '.join(CAMERAS)}."
        )
    whole = (asdict(base) if base else {}) | {key: value for key, value in figures.items() if key != "base"}
    if lacking := [
        field.name for field in fields(Camera) if field.name not in whole and field.default is MISSING
    ]:
        raise InputError(f"{source} lacks {', '.join(lacking)}. Add a line for each.")
    whole["name"] = str(whole["name"])
    try:
        return Camera(**whole)
    except (InputError, OverflowError) as error:
        raise InputError(f"{source}: {error}") from None
