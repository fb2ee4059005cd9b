"""The version of the stored format, and how older files are read."""

from pathlib import Path
from typing import Any

from cetsptw_core.errors import InputError
from cetsptw_core.model import VERSION

FORMAT_VERSION = VERSION
VERSION_KEY = "format_version"

# The columns of a plan's layers that each version added, with what their absence means.
_ADDED: dict[int, dict[str, dict[str, Any]]] = {
    2: {
        "flight_path": {"earliest_launch": None, "slower_share": None, "version": 1}
        | dict.fromkeys(("return_m", "least_agl_m", "most_agl_m", "site_fid")),
        "waypoints": {"through": False, "lane": None, "photo_every_m": None},
    },
}


def migrated(layer: str, row: dict[str, Any]) -> dict[str, Any]:
    """A row of any version as one of the present version."""
    return {name: value for added in _ADDED.values() for name, value in added.get(layer, {}).items()} | row


def require_known(file: Path, version: float) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file.name} was written by a newer version of cetsptw: it has format version {version:g}, and "
            f"this one reads up to {FORMAT_VERSION}. Upgrade cetsptw, or the plugin, to open it."
        )
