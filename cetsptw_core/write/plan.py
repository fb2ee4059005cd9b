"""Writes a plan's GeoPackage. A new plan must first pass its check."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from cetsptw_core.check import require_presentable
from cetsptw_core.errors import InputError
from cetsptw_core.model import Plan
from cetsptw_core.open_files import sharing_open_files
from cetsptw_core.store.geopackage import geopackage_bytes
from cetsptw_core.write.atomic import require_writable, write_all
from cetsptw_core.write.formats import apps_of, waypoint_numbers

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def write_plan(plan: Plan, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Check a plan, and write it as a GeoPackage that holds all that is needed to export or plan it again."""
    destination = Path(path)
    require_plan_name(destination)
    require_writable([destination], overwrite=overwrite)
    require_presentable(plan)
    write_all({destination: plan_bytes(plan)}, overwrite=overwrite)
    return destination


def require_plan_name(path: Path) -> None:
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"A plan is a GeoPackage, so {path} must end in .gpkg. Other formats are exported.")


@sharing_open_files()
def plan_bytes(plan: Plan) -> bytes:
    """The file's content, for a plan that has been checked."""
    from cetsptw_core.write.drawings import drawings

    return geopackage_bytes(plan, measured_layers(plan) | drawings(plan))


def measured_layers(plan: Plan) -> dict[str, GeoDataFrame]:
    """The plan's layers, with the app's waypoint numbers, and the surveyed shares that the check finds."""
    from cetsptw_core.check.promises import covered_shares
    from cetsptw_core.store.layers import plan_layers

    return plan_layers(
        plan,
        covered_shares(plan, (entry.target for entry in plan.missed)),
        waypoint_numbers(plan, apps_of(plan.mission)[0]),
    )
