"""Rows of cells, from CSV or Excel, as a table: finds the header, and passes over what is not data."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from cetsptw_core.read import limits
from cetsptw_core.read.columns import is_header
from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.formats.headless import guessed_header, is_data
from cetsptw_core.read.headings import DURATIONS, LENGTHS, letters
from cetsptw_core.read.quantities import is_empty, number
from cetsptw_core.read.table import Row, Table, check_size, distinct_names

HEADER_ROWS = 50  # how far down the header may be

_TOO_LONG = "has more cells than the header. Quote any value that holds the separator, as 60,17 may"
_ANGLE_UNITS = ("deg", "degrees", "dd", "°")

Numbered = tuple[int, list[Any]]


def header_index(rows: Sequence[Numbered], fields: Mapping[str, str]) -> int | None:
    """The first row that names a pair of coordinates, or else the widest that names a place at all."""
    found = [
        index
        for index, (_, cells) in enumerate(rows)
        if is_header(cells[: limits.MAX_COLUMNS], fields)
        and (
            is_header(cells[: limits.MAX_COLUMNS], {}, surely=True)
            or not is_data(cells[: limits.MAX_COLUMNS])
        )
    ]
    sure = (index for index in found if is_header(rows[index][1][: limits.MAX_COLUMNS], fields, surely=True))
    return next(sure, max(found, key=lambda index: len(rows[index][1]), default=None))


def filled_rows(rows: Iterable[tuple[int, Sequence[Any]]]) -> Iterator[Numbered]:
    """The rows that hold anything, with their text trimmed and empty cells as None."""
    for position, given in rows:
        cells = [(cell.strip().lstrip("\ufeff") or None) if isinstance(cell, str) else cell for cell in given]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            yield position, cells


def sheet_table(
    source: str, numbered: Iterable[tuple[int, Sequence[Any]]], fields: Mapping[str, str], *, typed: bool
) -> Table:
    """`typed` says that cells cannot have slipped sideways, as they do in text with a stray separator."""
    rest = filled_rows(numbered)
    top = list(islice(rest, HEADER_ROWS))
    if not top:
        return Table(source, [], [])
    index, is_headless = header_index(top, fields), False
    if index is None:  # the first of the widest rows gives the message something to list
        index = max(range(len(top)), key=lambda each: len(top[each][1]))
        first = next((each for each, (_, cells) in enumerate(top) if is_data(cells)), None)
        if is_headless := first is not None and all(_is_title(row, top[first][1]) for _, row in top[:first]):
            index = first or 0
            top.insert(index, (0, guessed_header([cells for _, cells in top[index:]])))
    header = top[index][1]
    skipped = [position for position, _ in top[:index]]
    body: list[Numbered] = []
    width = len(header)
    for position, cells in chain(top[index + 1 :], rest):
        if cells == header or (len(cells) == 1 < len(header) and str(cells[0]).startswith(("#", "```"))):
            skipped.append(position)
        else:
            body.append((position, cells))
            width = max(width, len(cells))
        check_size(source, len(body) + len(skipped), width)
    if body and all(map(is_empty, body[0][1])):  # a row of dashes, where no column has a unit
        skipped.append(body.pop(0)[0])
    if body and _are_units(body[0][1]):
        units = dict(enumerate(body.pop(0)[1]))
        header = [_with_unit(heading, units.get(n)) for n, heading in enumerate(header)]
    if len(body) > 1 and _is_total(body):
        skipped.append(body.pop()[0])
    table = _table(source, header + [None] * (width - len(header) if typed else 0), body)
    if is_headless:
        table.is_headless = True
        table.notes.append(
            f"{source} has no header, so its columns were taken as {', '.join(header)}. Check the places on "
            "a map, and add a header if they are wrong."
        )
    if skipped:
        rows = ", ".join(map(str, skipped[:10])) + (" and more" if len(skipped) > 10 else "")
        table.notes.append(
            f"{source}: passed over as a title, comment, repeated header or total: row {rows}."
        )
    return table


def _is_title(cells: list[Any], data: list[Any]) -> bool:
    return str(cells[0]).startswith("#") or 2 * len(cells) <= len(data)


def _table(source: str, header: list[Any], body: list[Numbered]) -> Table:
    kept = [
        (n, name)
        for n, name in enumerate(distinct_names(header))
        if header[n] is not None or any(n < len(cells) and cells[n] is not None for _, cells in body)
    ]
    rows = [
        Row(
            f"row {position}",
            {name: cells[n] if n < len(cells) else None for n, name in kept},
            fault=_TOO_LONG if len(cells) > len(header) else None,
        )
        for position, cells in body
    ]
    return Table(source, [name for _, name in kept], rows)


def _unit(cell: Any) -> str:
    return str(cell).strip("()[] ").lower()


def _are_units(cells: list[Any]) -> bool:
    """Whether this is a second header row, of units. A target would have digits in its coordinates."""
    texts = [_unit(cell) for cell in cells if cell is not None]
    named = any(text in (*LENGTHS, *DURATIONS, *_ANGLE_UNITS) for text in texts)
    return named and len(texts) > 1 and not any(re.search(r"\d", text) for text in texts)


def _with_unit(heading: Any, unit: Any) -> Any:
    return heading if heading is None or unit is None else f"{heading} ({str(unit).strip('()[] ')})"


def _is_total(body: list[Numbered]) -> bool:
    """Whether the last row is called Total and holds only sums or a count, so is no place of that name."""
    label, *figures = (entry for entry in enumerate(body[-1][1]) if entry[1] is not None)
    if letters(str(label[1])) not in ("total", "totals", "grandtotal", "sum", "summe"):
        return False
    with suppress(BadValue):
        for n, figure in figures:
            above = sum(number(cells[n]) for _, cells in body[:-1] if n < len(cells) and cells[n] is not None)
            if not (math.isclose(number(figure), above, rel_tol=1e-6) or number(figure) == len(body) - 1):
                return False
        return len(body) > 2 or len(figures) < 2  # under one row, sums look like a second target
    return False
