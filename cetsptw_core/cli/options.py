"""The flags that describe a mission. Their text goes as typed to `read_mission`, which interprets it."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from cetsptw_core.cli.console import reserve_stdout
from cetsptw_core.model import Mission
from cetsptw_core.model.settings import DECLARATIONS, Declaration, Settings, flag, several

# Existence and permissions are left to the readers and writers, whose messages give the remedy.
FILE = click.Path(path_type=Path, readable=False)


def _only_json(context: click.Context, option: click.Parameter, as_json: bool) -> bool:
    if as_json:
        reserve_stdout()
    return as_json


json_option = click.option(
    "--json", "as_json", is_flag=True, callback=_only_json, help="Print the result as one JSON object."
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace existing files, but never an input."
)

_SITE_FILES = {
    "--no-fly": (
        "Zones: polygons, circles, ED-269, ED-318, OpenAir, FAA facility maps or fences. May be repeated."
    ),
    "--obstacles": "Masts, cables and buildings, with any heights and radii. May be repeated.",
    "--fly-within": "An area that the flight stays inside.",
    "--launch-sites": "Places where one may launch. With --max-distance, the planner chooses among them.",
}
_METAVARS = {
    "integer": "N",
    "time": "TIME",
    "file": "FILE|flat",
    "wind": "M/S,FROM",
    "overlap": "FORWARD,SIDE",
    "text": "NAME",
}


class MissionCommand(click.Command):
    """A command with the mission's flags after its own, under headings in its help."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._sections = {
            "Reading the input": _input_options(),
            "Settings, which override those in the input": _setting_options(advanced=False),
            "Further settings": _setting_options(advanced=True),
        }
        self.params += [option for options in self._sections.values() for option in options]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed = [option for options in self._sections.values() for option in options]
        own = [p for p in self.get_params(ctx) if isinstance(p, click.Option) and p not in listed]
        for heading, options in {"Options": own, **self._sections}.items():
            with formatter.section(heading):
                formatter.write_dl([record for option in options if (record := option.get_help_record(ctx))])


def files_read(
    sources: Iterable[Path], options: dict[str, Any], missions: Iterable[Mission] = ()
) -> list[Path]:
    """Every file that planning reads, and that no output may therefore replace."""
    named = [
        *sources,
        *map(options.get, ("no_fly", "obstacles", "fly_within", "launch_sites", "dem", "aircraft", "camera")),
    ]
    named += [
        name for mission in missions for name in (mission.settings.terrain_files, mission.settings.aircraft)
    ]
    return [Path(name).expanduser() for name in {name for given in named for name in several(given)} if name]


def _input_options() -> list[click.Option]:
    home = "Launch point, or 'centre' for the targets' middle. Default: the input's home layer."
    field = "Take a field, such as range_m or due, from this column, or from none. May be repeated."
    return [
        click.Option(["--home"], metavar="LAT,LON", help=home),
        click.Option(["--land"], metavar="LAT,LON", help="Landing point. Default: home."),
        *(
            click.Option(
                [name], type=click.Path(readable=False), metavar="FILE", multiple=True, help=described
            )
            for name, described in _SITE_FILES.items()
        ),
        click.Option(["--layer"], metavar="NAME", help="Layer or sheet that holds the targets."),
        click.Option(
            ["--field", "fields"], metavar="FIELD=COLUMN", multiple=True, callback=_fields, help=field
        ),
        click.Option(["--crs"], metavar="CRS", help="CRS of an input that states none, such as EPSG:32632."),
        click.Option(
            ["--encoding"], metavar="NAME", help="Text encoding, such as cp1252. Default: detected."
        ),
    ]


def _fields(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    columns: dict[str, str] = {}
    for pair in pairs:
        field, equals, column = (part.strip() for part in pair.partition("="))
        if not (field and equals):
            raise click.BadParameter(f"{pair!r} is not FIELD=COLUMN, such as range_m=Radius.")
        if columns.setdefault(field, column) != column:
            raise click.BadParameter(f"{field} is given twice. Keep one.")
    return columns or None


def _setting_options(*, advanced: bool) -> list[click.Option]:
    return [
        _setting_option(field.name, DECLARATIONS[field.name], field.default)
        for field in fields(Settings)
        if DECLARATIONS[field.name].advanced == advanced
    ]


def _setting_option(name: str, declared: Declaration, default: Any) -> click.Option:
    if declared.kind == "switch":
        return click.Option([f"{flag(name)}/{flag('no_' + name)}"], default=None, help=declared.help)
    described = declared.help + " May be repeated." * declared.repeats
    if default is not None:
        described += f" Default: {default if isinstance(default, str) else format(default, 'g')}."
    if declared.choices:
        return click.Option(
            [flag(name)], type=click.Choice(declared.choices, case_sensitive=False), help=described
        )
    completion: Callable[..., list[str]] | None = _profiles if name == "aircraft" else None
    return click.Option(
        [flag(name)],
        type=click.Path(readable=False) if declared.kind == "file" else str,
        metavar=declared.unit.upper().replace("%", "PERCENT") or _METAVARS[declared.kind],
        help=described,
        multiple=declared.repeats,
        shell_complete=completion,
    )


def _profiles(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    from cetsptw_core.read.aircraft import PROFILES

    return [name for name in PROFILES if name.startswith(typed)]
