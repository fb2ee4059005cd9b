"""Turns a plan into mission files, and replays each flyable one before it is written."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from cetsptw_core.check import require_sound
from cetsptw_core.errors import CetsptwError, CheckError, InputError, OutputExistsError
from cetsptw_core.model import VERSION, Plan, Sortie
from cetsptw_core.write.atomic import require_writable, write_all
from cetsptw_core.write.formats import FORMATS, Format, apps_of, choose_format, waypoint_numbers, writer_of
from cetsptw_core.write.steps.pilot_notes import export_warnings

__all__ = ["FORMATS", "Exported", "export", "publish", "render"]

_BREACHES_SHOWN, _LONGEST_SITE = 5, 30
_OF_TIME = {"window", "endurance", "land_by", "photo"}
# Near the start of every exported file, and not of a table of targets that happens to have a like name.
_SIGNS_OF_AN_EXPORT = (b"CETSP-TW", b'"fileType"', b"QGC WPL", b"wpmz/", b"actiontype15", b"<name>Sortie ")


@dataclass(frozen=True)
class Exported:
    """The files written, in order of launch, and what the pilot should know before flying them."""

    files: tuple[Path, ...]
    warnings: tuple[str, ...]
    parameter_files: tuple[Path, ...] = ()  # one for each of `files`, for ArduPilot and PX4


class Rendered(NamedTuple):
    files: dict[Path, bytes]
    warnings: tuple[str, ...]
    parameter_files: dict[Path, bytes]

    def families(self, path: Path) -> list[Path]:
        """The names, less any sortie's number, of an export to that path."""
        return [path, *{path.with_suffix(file.suffix) for file in self.parameter_files}]


def export(
    plan: Plan, path: str | PathLike[str], *, format: str | None = None, overwrite: bool = False
) -> Exported:
    """Write a plan in a mission format, which by default follows the extension. All or nothing is written."""
    files, warnings, parameters = rendered = render(plan, path, format)
    warnings += publish(files | parameters, rendered.families(Path(path)), overwrite=overwrite)
    return Exported(tuple(files), warnings, tuple(parameters))


def render(
    plan: Plan, path: str | PathLike[str], format: str | None = None, apps: Sequence[Format] = ()
) -> Rendered:
    """What `export` would write. A brief gives the steps of `apps`, which by default are the mission's."""
    path, mission = Path(path), plan.mission
    chosen = choose_format(path, format, mission.aircraft, mission.settings.app)
    require_sound(plan)
    from cetsptw_core.write.steps.way_home import with_return_heights

    plan, high_returns = with_return_heights(plan)
    if chosen.name == "html":
        from cetsptw_core.write.brief import write_brief

        warned = replace(plan, warnings=(*plan.warnings, *high_returns))
        return Rendered({path: write_brief(warned, apps or apps_of(mission))}, (), {})
    if not plan.sorties:
        raise InputError(
            f"The plan serves no target, so there is no flight to write to {path.name}. "
            "Export an .html brief to see why each was missed."
        )
    if path.suffix.lower() == chosen.parameter_extension:
        raise InputError(
            f"{path.name} is the name of the parameter file. End the mission in {chosen.extension}."
        )
    files, parameters, warnings = {}, {}, [*high_returns] * chosen.flyable
    for sortie in plan.sorties:
        written = writer_of(chosen).write(plan, sortie, chosen.name)
        if chosen.flyable:
            warnings += _replayed(plan, sortie, chosen, written.content)
        file = _named(path, sortie, plan)
        files[file] = written.content
        if written.parameters and chosen.parameter_extension:
            parameters[file.with_suffix(chosen.parameter_extension)] = written.parameters
        warnings += written.warnings
        if chosen.flyable and (site := mission.from_site(sortie.site).flown_from):
            warnings.append(
                f"Fly {file.name} only from {site.name!r}, at {site.lat:.6f}, {site.lon:.6f}: its heights "
                "count from there."
            )
    warnings += [*_renumbered(plan, chosen), *export_warnings(plan, chosen, path, format)]
    return Rendered(files, tuple(dict.fromkeys(warnings)), parameters)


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


def _renumbered(plan: Plan, chosen: Format) -> list[str]:
    mapped = apps_of(plan.mission)[0]
    alike = not chosen.flyable or chosen.firmwares == mapped.firmwares
    if alike or waypoint_numbers(plan, chosen) == waypoint_numbers(plan, mapped):
        return []
    return [
        f"{chosen.label} numbers the waypoints otherwise than the plan's map. Plan with --app "
        f"{chosen.name} to match."
    ]


def _replayed(plan: Plan, sortie: Sortie, chosen: Format, content: bytes) -> list[str]:
    """Raise CheckError if a file fails its replay. A plan of an older version is warned of instead."""
    from cetsptw_core.check.outdated import of_later_rules
    from cetsptw_core.check.replay import replay_content

    found = replay_content(plan, content, f"the {chosen.label} file", sortie).breaches
    breaches, unsafe = of_later_rules(plan.mission, sortie, list(found))
    if not breaches:
        return unsafe
    # A late flight is also on the wrong side of a target while its window is open.
    kinds = {breach.kind for breach in breaches} - {"side"}
    if not (kinds and kinds <= _OF_TIME):
        remedy = "Plan again with a larger --margin or --terrain-tolerance."
    elif sortie.version < VERSION:
        advice = "An earlier version made this plan, and its times do not hold in the air. Plan it again."
        return [*unsafe, advice, *(breach.message for breach in breaches)]
    elif any(point.through for point in sortie.waypoints) or plan.mission.aircraft.firmware in (
        "ardupilot",
        "px4",
    ):
        remedy = (
            "This app takes longer than the plan has to spare. Plan again with the --aircraft that "
            "will fly it, "
            "with --turns stop, or with a larger --time-margin."
        )
    else:
        remedy = (
            "Its speed limit or added stops cost more time than the plan has to spare. Plan again with a "
            "larger --time-margin, or a lower --speed or --endurance."
        )
    heading = f"As a {chosen.label} file, sortie {sortie.number} fails its replay, so nothing was written."
    raise CheckError("\n  ".join([heading, *(b.message for b in breaches[:_BREACHES_SHOWN]), remedy]))


def _named(path: Path, sortie: Sortie, plan: Plan) -> Path:
    """With the sortie's number, if there are several, and its launch site: the wrong one is dangerous."""
    if len(plan.sorties) == 1:
        return path
    site = plan.mission.from_site(sortie.site).flown_from
    words = (
        re.findall(r"[^\W_]+", site.name, re.ASCII) or ["site", str((sortie.site or 0) + 1)] if site else []
    )
    where = f"-from-{'-'.join(words)[:_LONGEST_SITE]}" if site else ""
    return path.with_name(
        f"{path.stem}-{sortie.number:0{max(2, len(str(len(plan.sorties))))}}{where}{path.suffix}"
    )


def _stale(path: Path, current: Collection[Path]) -> list[Path]:
    if not path.parent.is_dir():
        return []
    family = re.compile(rf"{re.escape(path.stem)}(-\d{{2,}}(-from-[-\w]+)?)?{re.escape(path.suffix)}")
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
