"""Talking to the user: results on standard output, everything else on standard error."""

import json
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from cetsptw_core.errors import CetsptwError
from cetsptw_core.model import Progress

FAILED, BAD_INPUT, INCOMPLETE = 1, 2, 3  # exit statuses

_WAITS = {  # by a word in the stage's name
    "compil": "Compiling the solver. This happens once, and takes a minute or two.",
    "download": "Downloading terrain, at about 40 MB a tile. It is kept for use without a network.",
}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def show(text: str = "") -> None:
    click.echo(_harmless(text))


def show_json(value: Any) -> None:
    click.echo(json.dumps(value, allow_nan=False))


def reserve_stdout() -> None:
    """Keep standard output for Python. Native libraries may print to descriptor 1 unasked."""
    if sys.stdout and sys.stdout is sys.__stdout__:
        sys.stdout = os.fdopen(os.dup(1), "w", encoding="utf-8")
        os.dup2(2, 1)


def tell(text: str) -> None:
    click.echo(_harmless(text), err=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        tell(f"Warning: {warning}")


def checklist_text(steps: Sequence[str]) -> str:
    """Numbered, after a blank line. Empty if there are no steps."""
    lines = (f"{number:4}. {step}" for number, step in enumerate(steps, 1))
    return "\n".join(["\n\nBefore you fly:", *lines]) if steps else ""


def describe_error(error: BaseException) -> str:
    if isinstance(error, CetsptwError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or split the mission."
    fault = f"{type(error).__name__}: {error}"
    return f"cetsptw failed unexpectedly ({fault}). Set CETSPTW_DEBUG=1 to get details for a bug report."


def table(rows: Sequence[Sequence[str]], *, right: Container[int] = ()) -> str:
    """Rows in columns. Those numbered in `right` are aligned right."""
    cells = [[" ".join(cell.split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligned = (
        (cell.rjust(widths[k]) if k in right else cell.ljust(widths[k]) for k, cell in enumerate(row))
        for row in cells
    )
    return "\n".join(("  " + "  ".join(row)).rstrip() for row in aligned)


def length_text(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:.2f} km"


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" + ("" if number == 1 else "es" if noun.endswith("ch") else "s")


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """A bar with the best length on a terminal. Elsewhere, only early warnings and long waits are told."""
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    shown = {"leave": False, "dynamic_ncols": True, "disable": not sys.stderr.isatty()}
    with tqdm(total=1.0, desc="Starting", bar_format=layout, miniters=0, **shown) as bar:
        stage, mentioned = "", set[str]()

        def report(progress: Progress) -> None:
            nonlocal stage
            waits = {text for word, text in _WAITS.items() if word in progress.stage.lower()} - mentioned
            if waits or progress.warnings:
                mentioned.update(waits)
                bar.clear()
                for text in waits:
                    tell(text)
                warn(progress.warnings)
            bar.set_description_str(progress.stage, refresh=progress.stage != stage)
            stage = progress.stage
            if progress.length_m is not None:
                bar.set_postfix_str(f"best {length_text(progress.length_m)}", refresh=False)
            bar.update(min(progress.fraction, 1.0) - bar.n)

        yield report


@contextmanager
def stop_on_interrupt() -> Iterator[Callable[[], bool]]:
    """Whether Ctrl-C has been pressed. A second press interrupts as usual."""
    pressed = threading.Event()

    def note(*_: Any) -> None:
        pressed.set()
        # Unbuffered, since the signal may have arrived in the middle of a write.
        os.write(2, b"\nFinishing with the best plan so far. Press Ctrl-C again to abandon it.\n")
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, note)
    try:
        yield pressed.is_set
    finally:
        signal.signal(signal.SIGINT, previous)


def _harmless(text: str) -> str:
    """Names come from users' files, and must not be able to command the terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)
