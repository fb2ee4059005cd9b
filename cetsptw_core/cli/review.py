"""`cetsptw review`."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from cetsptw_core.cli.console import INCOMPLETE, counted, duration_text, show, show_json, table, warn
from cetsptw_core.cli.options import FILE, json_option, overwrite_option
from cetsptw_core.cli.summary import clock_note, clock_text
from cetsptw_core.errors import InputError
from cetsptw_core.model import Mission, Target
from cetsptw_core.model.review import FlightFlown, Outcome, Review
from cetsptw_core.write.atomic import require_writable, write_all


@click.command(short_help="Compare a plan with what was flown, and find what is left.")
@click.argument("source", metavar="PLAN.gpkg", type=FILE)
@click.argument("logs", metavar="LOG_OR_PHOTO_FOLDER...", nargs=-1, required=True, type=FILE)
@click.option(
    "--remaining", type=FILE, metavar="MISSION.gpkg", help="Write what is left as a mission to plan."
)
@overwrite_option
@json_option
def review(
    source: Path, logs: Sequence[Path], remaining: Path | None, overwrite: bool, as_json: bool
) -> None:
    """Say which targets were served, from .tlog, .BIN or .ulg logs, GPX or CSV tracks, or geotagged photos.

    Several add up. The exit status is 0 if nothing remains, and otherwise 3.
    """
    if remaining and remaining.suffix.lower() != ".gpkg":
        raise InputError(f"A mission is a GeoPackage, so {remaining} must end in .gpkg.")
    require_writable(filter(None, [remaining]), overwrite=overwrite, inputs=[source, *logs])
    from cetsptw_core import reviewer
    from cetsptw_core.read import read_plan
    from cetsptw_core.store.geopackage import mission_bytes

    plan = read_plan(source)
    found, files = reviewer.review(plan, logs), []
    warnings = list(found.warnings)
    if remaining and found.left:
        write_all({remaining: mission_bytes(found.left)}, overwrite=overwrite)
        files.append(str(remaining))
    elif remaining:
        stale = " The file of that name is from before." * remaining.exists()
        warnings.append(f"Nothing remains, so {remaining} was not written.{stale}")
    if as_json:
        show_json(review_json(found) | {"files": files, "warnings": warnings})
    else:
        show("\n".join(_lines(plan.mission, found)))
        for file in files:
            show(f"\nWrote {file}. Plan it with the time of your next launch, such as --start now.")
    warn(warnings)
    if found.left:
        raise click.exceptions.Exit(INCOMPLETE)


def review_json(found: Review) -> dict[str, Any]:
    def plain(entry: Outcome | FlightFlown) -> dict[str, Any]:
        return {name: _plain(value) for name, value in vars(entry).items() if name != "path"}

    return {
        "served": found.served,
        "remaining": found.remaining,
        "targets": list(map(plain, found.targets)),
        "flights": list(map(plain, found.flights)),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    return (round(value, 4) if math.isfinite(value) else None) if isinstance(value, float) else value


def _lines(mission: Mission, found: Review) -> Iterator[str]:
    rows = [_row(mission, *both) for both in zip(mission.targets, found.targets, strict=True)]
    rows.insert(0, ["Target", "Closest", "Range", "Time", "Ready", "Due", "Photo", ""])
    yield table(rows, right={1, 2})
    yield f"  {clock_note(mission.start)}\n"
    for flight in found.flights:
        yield flight_text(mission, flight)
        yield from (f"  {each}" for each in flight.advice)
    left = (
        f"{len(found.remaining)} remain{'s' * (len(found.remaining) == 1)}"
        if found.left
        else "Nothing remains"
    )
    yield (
        "\n" * bool(found.flights)
        + f"Served {len(found.served)} of {counted(len(found.targets), 'target')}. {left}."
    )


def _row(mission: Mission, target: Target, outcome: Outcome) -> list[str]:
    times = (
        clock_text(time, mission.start) if time else "-" for time in (outcome.time, target.ready, target.due)
    )
    return [
        target.name,
        f"{outcome.closest_m:.1f} m" if math.isfinite(outcome.closest_m) else "-",
        f"{mission.range_of(target):.1f} m" if mission.action_of(target) != "map" else "-",
        *times,
        {True: "yes", False: "no", None: "-"}[outcome.photo],
        "served" if outcome.served else f"REMAINS: {outcome.reason}",
    ]


def flight_text(mission: Mission, flight: FlightFlown) -> str:
    launched = f" from {clock_text(flight.launch, mission.start)}" if flight.launch else ""
    used = "" if flight.battery_percent is None else f", on {flight.battery_percent:.0f}% of a battery"
    text = f"{flight.log}: flew {duration_text(flight.duration_s)}{launched}{used}."
    if flight.flown_s is None or flight.planned_s is None:
        return f"{text} It follows no sortie of this plan."
    part = "Sortie" if flight.share == 1 else f"The first {flight.share:.0%} of sortie"
    return (
        f"{text} {part} {flight.sortie} took {duration_text(flight.flown_s)}, against "
        f"{duration_text(flight.planned_s)} planned."
    )
