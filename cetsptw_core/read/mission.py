"""Puts a mission together from a file's layers, its stored settings and the caller's options."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cetsptw_core.errors import InputError
from cetsptw_core.model import Mission, Position
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.read.aircraft import find_profile, read_aircraft
from cetsptw_core.read.columns import check_fields, find_column
from cetsptw_core.read.faults import Faults, refused_as
from cetsptw_core.read.options import parse_position, parse_settings, start_and_zone, with_times
from cetsptw_core.read.raster import local_raster
from cetsptw_core.read.settings_table import Stored, beside, read_aircraft_table, read_settings
from cetsptw_core.read.source import Source, frame_source, open_source
from cetsptw_core.read.table import Table, name_text
from cetsptw_core.read.text import is_remote, local_file

CENTRE = "centre"


@dataclass(frozen=True)
class Options:
    """The caller's options. Those that can be judged without the file have been, so that slips fail fast."""

    fields: Mapping[str, str]
    encoding: str | None
    settings: dict[str, Any]
    others: dict[str, Any]  # layer, crs, home, land and no_fly, where given

    @classmethod
    def of(
        cls, fields: Mapping[str, str] | None = None, encoding: str | None = None, **given: Any
    ) -> "Options":
        others = {name: given.pop(name, None) for name in ("layer", "crs", "home", "land", "no_fly")}
        others = {name: value for name, value in others.items() if value is not None}
        _places(others)
        return cls(check_fields(fields), encoding, parse_settings(given), others)


class MissionReader:
    """Reads all that a file's missions share, once, and then makes a mission of any of its rows."""

    def __init__(self, source: Source, options: Options) -> None:
        # These bring in shapely and pyproj, which a slip in the options need not wait for.
        from cetsptw_core.read.home import read_home_layer
        from cetsptw_core.read.targets import TargetReader
        from cetsptw_core.read.zones import read_zones

        stored = Stored()
        if table := source.special("settings"):
            stored = read_settings(table, source.file, {*options.settings, *options.others} - {"no_fly"})
        others = stored.options | options.others
        self._settings = parse_settings(stored.settings | options.settings)
        self._start, self._zone = start_and_zone(self._settings)
        self._aircraft = _aircraft(source, self._settings.get("aircraft"), "aircraft" in options.settings)
        if dem := self._settings.get("dem"):
            self._settings["dem"] = _terrain(source, dem, "dem" in options.settings)
        crs = others.get("crs")
        table, self._notes = source.targets(others.get("layer"))
        self._targets = TargetReader(
            table, {**check_fields(stored.fields), **options.fields}, crs, stored.carried
        )
        self._places = _places(others)
        if table := source.special("home"):
            self._places |= read_home_layer(table, crs, {"home", "land"} - set(self._places))
        if "home" not in self._places:
            raise InputError(
                f"{source.file.name} has no home point. Give --home LAT,LON or --home centre, or add a "
                "layer called home."
            )
        zone_files = [stored.options.get("no_fly"), options.others.get("no_fly")]
        self._zones, notes = read_zones(_zone_tables(source, zone_files), crs)
        self._notes += notes

    def mission(self, indexes: Sequence[int] | None = None) -> Mission:
        from cetsptw_core.read.home import centre_of, check_extent, check_zones_belong

        table = self._targets.table
        rows = range(len(table.rows)) if indexes is None else indexes
        read = self._targets.read(rows, self._start, self._zone, has_range="range" in self._settings)
        home, landing = self._places["home"], self._places.get("land")
        if home == CENTRE:
            home = centre_of(read.targets)
            read.notes.append(
                f"Home is the targets' centre, {home.lat},{home.lon}. Check that you can launch there."
            )
        check_extent(read.targets, read.places, home, landing, Faults(table.source))
        check_zones_belong(self._zones, home)
        return Mission(
            targets=tuple(read.targets),
            home=home,
            landing=landing,
            settings=with_times(self._settings, read.start, start_given=bool(self._start), zone=self._zone),
            zones=self._zones,
            aircraft=self._aircraft,
            notes=(*read.notes, *self._notes),
        )

    def groups(self, by: str) -> dict[str, Mission | InputError]:
        table = self._targets.table
        column = find_column(table, by, "--by")
        indexes: dict[str, list[int]] = {}
        for index, row in enumerate(table.rows):
            indexes.setdefault(name_text(row.cells[column]).strip() or "(empty)", []).append(index)
        missions: dict[str, Mission | InputError] = {}
        for group, rows in indexes.items():
            try:
                missions[group] = self.mission(rows)
            except InputError as error:
                missions[group] = error
        return missions


def _places(options: Mapping[str, Any]) -> dict[str, Any]:
    places: dict[str, Position | str] = {}
    for name in ("home", "land"):
        if (value := options.get(name)) is None:
            continue
        with refused_as(f"--{name}"):
            is_centre = name == "home" and str(value).strip().lower() in (CENTRE, "center")
            places[name] = CENTRE if is_centre else parse_position(value)
    return places


def _aircraft(source: Source, setting: str | None, from_caller: bool) -> Aircraft:
    if setting and from_caller:
        return read_aircraft(setting)
    if (table := source.special("aircraft")) and (stored := read_aircraft_table(table, setting)):
        return stored
    if setting is None:
        return Aircraft()
    is_file = not find_profile(setting) and setting.lower().endswith(".toml")
    return read_aircraft(beside(source.file, setting) if is_file else setting)


def _terrain(source: Source, dem: str, from_caller: bool) -> str:
    if not from_caller and (is_remote(dem) or not os.path.isfile(dem)) and source.has_terrain:  # noqa: PTH113
        return str(source.file)
    return str(local_raster(dem))


def _zone_tables(source: Source, files: list[Any]) -> Iterator[Table]:
    yield from source.zone_layers()
    for given in files:
        for each in given if isinstance(given, list | tuple) else [given]:
            if isinstance(each, str | os.PathLike):
                with open_source(local_file(each, "no-fly file"), {}, None) as zones:
                    yield from zones.all_as_zones()
            elif each is not None:
                yield from frame_source(each, "no_fly").all_as_zones()
