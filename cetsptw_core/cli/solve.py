"""`cetsptw solve`."""

from pathlib import Path
from typing import Any

import click

from cetsptw_core.cli.console import INCOMPLETE, progress_display, show, show_json, stop_on_interrupt
from cetsptw_core.cli.options import FILE, json_option
from cetsptw_core.model.settings import DECLARATIONS, Settings


@click.command(short_help="Solve a planar instance, as in the paper.")
@click.argument("source", metavar="INSTANCE", type=FILE)
@click.option("--radius", type=float, metavar="R", help="Use this radius for every target.")
@click.option("--method", type=click.Choice(DECLARATIONS["method"].choices), help=DECLARATIONS["method"].help)
@click.option("--time-limit", type=float, metavar="S", help=DECLARATIONS["time_limit"].help)
@click.option("--iterations", type=int, metavar="N", help=DECLARATIONS["iterations"].help)
@click.option("--seed", type=int, metavar="N", help=DECLARATIONS["seed"].help)
@json_option
def solve(source: Path, radius: float | None, as_json: bool, **options: Any) -> None:
    """Solve INSTANCE: disks in a plane, at unit speed, with no margin, leaving the depot at time 0."""
    from cetsptw_core.read.instance import read_instance

    settings = Settings(**{name: value for name, value in options.items() if value is not None})
    instance = read_instance(source, radius)
    with stop_on_interrupt() as stopped, progress_display() as report:
        from cetsptw_core.planar import solve_instance

        result = solve_instance(instance, settings, progress=report, cancel=stopped)
    if as_json:
        show_json(result)
    else:
        show(_summary(result, has_prizes=instance.prize is not None))
    if not result["feasible"]:
        raise click.exceptions.Exit(INCOMPLETE)


def _summary(result: dict[str, Any], *, has_prizes: bool) -> str:
    lines = [f"Length {result['length']:.4f}, found in {result['seconds']:.2f} s."]
    if has_prizes:
        visited, missed = len(result["order"]), len(result["missed"])
        lines.append(f"Prize {result['prize']:.10g}, from {visited} of the {visited + missed} targets.")
    elif result["missed"]:
        lines.append("Not feasible. Left out, as they would be late: " + " ".join(map(str, result["missed"])))
    if result.get("proved"):
        lines.append(f"Proved {result['proved']}.")
    elif "lower_bound" in result:
        gap = "" if result["gap"] is None else f", gap {result['gap']:.2%}"
        lines.append(f"Not proved. Lower bound {result['lower_bound']:.4f}{gap}.")
    return "\n".join([*lines, "Order: " + " ".join(map(str, result["order"]))])
