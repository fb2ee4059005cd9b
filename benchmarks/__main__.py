"""`python -m benchmarks`. Run it on an idle machine."""

import re
from pathlib import Path

import click

from benchmarks.compare import measure, plot_against_time, print_comparison, write_groups
from benchmarks.instances import DATA, cases
from benchmarks.tables import print_table
from cetsptw_core.model.settings import Settings
from cetsptw_core.planar import solve_instance

_PLOTTED = {("n100w100.001", 2), ("n200w140.001", 5), ("rd400_or2", None)}


@click.group()
@click.option("--data", type=click.Path(exists=True, path_type=Path), default=DATA, help="The instances.")
@click.pass_context
def main(context: click.Context, data: Path) -> None:
    """Print the tables of docs/benchmarks.md."""
    context.obj = data


@main.command()
@click.option("--only", default="", metavar="PATTERN", help="A regular expression for FAMILY/NAME.")
@click.option("--rivals/--no-rivals", default=True)
@click.option("--csv", "table", type=click.Path(path_type=Path), help="Write each group's lengths here.")
@click.pass_obj
def compare(data: Path, only: str, rivals: bool, table: Path | None) -> None:
    """search, pnstw and PyVRP on the published instances: about 40 minutes, or 20 without rivals."""
    results = measure([c for c in cases(data) if re.search(only, f"{c.family}/{c.name}")], rivals)
    print_comparison(results)
    if table:
        write_groups(results, table)


@main.command()
@click.argument("picture", type=click.Path(path_type=Path))
@click.pass_obj
def plot(data: Path, picture: Path) -> None:
    """Length against time, on three instances."""
    plot_against_time([case for case in cases(data) if (case.name, case.radius) in _PLOTTED], picture)


@main.command()
@click.pass_obj
def exact(data: Path) -> None:
    """Proofs of Dumas n20w20 and n20w40 at radius 2, with a minute for each."""
    chosen = [case for case in cases(data) if case.group in ("n20w20", "n20w40") and case.radius == 2]
    answers = (
        (case, solve_instance(case.read(), Settings(method="exact", time_limit=60))) for case in chosen
    )
    rows = (
        [c.name, f"{a['length']:.3f}", a["proved"] or f"gap {a['gap']:.2%}", f"{a['seconds']:.1f} s"]
        for c, a in answers
    )
    print_table(["Instance", "Length", "Proved", "Time"], rows)


@main.command()
def scale() -> None:
    """Generated instances of up to 10,000 targets."""
    from benchmarks.scale import print_scale

    print_scale()


@main.command()
def structures() -> None:
    """Up to 10,000 targets with a stand-off round each."""
    from benchmarks.structures import print_structures

    print_structures()


@main.command()
@click.pass_obj
def field(data: Path) -> None:
    """Whole missions: start-up, batteries, zones."""
    from benchmarks.field import print_field

    print_field(data)


@main.command()
@click.pass_obj
def mapping(data: Path) -> None:
    """Real fields, against the plain back-and-forth pattern."""
    from benchmarks.mapping import print_mapping

    print_mapping(data)


@main.command()
@click.option("--first", default=0, help="The first seed.")
@click.option("--count", default=3000)
def soak(first: int, count: int) -> None:
    """Random missions through plan, store, read, every export and replay."""
    from benchmarks.soak import print_soak

    print_soak(first, count)


@main.command()
@click.pass_obj
def day(data: Path) -> None:
    """A wind farm from several launch sites."""
    from benchmarks.day import print_day

    print_day(data)


@main.command()
@click.pass_obj
def portfolio(data: Path) -> None:
    """`cetsptw batch` on every Canadian wind farm."""
    from benchmarks.field import print_portfolio

    print_portfolio(data)


@main.command()
@click.argument("firmware", type=click.Choice(["ardupilot", "px4"]))
@click.argument("simulator", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--seed", default=0, help="Of the generated missions.")
@click.option("--only", default="", metavar="PATTERN", help="A regular expression for the missions' names.")
@click.option("--at-once", default=1, help="Flights in the air together.")
def fly(firmware: str, simulator: Path, seed: int, only: str, at_once: int) -> None:
    """Fly mission files in SIMULATOR, the `arducopter` or `px4` program in the tree that you built it in."""
    from benchmarks.simulated.table import print_flights

    print_flights(firmware, simulator, seed, only, at_once)


@main.command()
@click.argument("firmware", type=click.Choice(["ardupilot", "px4"]))
@click.argument("simulator", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def resume(firmware: str, simulator: Path) -> None:
    """Cut flights short in SIMULATOR, review their logs, and fly the rest."""
    from benchmarks.simulated.resume import print_resumed

    print_resumed(firmware, simulator)


if __name__ == "__main__":
    main()
