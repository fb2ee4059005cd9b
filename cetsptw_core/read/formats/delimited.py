"""CSV, with any usual separator."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice

from cetsptw_core.errors import InputError
from cetsptw_core.read import limits
from cetsptw_core.read.formats.sheet import HEADER_ROWS, filled_rows, header_index, sheet_table
from cetsptw_core.read.table import Table

_SEPARATORS = ",;\t|"
_SAMPLE = 200_000


def delimited_table(text: str, source: str, fields: Mapping[str, str]) -> Table:
    # The module's own limit is too low for a polygon in WKT.
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_TEXT_BYTES))
    text = re.sub(r"\r+\n?", "\n", text) if "\r\r\n" in text else text
    separator = _separator(text[:_SAMPLE], fields)
    if max(text.count(separator), text.count("\n"), text.count("\r")) > 2 * limits.MAX_CELLS:
        raise InputError(
            f"{source} is past the limit of {limits.MAX_CELLS:,} values. Keep only what is needed."
        )
    if separator != " ":
        # Padding after a closing quote is harmless, but the strict reader would refuse it.
        text = re.sub(rf'(?<=[^"{separator}\s])" +(?=[{separator}\r\n]|$)', '"', text)
    return sheet_table(source, _records(text, separator, source), fields, typed=False)


def _separator(sample: str, fields: Mapping[str, str]) -> str:
    """The separator that gives the widest header with coordinates in it."""
    widths: dict[str, int] = {}
    for separator in _SEPARATORS + " ":
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
        rows = list(islice(filled_rows(enumerate(reader)), HEADER_ROWS))
        if (index := header_index(rows, fields)) is not None and not (
            separator == " " and max(widths.values(), default=0) > 1
        ):
            widths[separator] = len(rows[index][1])
    if widths:
        return max(widths, key=widths.__getitem__)
    # With no header, a comma may be a decimal one, so any other separator that every row has comes first.
    lines = [line.strip() for line in sample.splitlines()[:HEADER_ROWS] if line.strip() and line[0] != "#"]
    steady = (each for each in ";\t|, " if 2 * sum(each in line for line in lines) > len(lines))
    return next(steady, max(_SEPARATORS, key=sample.count))


def _records(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    # Strict, since an unclosed quote would otherwise swallow the rows after it.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error:
        raise InputError(
            f'{source}, row {number + 1}: a quote (") is not closed, or stands inside quoted text. Close it, '
            'or write it twice ("").'
        ) from None
