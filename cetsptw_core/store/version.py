"""The version of the stored format. A step that reads an older version belongs here."""

from pathlib import Path

from cetsptw_core.errors import InputError

FORMAT_VERSION = 1
VERSION_KEY = "format_version"


def require_known(file: Path, version: float) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file.name} was written by a newer version of cetsptw: it has format version {version:g}, and "
            f"this one reads up to {FORMAT_VERSION}. Upgrade cetsptw, or the plugin, to open it."
        )
