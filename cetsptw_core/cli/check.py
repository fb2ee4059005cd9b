"""`cetsptw check`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from cetsptw_core.check import check as replay
from cetsptw_core.check.report import Pass, Report
from cetsptw_core.cli.console import INCOMPLETE, counted, show, show_json, table, warn
from cetsptw_core.cli.options import FILE, json_option
from cetsptw_core.cli.summary import clock_note, clock_text
from cetsptw_core.model import Mission, Plan
from cetsptw_core.report.hazards import hazards


@click.command(short_help="Replay a plan or a mission file, and report every breach.")
@click.argument("source", metavar="PLAN.gpkg", type=FILE)
@click.argument("mission_file", required=False, type=FILE)
@json_option
def check(source: Path, mission_file: Path | None, as_json: bool) -> None:
    """Replay the plan, or fly MISSION_FILE against the plan's targets, zones, terrain and limits.

    Check a mission file again after you edit it in a ground station.
    """
    from cetsptw_core.read import read_plan

    plan = read_plan(source)
    report = full_report(plan, mission_file)
    if as_json:
        show_json(_report_json(plan.mission, report))
    else:
        show("\n".join(_report_lines(plan, report)))
    warn(report.warnings)
    if not report.ok:
        raise click.exceptions.Exit(INCOMPLETE)


def full_report(plan: Plan, mission_file: str | Path | None) -> Report:
    """The check's, with a warning for whatever else stops the plan from being flown."""
    report = replay(plan, mission_file)
    return replace(report, warnings=(*hazards(plan), *report.warnings))


def _report_json(mission: Mission, report: Report) -> dict[str, Any]:
    names = {index: target.name for index, target in enumerate(mission.targets)}
    return {
        "ok": report.ok,
        "breaches": [
            vars(breach) | {"target": None if breach.target is None else names[breach.target]}
            for breach in report.breaches
        ],
        "passes": [
            {
                "target": names[entry.target],
                "closest_m": entry.closest_m if math.isfinite(entry.closest_m) else None,
                "time": entry.time and entry.time.isoformat(timespec="milliseconds"),
                "in_range": bool(entry.in_range),
                "in_window": bool(entry.in_window),
            }
            for entry in report.passes
        ],
        "warnings": report.warnings,
    }


def _report_lines(plan: Plan, report: Report) -> Iterator[str]:
    if report.passes:
        heading = ["Target", "Distance", "Range", "Time", "Ready", "Due", ""]
        yield table([heading, *(_pass_row(plan.mission, entry) for entry in report.passes)], right={1, 2})
        yield f"  {clock_note(plan.mission.start)}\n"
    if plan.missed:
        yield f"The plan leaves out {counted(len(plan.missed), 'target')}; its coverage layer says why."
    if report.ok:
        yield "No breach found."
    else:
        yield f"Found {counted(len(report.breaches), 'breach')}:"
        yield from (f"  {breach.message}" for breach in report.breaches)


def _pass_row(mission: Mission, entry: Pass) -> list[str]:
    target = mission.targets[entry.target]
    times = [
        clock_text(time, mission.start) if time else "-" for time in (entry.time, target.ready, target.due)
    ]
    if not target.is_point:
        distance, verdict = "-", "surveyed" if entry.in_range and entry.in_window else "NOT SURVEYED WHOLE"
    else:
        distance = f"{entry.closest_m:.1f} m"
        verdict = "OUT OF RANGE" if not entry.in_range else "ok" if entry.in_window else "OUTSIDE WINDOW"
    return [target.name, distance, f"{mission.range_of(target):.1f} m", *times, verdict]
