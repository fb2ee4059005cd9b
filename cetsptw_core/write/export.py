"""Turns a plan into mission files, and replays each flyable one before it is written."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from cetsptw_core.check import require_sound
from cetsptw_core.errors import CetsptwError, CheckError, InputError, OutputExistsError
from cetsptw_core.model import Plan, Sortie
from cetsptw_core.write.atomic import require_writable, write_all
from cetsptw_core.write.formats import FORMATS, Format, Written, choose_format
from cetsptw_core.write.steps.pilot_notes import export_warnings

__all__ = ["FORMATS", "Exported", "export", "publish", "render"]

_BREACHES_SHOWN = 5
# Near the start of every exported file, and not of a table of targets that happens to have a like name.
_SIGNS_OF_AN_EXPORT = (b"CETSP-TW", b'"fileType"', b"QGC WPL", b"wpmz/", b"actiontype15", b"<name>Sortie ")


@dataclass(frozen=True)
class Exported:
    """The files written, in order of launch, and what the pilot should know before flying them."""

    files: tuple[Path, ...]
    warnings: tuple[str, ...]


def export(
    plan: Plan, path: str | PathLike[str], *, format: str | None = None, overwrite: bool = False
) -> Exported:
    """Write a plan in a mission format, which by default follows the extension. All or nothing is written."""
    files, warnings = render(plan, path, format)
    return Exported(tuple(files), warnings + publish(files, [Path(path)], overwrite=overwrite))


def render(
    plan: Plan, path: str | PathLike[str], format: str | None = None
) -> tuple[dict[Path, bytes], tuple[str, ...]]:
    """The files that `export` would write, and their warnings."""
    path = Path(path)
    chosen = choose_format(path, format, plan.mission.aircraft)
    require_sound(plan)
    if chosen.name == "html":
        from cetsptw_core.write.brief import write_brief

        return {path: write_brief(plan)}, ()
    if not plan.sorties:
        raise InputError(
            f"The plan serves no target, so there is no flight to write to {path.name}. "
            "Export an .html brief to see why each was missed."
        )
    write = _writer(chosen.name)
    files, warnings = {}, export_warnings(plan, chosen, path, format)
    for sortie in plan.sorties:
        written = write(plan, sortie)
        if chosen.flyable:
            _require_flyable(plan, sortie, chosen, written.content)
        files[path if len(plan.sorties) == 1 else _numbered(path, sortie, plan)] = written.content
        warnings += written.warnings
    return files, tuple(dict.fromkeys(warnings))


def publish(files: Mapping[Path, bytes], exports: Iterable[Path], *, overwrite: bool) -> tuple[str, ...]:
    """Write files, all or none, and set aside those of an earlier export under the names in `exports`.

    A pilot could otherwise fly sortie 3 of yesterday's plan after sorties 1 and 2 of today's.
    """
    require_writable(files, overwrite=overwrite)
    stale = [old for path in exports for old in _stale(path, files)]
    if stale and not overwrite:
        raise OutputExistsError(
            f"{stale[0]} looks like part of an earlier export, and could be flown by mistake. "
            "Give another name, or --overwrite to set it aside."
        )
    write_all(files, overwrite=overwrite)
    return tuple(_set_aside(path) for path in stale)


def _writer(name: str) -> Callable[[Plan, Sortie], Written]:
    from cetsptw_core.write.formats import dji, gpx, kml, litchi
    from cetsptw_core.write.formats.mavlink import qgc, wpl

    return {
        "qgc-px4": qgc.write_for_px4,
        "qgc-ardupilot": qgc.write_for_ardupilot,
        "wpl": wpl.write,
        "dji": dji.write_for_pilot,
        "dji-fly": dji.write_for_fly,
        "litchi": litchi.write,
        "kml": kml.write,
        "gpx": gpx.write,
    }[name]


def _require_flyable(plan: Plan, sortie: Sortie, chosen: Format, content: bytes) -> None:
    from cetsptw_core.check.replay import replay_content

    breaches = replay_content(plan, content, f"the {chosen.label} file", sortie).breaches
    if not breaches:
        return
    if {breach.kind for breach in breaches} <= {"window", "endurance", "land_by", "photo"}:
        remedy = (
            "Its speed limit or added stops cost more time than the plan has to spare. Plan again with a "
            "larger --time-margin, or a lower --speed or --endurance."
        )
    else:
        remedy = "Plan again with a larger --margin or --terrain-tolerance."
    heading = f"As a {chosen.label} file, sortie {sortie.number} fails its replay, so nothing was written."
    raise CheckError("\n  ".join([heading, *(b.message for b in breaches[:_BREACHES_SHOWN]), remedy]))


def _numbered(path: Path, sortie: Sortie, plan: Plan) -> Path:
    digits = max(2, len(str(len(plan.sorties))))
    return path.with_name(f"{path.stem}-{sortie.number:0{digits}}{path.suffix}")


def _stale(path: Path, current: Collection[Path]) -> list[Path]:
    if not path.parent.is_dir():
        return []
    family = re.compile(rf"{re.escape(path.stem)}(-\d{{2,}})?{re.escape(path.suffix)}")
    found = (other for other in path.parent.iterdir() if family.fullmatch(other.name) and other.is_file())
    return sorted(other for other in found if other not in current and _may_be_an_export(other))


def _may_be_an_export(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(4_096)
    except OSError:
        return True
    return any(sign in start for sign in _SIGNS_OF_AN_EXPORT)


def _set_aside(path: Path) -> str:
    aside = path.with_name(path.name + ".old")
    while aside.exists():
        aside = aside.with_name(aside.name + ".old")
    try:
        path.rename(aside)
    except OSError as error:
        raise CetsptwError(
            f"The new files are written, but {path} is from an earlier export and could not be renamed: "
            f"{error.strerror}. Remove it before you fly."
        ) from error
    return f"{path.name} is not part of this export, so it was renamed {aside.name}."
