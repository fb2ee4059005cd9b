"""Build the zip that QGIS installs. It needs only the standard library."""

from __future__ import annotations

import argparse
import configparser
import json
import sys
import tomllib
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The name that QGIS knows the plugin by, so it can never change.
PACKAGE = "cetsptw_planner"


def catalogue() -> bytes:
    """What the plugin must know of the core, which it cannot import."""
    sys.path.insert(0, str(ROOT))
    from cetsptw_core.model.camera import CAMERAS
    from cetsptw_core.model.settings import describe
    from cetsptw_core.read.aircraft import PROFILES, TITLES
    from cetsptw_core.write.export import FORMATS

    tables = {
        "settings": describe(),
        "aircraft": {name: asdict(aircraft) | {"title": TITLES[name]} for name, aircraft in PROFILES.items()},
        "cameras": {name: asdict(camera) for name, camera in CAMERAS.items()},
        "formats": {name: asdict(entry) for name, entry in FORMATS.items()},
    }
    return json.dumps(tables, indent=1).encode()


def version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    core = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    if metadata["general"]["version"] != core:
        raise SystemExit(f"metadata.txt must have the version of pyproject.toml, {core}.")
    return str(core)


def contents() -> Iterator[tuple[str, bytes]]:
    yield "catalogue.json", catalogue()
    for name in ("metadata.txt", "LICENSE"):
        yield name, (ROOT / name).read_bytes()
    for source, target in (
        ("plugin", ""),
        ("cetsptw_core", "core/cetsptw_core"),
        ("sample_missions", "samples"),
    ):
        for file in sorted((ROOT / source).rglob("*")):
            wanted = (
                file.suffix in (".gpkg", ".tif") if target == "samples" else "__pycache__" not in file.parts
            )
            if file.is_file() and wanted:
                yield Path(target, file.relative_to(ROOT / source)).as_posix(), file.read_bytes()


def build(folder: Path) -> Path:
    """The same sources give the same bytes."""
    path = folder / f"{PACKAGE}-{version()}.zip"
    files = dict(contents())
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(f"{PACKAGE}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", help="folder (default: dist)")
    print(build(parser.parse_args().output))
