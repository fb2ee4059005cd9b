"""Users' files as missions. Every question of spelling, unit and encoding ends here."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cetsptw_core.errors import InputError
from cetsptw_core.model import Mission, Plan, Position
from cetsptw_core.read.mission import MissionReader, Options
from cetsptw_core.read.source import frame_source, open_source
from cetsptw_core.read.text import local_file
from cetsptw_core.store.plan_tables import stored_plan

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["mission_from_frame", "read_groups", "read_mission", "read_plan"]


def read_mission(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    fields: Mapping[str, str] | None = None,
    crs: Any = None,
    home: Position | str | None = None,
    land: Position | str | None = None,
    no_fly: Any = None,
    obstacles: Any = None,
    fly_within: Any = None,
    launch_sites: Any = None,
    encoding: str | None = None,
    **settings: Any,
) -> Mission:
    """Read a mission GeoPackage, or any supported file of targets.

    `fields` names columns by role, such as `{"range_m": "Radius"}`. `home` and `land` are "LAT,LON" or a
    `Position`; `home` may be "centre". `no_fly` and `obstacles` are a file, a GeoDataFrame or a list of them,
    and add to the mission's own; `fly_within` and `launch_sites` replace its own. `settings` are named as the
    fields of `Settings`, typed or as text, and override those in the file. None means not given. Bad input
    raises `InputError`.
    """
    options = Options.of(
        fields,
        encoding,
        layer=layer,
        crs=crs,
        home=home,
        land=land,
        no_fly=no_fly,
        obstacles=obstacles,
        fly_within=fly_within,
        launch_sites=launch_sites,
        **settings,
    )
    return _reader(path, options).mission()


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a file that `write_plan` wrote. It is not checked here."""
    return stored_plan(local_file(path, "plan"), read_mission)


def mission_from_frame(frame: DataFrame, **options: Any) -> Mission:
    """A mission from a GeoDataFrame, or a DataFrame of coordinates. Options as for `read_mission`."""
    return MissionReader(frame_source(frame, "targets"), Options.of(**options)).mission()


def read_groups(path: str | os.PathLike[str], by: str, **options: Any) -> dict[str, Mission | InputError]:
    """A mission for each value of the column `by`, or that group's error. Options as for `read_mission`."""
    return _reader(path, Options.of(**options)).groups(by)


def _reader(path: str | os.PathLike[str], options: Options) -> MissionReader:
    with open_source(local_file(path), options.fields, options.encoding) as source:
        return MissionReader(source, options)
