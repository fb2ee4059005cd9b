"""A mission file's `settings` and `aircraft` tables, which users may type as they would the flags."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cetsptw_core.errors import InputError
from cetsptw_core.model.aircraft import TEXT_FIGURES
from cetsptw_core.model.settings import DECLARATIONS, DOWNLOAD, FLAT
from cetsptw_core.read.faults import BadValue, Faults
from cetsptw_core.read.headings import letters
from cetsptw_core.read.options import nearest_setting, parse_setting
from cetsptw_core.read.quantities import is_empty, number
from cetsptw_core.read.table import Table
from cetsptw_core.read.text import is_remote, listed, shown
from cetsptw_core.store.carried import CARRIED_KEY, Carried, parse_carried
from cetsptw_core.store.migrate import FORMAT_VERSION, VERSION_KEY, require_known
from cetsptw_core.store.mission_tables import DEM_BYTES_KEY, PROFILE_KEY

SITE_FILES = ("no_fly", "obstacles", "fly_within")
_REPEATED = ("no_fly", "obstacles", *(name for name, declared in DECLARATIONS.items() if declared.repeats))
_OPTIONS = ("home", "land", *SITE_FILES, "launch_sites", "crs", "layer", "field")
_KEYS = {letters(key): key for key in (*DECLARATIONS, *_OPTIONS, VERSION_KEY, CARRIED_KEY, DEM_BYTES_KEY)}


@dataclass
class Stored:
    """What a file says besides its layers of places."""

    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    carried: Carried = field(default_factory=dict)
    version: float | None = None  # None if it states none
    dem_bytes: str | None = None


def read_settings(table: Table, file: Path, overridden: set[str]) -> Stored:
    """The rows of a settings table that no flag overrides. Relative paths start at the file's folder."""
    rows = [(place, _KEYS.get(letters(key), key), value) for place, key, value in _key_values(table)]
    version = next((_known_version(file, value) for _, key, value in rows if key == VERSION_KEY), None)
    stored, faults, seen = Stored(version=version), Faults(table.source), dict[str, Any]()
    for place, key, value in rows:
        with faults.at(place, key[:60] or "key"):
            if key not in _KEYS.values():
                raise BadValue(f"is not a setting. {nearest_setting(key)}")
            if key in overridden or key == VERSION_KEY or is_empty(value):
                continue
            if key == "field":
                role, equals, column = str(value).partition("=")
                if not equals:
                    raise BadValue(f"{shown(value)} names no column. Write it as range_m=COLUMN")
                stored.fields[role.strip()] = column.strip()
                continue
            is_word = key == "dem" and str(value).strip().lower() in (FLAT, DOWNLOAD)
            if key in ("dem", "launch_sites", *SITE_FILES) and not is_word:
                value = beside(file, str(value))
            if key in _REPEATED:
                value = seen[key] = (*seen.get(key, ()), value)
            elif seen.setdefault(key, value) != value:
                raise BadValue("is set twice. Remove one")
            if key == DEM_BYTES_KEY:
                stored.dem_bytes = str(value)
            elif key == CARRIED_KEY:
                stored.carried = _carried(value)
            elif key in _OPTIONS:
                stored.options[key] = value
            else:
                stored.settings[key] = parse_setting(key, value)
    faults.raise_any()
    return stored


def read_figures(table: Table, setting: str | None) -> dict[str, Any]:
    """Of the stored aircraft or camera. There are none if its setting has since been changed to another."""
    figures = {key.strip().lower(): value for _, key, value in _key_values(table) if value not in (None, "")}
    if setting not in (None, figures.pop(PROFILE_KEY, None), figures.get("name")):
        return {}
    for key, value in figures.items():
        if key not in ("base", *TEXT_FIGURES):
            with suppress(BadValue):  # their own checks say what is wanted
                figure = number(value)
                figures[key] = (
                    int(figure) if key.endswith(("waypoints", "_px")) and figure.is_integer() else figure
                )
    return figures


def beside(file: Path, stored: str) -> str:
    """A stored path as seen from here. A network address stays as it is, to be refused by name."""
    return stored if is_remote(stored) else os.path.normpath(file.parent / os.path.expanduser(stored.strip()))  # noqa: PTH111


def _key_values(table: Table) -> list[tuple[str, str, Any]]:
    columns = {letters(column): column for column in table.columns}
    if table.rows and not {"key", "value"} <= set(columns):
        raise InputError(
            f"{table.source} has the columns {listed(table.columns)}. Name two of them key and value."
        )
    rows = [(row.place, row.cells[columns["key"]], row.cells[columns["value"]]) for row in table.rows]
    return [(place, str(key or ""), value) for place, key, value in rows if key or not is_empty(value)]


def _known_version(file: Path, version: Any) -> float:
    try:
        require_known(file, number(version))
    except BadValue:
        raise InputError(
            f"{file.name}: {VERSION_KEY} is {shown(version)}. Set it to {FORMAT_VERSION}."
        ) from None
    return number(version)


def _carried(value: Any) -> Carried:
    try:
        return parse_carried(value)
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise BadValue("is damaged. Remove the row") from None
