"""Headings for a list of points that has none, from what its columns hold."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.quantities import degrees, lat_lon, number

_FINE_ANGLE = re.compile(r"[.,]\d{3}|[°º'\"]|\d ?[nsew]$|^[nsew] ?\d+[ .,°]", re.IGNORECASE)


def is_data(cells: Sequence[Any]) -> bool:
    """Whether a row cannot be a header."""
    from cetsptw_core.read.grids import is_grid_place

    texts = [str(cell) for cell in cells if cell is not None]
    numbers = sum(
        bool(re.fullmatch(r"[-+]?\d[\d.,]*", text)) or any(_angle(text, axis) for axis in ("lat", "lon"))
        for text in texts
    )
    return numbers > 1 or any(map(is_grid_place, texts)) or any(map(_is_pair, texts))


def guessed_header(rows: Sequence[Sequence[Any]]) -> list[str | None]:
    from cetsptw_core.read.grids import ZONE, is_grid_place

    width = max(map(len, rows))
    columns = [[str(row[n]) for row in rows if n < len(row) and row[n] is not None] for n in range(width)]

    def mostly(n: int, test: Callable[[str], Any]) -> bool:
        return 0 <= n < width and 2 * sum(bool(test(text)) for text in columns[n]) > len(rows)

    def holds_angles(n: int, axis: str) -> bool:
        is_fine = n < width and any(map(_FINE_ANGLE.search, columns[n]))
        return is_fine and mostly(n, lambda text: _angle(text, axis) is not None)

    found: dict[int, str] = {}
    for n in range(width):
        if mostly(n, is_grid_place) or mostly(n, _is_pair):
            found = {n: "grid" if mostly(n, is_grid_place) else "lat_lon"}
        elif holds_angles(n, "lat") and holds_angles(n + 1, "lon"):
            found = {n: "lat", n + 1: "lon"}
        elif holds_angles(n, "lon") and holds_angles(n + 1, "lat"):
            found = {n: "lon", n + 1: "lat"}
        elif mostly(n, lambda text: _metres(text) > 9_999) and mostly(
            n + 1, lambda text: _metres(text) > 9_999
        ):
            # Surveyors' lists put the northing first, and on most grids it is the larger.
            north_first = mostly(n, lambda text: _metres(text) > 1e6) and mostly(
                n + 1, lambda text: _metres(text) < 1e6
            )
            found = dict(enumerate(("y", "x") if north_first else ("x", "y"), n))
            lettered = (
                k for k in (n - 1, n + 2) if mostly(k, lambda t: ZONE.fullmatch(t) and not t.isdigit())
            )
            found |= dict.fromkeys(list(lettered)[:1], "zone")
        if found:
            break
    others = [n for n in range(width) if n not in found]
    named = [
        n for n in others if n < min(found, default=0) or mostly(n, lambda text: re.search(r"[^\W\d]", text))
    ]
    found |= dict.fromkeys(named[:1] if found else [], "name")
    return [found.get(n, f"column {n + 1}") for n in range(width)]


def _angle(text: str, axis: str) -> float | None:
    with suppress(BadValue):
        if abs(angle := degrees(text, axis)) <= (90 if axis == "lat" else 180):
            return angle
    return None


def _metres(text: str) -> float:
    with suppress(BadValue):
        return abs(number(text.replace(",", ".")))
    return 0.0


def _is_pair(text: str) -> bool:
    with suppress(BadValue):
        return len(re.findall(r"\.\d{3}|°", text)) > 1 and bool(lat_lon(text))
    return False
