"""The plan GeoPackage: the plan's layers, its mission, its terrain and its QGIS styles, in one file."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import TYPE_CHECKING

from cetsptw_core.errors import CetsptwError
from cetsptw_core.model import Mission, Plan
from cetsptw_core.store.carried import typed_column
from cetsptw_core.store.mission_tables import mission_tables
from cetsptw_core.store.plan_tables import summary_table
from cetsptw_core.store.styles import style_table

if TYPE_CHECKING:
    from pandas import DataFrame

# GDAL before 3.7.1, and so the QGIS of Debian 12, warns about GeoPackage 1.4.
_GEOPACKAGE_VERSION = "1.2"
_TYPE_WHEN_EMPTY = {
    "flight_path": "LineString Z",
    "waypoints": "Point",
    "visits": "Point",
    "photos": "Point",
    "no_fly": "Polygon",
}


def geopackage_bytes(plan: Plan, layers: Mapping[str, DataFrame]) -> bytes:
    """The file's content, for a plan and its layers."""
    with scratch_file() as draft:
        holds_terrain = False
        if plan.mission.settings.terrain_files:
            from cetsptw_core.store.terrain import copy_terrain

            holds_terrain = copy_terrain(plan.mission, list(layers["flight_path"].geometry), draft)
        tables = dict(layers) | mission_tables(plan.mission, holds_terrain=holds_terrain)
        lifted = dict(plan.zones_lifted)
        tables["no_fly"]["lifted"] = typed_column([*map(lifted.get, range(len(plan.mission.zones)))], "text")
        if sites := plan.mission.launch_sites:
            flown = ([str(s.number) for s in plan.sorties if s.site == index] for index in range(len(sites)))
            tables["launch_sites"]["sorties"] = typed_column(
                [", ".join(each) or None for each in flown], "text"
            )
        add_tables(
            draft, tables | {"summary": summary_table(plan), "layer_styles": style_table(plan, set(tables))}
        )
        return draft.read_bytes()


def mission_bytes(mission: Mission) -> bytes:
    """The content of a file that holds a mission alone, with its terrain."""
    with scratch_file() as draft:
        holds_terrain = False
        if mission.settings.terrain_files:
            from cetsptw_core.store.terrain import copy_terrain

            holds_terrain = copy_terrain(mission, None, draft)
        add_tables(draft, mission_tables(mission, holds_terrain=holds_terrain))
        return draft.read_bytes()


@contextmanager
def scratch_file() -> Iterator[Path]:
    """A name for a GeoPackage to be built under. GDAL reports a full disk in many ways, and this in one."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with TemporaryDirectory(prefix="cetsptw-") as folder:
            yield Path(folder, "draft.gpkg")
    except (OSError, DataLayerError, DataSourceError, sqlite3.Error) as error:
        cause = str(error).rpartition("failed: ")[2]
        fault = f"The GeoPackage could not be built in {gettempdir()} ({cause})"
        raise CetsptwError(f"{fault}. Is that disk full? Nothing was changed.") from error


def add_tables(path: Path, tables: Mapping[str, DataFrame]) -> None:
    """Add layers and plain tables to a GeoPackage, which is made if need be."""
    import pyogrio

    from cetsptw_core.store.batch import GEOMETRY, batch_of, geometry_type

    for name, table in tables.items():
        spatial = {}
        if GEOMETRY in table:
            kind = geometry_type(table[GEOMETRY]) if len(table) else _TYPE_WHEN_EMPTY.get(name, "Unknown")
            spatial = {"geometry_name": GEOMETRY, "geometry_type": kind, "crs": table.crs.to_string()}
        pyogrio.write_arrow(
            batch_of(table),
            path,
            layer=name,
            driver="GPKG",
            dataset_options=None if path.exists() else {"VERSION": _GEOPACKAGE_VERSION},
            layer_options={"FID": "id"} if name == "layer_styles" else None,
            **spatial,
        )
    _require_rows(path, tables)


def _require_rows(path: Path, tables: Mapping[str, DataFrame]) -> None:
    """GDAL does not report a write that fails while it closes the file."""
    database = sqlite3.connect(path)
    try:
        for name, table in tables.items():
            # The names are this package's own.
            count = f'SELECT count(*) FROM "{name}"'  # nosec B608
            if database.execute(count).fetchone() != (len(table),):
                raise sqlite3.DataError(f"rows of {name} were lost")
    finally:
        database.close()
