"""The missions of a batch, each with a file name that is safe and its own."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from cetsptw_core.errors import InputError
from cetsptw_core.model import Mission
from cetsptw_core.read.options import START_IS_NOW

_LONGEST_STEM = 50  # characters; at four bytes each, still within a file system's 255
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]", re.IGNORECASE)


@dataclass(frozen=True)
class Job:
    """One mission to plan."""

    place: int  # in the summary
    name: str
    stem: str
    mission: Mission


def read_jobs(
    sources: Sequence[Path], by: str | None, options: dict[str, Any]
) -> tuple[list[Job], list[tuple[int, str, InputError]]]:
    """The missions that could be read, and the place, name and fault of the others."""
    from cetsptw_core.read import read_groups, read_mission

    found: list[tuple[str, str, Mission | InputError]] = []
    distinct = {source.absolute(): source for source in sources}
    stems = Counter(source.stem for source in distinct)
    for source in distinct.values():
        label = source.stem if stems[source.stem] == 1 else str(source)
        try:
            if by is None:
                found.append((label, source.stem, read_mission(source, **options)))
                continue
            for group, mission in read_groups(source, by, **options).items():
                names = (
                    (f"{label}: {group}", f"{source.stem} {group}") if len(distinct) > 1 else (group, group)
                )
                found.append((*names, mission))
        except InputError as error:
            found.append((label, source.stem, error))
    jobs, refused = [], []
    file_stems = safe_stems([(name, wanted) for name, wanted, _ in found])
    for place, (name, _, mission) in enumerate(found):
        if isinstance(mission, InputError):
            refused.append((place, name, mission))
        else:
            jobs.append(Job(place, name, file_stems[place], mission))
    return jobs, refused


def safe_stems(named: Sequence[tuple[str, str]]) -> list[str]:
    """File stems for (unique name, wanted stem): only letters, digits, `-` and `_`, distinct in any case."""
    stems = []
    for _, wanted in named:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", wanted))[:_LONGEST_STEM].strip("_-")
        stems.append(f"{stem}_" if _WINDOWS_DEVICE.fullmatch(stem) else stem or "mission")
    uses = Counter(stem.upper().casefold() for stem in stems)
    # The mark follows from the name alone, so it survives a change in the order of the rows.
    return [
        stem if uses[stem.upper().casefold()] == 1 else f"{stem}~{_digest(name)[:8]}"
        for stem, (name, _) in zip(stems, named, strict=True)
    ]


def fingerprint(mission: Mission) -> str:
    """Changes with anything that a plan is made from."""
    dem = [Path(file).stat() for file in mission.settings.terrain_files]
    # A geometry's own repr is rounded and cut short.
    placed: list[Any] = [*mission.targets, *mission.zones, *mission.obstacles]
    shapes = [each.geometry.wkb_hex for each in placed]
    shapes.append(mission.fly_within and mission.fly_within.wkb_hex)
    described = {each.name: getattr(mission, each.name) for each in fields(mission)} | {"notes": ()}
    if any(note.startswith(START_IS_NOW) for note in mission.notes):
        described |= _counted_from_start(mission)
    return _digest(repr((described, shapes, [(file.st_size, file.st_mtime_ns) for file in dem])))


def _counted_from_start(mission: Mission) -> dict[str, Any]:
    """A mission that was given no start takes the present, which alone must not make it a new mission."""

    def timeless(record: Any) -> dict[str, Any]:
        return {k: mission.seconds_at(v) if isinstance(v, datetime) else v for k, v in vars(record).items()}

    return {"settings": timeless(mission.settings), "targets": [*map(timeless, mission.targets)]}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
