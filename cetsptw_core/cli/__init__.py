"""The `cetsptw` command: its subcommands, and how each kind of failure ends it."""

import atexit
import gc
import io
import os
import sys
from collections import Counter
from importlib import import_module
from typing import Any

import click

from cetsptw_core.cli.console import BAD_INPUT, FAILED, describe_error, tell, warn
from cetsptw_core.errors import InputError

# Each is the function of that name in the module of that name, imported when it is wanted.
_COMMANDS = ("plan", "export", "check", "review", "batch", "solve", "aircraft", "engine")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name) if cmd_name in _COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            warn(_repeats(command, click.Context(command, parent=ctx, resilient_parsing=True), rest))
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            tell("\nInterrupted.")
            ctx.exit(FAILED)
        except Exception as error:
            if os.environ.get("CETSPTW_DEBUG"):
                raise
            tell(f"Error: {describe_error(error)}")
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


def _repeats(command: click.Command, ctx: click.Context, args: list[str]) -> list[str]:
    """click keeps only the last value of a flag, which scripts use to override an earlier one."""
    values, _, given = command.make_parser(ctx).parse_args(list(args))
    return [
        f"{option.opts[-1]} is given {count} times, and takes one value. Only the last is used: "
        f"{values[str(option.name)]}."
        for option, count in Counter(given).items()
        if count > 1
        and isinstance(option, click.Option)
        and not option.multiple
        and (option.secondary_opts or not option.is_flag)
    ]


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="cetsptw", prog_name="cetsptw")
def main() -> None:
    """Plan the shortest drone flight that comes within range of each target during its time window.

    \b
    Exit status:
      0  every target is served
      3  a plan was written, but targets were missed or a mission file was refused as unsafe;
         or a check found a breach; or a review found work left
      2  bad input; nothing was written
      1  anything else
    """
    # Searching the big libraries for garbage, as they load and again at exit, would slow a small plan.
    # Searching a large plan's own objects would slow that.
    gc.set_threshold(200_000, 50)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="backslashreplace"
            )  # a name that the terminal cannot show is no failure
