"""Planar benchmark instances, in their published layouts."""

import csv
import math
import os
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cetsptw_core.errors import InputError
from cetsptw_core.read import limits
from cetsptw_core.read.faults import BadValue, Faults
from cetsptw_core.read.quantities import number
from cetsptw_core.read.text import decode, local_file, read_bytes, shown

_DEFAULTS = {
    "x": None,
    "y": None,
    "radius": math.nan,
    "ready": 0.0,
    "due": math.inf,
    "service": 0.0,
    "prize": 1.0,
}
_LAYOUTS = {
    7: ("id", "x", "y", "demand", "ready", "due", "service"),  # da Silva and Urrutia
    8: ("id", "x", "y", "radius", "arrival", "ready", "due", "service"),  # the paper's Fig. 5
}
_MENNELL = ("x", "y", "z", "radius", "demand")
_DEPOT = re.compile(r"\s*//\s*depot\s*(?:is|:)?\s*([^\s,]+)[\s,]+([^\s,]+)", re.IGNORECASE)
_NUMERIC_START = re.compile(r"\s*[-+]?\.?\d")
_LARGEST = 1e15

_Row = tuple[int, dict[str, str]]  # line number, and cells by column


@dataclass(frozen=True)
class Instance:
    """Disks in a plane. Row 0 is the depot, whose `due` is the latest return. No window is 0 to infinity."""

    ids: list[int | str]
    xy: NDArray[np.float64]
    radius: NDArray[np.float64]
    ready: NDArray[np.float64]
    due: NDArray[np.float64]
    service: NDArray[np.float64]
    prize: NDArray[np.float64] | None = None  # with prizes, a tour may leave targets out


def read_instance(path: str | os.PathLike[str], radius: float | None = None) -> Instance:
    """Read an instance. `radius` replaces that of every target; the depot's is always 0."""
    if radius is not None and not 0 <= radius < math.inf:
        raise InputError(f"--radius is {radius}, but must be a number of 0 or more.")
    file = local_file(path)
    lines = decode(read_bytes(file), file.name)[0].splitlines()
    if sum(1 for line in lines if line.strip()) > limits.MAX_TARGETS + 100:
        raise InputError(f"{file.name} has more than the limit of {limits.MAX_TARGETS:,} targets. Split it.")
    faults = Faults(file.name)
    rows = _csv_rows(lines, faults) or _mennell_rows(lines, faults) or _table_rows(lines, faults)
    values = [_values(row, 0.0 if index == 0 else radius, faults) for index, row in enumerate(rows)]
    ids = _ids(rows, faults)
    faults.raise_any()
    if len(rows) < 2:
        raise InputError(
            f"{file.name} has no targets. Give a CSV of id,x,y,radius,ready,due,service with the depot first."
        )
    table = np.array(values, dtype=np.float64)
    if np.isnan(table[:, 2]).any():
        raise InputError(
            f"{file.name} does not give every target a radius. Give --radius; 0 is the point itself."
        )
    radii, ready, due, service, prize = (column.copy() for column in table[:, 2:].T)
    has_prizes = any(cells.get("prize", "").strip() for _, cells in rows[1:])
    return Instance(ids, table[:, :2].copy(), radii, ready, due, service, prize if has_prizes else None)


def _csv_rows(lines: list[str], faults: Faults) -> list[_Row]:
    for index, line in enumerate(lines[:50]):
        for delimiter in ",;\t|":
            header = [cell.strip(" \"'").lower() for cell in line.split(delimiter)]
            if "x" in header and "y" in header and "demand" not in header:
                reader = csv.reader(lines[index + 1 :], delimiter=delimiter, skipinitialspace=True)
                try:
                    rows = [
                        (index + 1 + reader.line_num, cells) for cells in reader if "".join(cells).strip()
                    ]
                except csv.Error as error:
                    raise InputError(
                        f"{faults.source} is not valid CSV: {error}. Check its quotes."
                    ) from None
                for line_number, cells in rows:
                    if "".join(cells[len(header) :]).strip():
                        faults.add(f"line {line_number}", "has more cells than the header. Remove the rest")
                return [(line_number, dict(zip(header, cells, strict=False))) for line_number, cells in rows]
    return []


def _mennell_rows(lines: list[str], faults: Faults) -> list[_Row]:
    depots = [(n, found) for n, line in enumerate(lines, 1) if (found := _DEPOT.match(line))]
    if not depots:
        return []
    rows = [(depots[0][0], {"x": depots[0][1][1], "y": depots[0][1][2]})]
    for line_number, line in enumerate(lines, 1):
        cells = line.partition("//")[0].split()
        if len(cells) in (4, 5):
            rows.append((line_number, dict(zip(_MENNELL, cells, strict=False))))
        elif cells:
            faults.add(f"line {line_number}", "is not x y z radius demand. Correct it")
    return rows


def _table_rows(lines: list[str], faults: Faults) -> list[_Row]:
    rows: list[_Row] = []
    layout = None
    for line_number, line in enumerate(lines, 1):
        cells = line.split()
        if not cells or (layout is None and not (len(cells) in _LAYOUTS and _NUMERIC_START.match(line))):
            continue
        if cells[0] == "999" and not "".join(cells[1:]).strip("0."):
            break
        layout = layout or _LAYOUTS[len(cells)]
        if len(cells) == len(layout):
            rows.append((line_number, dict(zip(layout, cells, strict=True))))
        else:
            faults.add(f"line {line_number}", f"is not {' '.join(layout)}. Correct it")
    return rows


def _values(row: _Row, radius: float | None, faults: Faults) -> list[float]:
    line_number, cells = row
    values: dict[str, float] = {}
    for name, default in _DEFAULTS.items():
        with faults.at(f"line {line_number}", name):
            text = cells.get(name, "").strip()
            if name == "radius" and radius is not None:
                values[name] = radius
            elif text and not (name == "due" and text.lower() in ("inf", "infinity")):
                values[name] = number(text)
                if abs(values[name]) > _LARGEST or (values[name] < 0 and name not in "xy"):
                    raise BadValue(f"{shown(text)} is negative or too large. Correct it")
            elif default is None:
                raise BadValue("is empty. Fill it in")
            else:
                values[name] = default
    if values.get("due", math.inf) < values.get("ready", 0):
        faults.add(f"line {line_number}, due", "is before ready. Correct one of them")
    return list(values.values())


def _ids(rows: list[_Row], faults: Faults) -> list[int | str]:
    lines: dict[int | str, int] = {}
    for index, (line_number, cells) in enumerate(rows):
        text = cells.get("id", "").strip() or str(index)
        identifier = int(text.partition(".")[0]) if re.fullmatch(r"-?[0-9]{1,18}(\.0*)?", text) else text
        if text.lower() in ("total", "sum"):
            faults.add(f"line {line_number}", "is a row of totals. Remove it")
        if lines.setdefault(identifier, line_number) != line_number:
            faults.add(f"line {line_number}, id", f"repeats line {lines[identifier]}. Give each its own")
    return list(lines)
