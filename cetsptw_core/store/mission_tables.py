"""A mission as the tables of a GeoPackage. `read_mission` turns them back into an equal mission."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cetsptw_core.model import Mission
from cetsptw_core.model.settings import DECLARATIONS
from cetsptw_core.store.carried import (
    CARRIED_KEY,
    TARGET_FIELDS,
    carried_columns,
    carried_fields,
    typed_column,
)
from cetsptw_core.store.version import FORMAT_VERSION, VERSION_KEY

if TYPE_CHECKING:
    from pandas import DataFrame

PROFILE_KEY = "profile"  # the `aircraft` setting that the stored figures came from


def mission_tables(mission: Mission) -> dict[str, DataFrame]:
    """`targets`, `home`, `no_fly`, `settings` and `aircraft`. The first three are GeoDataFrames."""
    from pandas import Series
    from shapely import Point

    targets = mission.targets
    own = {
        name: typed_column([getattr(target, name) for target in targets], kind)
        for name, kind in zip(
            TARGET_FIELDS, ("text", "number", "time", "time", "number", "number", "number"), strict=True
        )
    }
    places = {"launch": mission.home} | ({"land": mission.landing} if mission.landing else {})
    settings = {name: getattr(mission.settings, name) for name in DECLARATIONS}
    if mission.settings.dem:
        settings["dem"] = Path(mission.settings.dem).absolute()
    carried = carried_fields(targets, ())
    return {
        "targets": _layer(own | carried_columns(targets), [target.geometry for target in targets]),
        "home": _layer({"role": list(places)}, [Point(p.lon, p.lat) for p in places.values()]),
        "no_fly": _layer(
            {"name": Series([zone.name for zone in mission.zones], dtype=object)},
            [zone.geometry for zone in mission.zones],
        ),
        "settings": _key_values(
            {VERSION_KEY: FORMAT_VERSION}
            | {name.replace("_", "-"): value for name, value in settings.items()}
            | {CARRIED_KEY: json.dumps(carried) if carried else None}
        ),
        "aircraft": _key_values({PROFILE_KEY: mission.settings.aircraft} | asdict(mission.aircraft)),
    }


def _layer(columns: dict[str, Any], geometries: list[Any]) -> DataFrame:
    from geopandas import GeoDataFrame, GeoSeries

    return GeoDataFrame(columns, geometry=GeoSeries(geometries, crs="EPSG:4326"))


def _key_values(values: Mapping[str, Any]) -> DataFrame:
    from pandas import DataFrame

    rows = [(key, _text(value)) for key, value in values.items() if value is not None]
    return DataFrame(rows, columns=["key", "value"], dtype=object)


def _text(value: Any) -> str:
    match value:
        case bool():
            return "true" if value else "false"
        case datetime():
            return value.isoformat()
        case tuple():
            return ",".join(map(_text, value))
    return str(value)
