"""Places on the UTM and MGRS grids, which name their own zone."""

import re
import warnings
from functools import cache

from pyproj import Transformer

from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.quantities import cell_text, number
from cetsptw_core.read.text import shown

ZONE = re.compile(
    r"(?:utm ?)?(?:zone ?)?(0?[1-9]|[1-5]\d|60)(?:\.0)? ?(north|south|[c-hj-np-x])?", re.IGNORECASE
)
_MGRS = re.compile(r"\d\d?[c-hj-np-x][a-hj-np-z]{2}((?:\d\d)+)", re.IGNORECASE)
_UTM = re.compile(
    rf"(?P<zone>{ZONE.pattern})[ ,;]+(?P<x>\d{{6}}[\d.]*) ?(?:m? ?e)?[ ,;]+(?P<y>[\d.]+) ?(?:m? ?n)?", re.I
)
_BANDS = "cdefghjklmnpqrstuvwx"
_BAND_S = (3_530_000, 4_440_000)  # its northings


def is_grid_place(value: object) -> bool:
    text = " ".join(str(value)[:100].split())
    return bool(_MGRS.fullmatch(text.replace(" ", "")) or _UTM.fullmatch(text))


def grid_place(value: object) -> tuple[float, float]:
    """Latitude and longitude, from 32T PT 52100 07400 or 32T 652100 5207400."""
    text = cell_text(value)
    if found := _UTM.fullmatch(text):
        return utm_place(found["zone"], number(found["x"]), number(found["y"]))
    if not (found := _MGRS.fullmatch(text.replace(" ", ""))):
        raise BadValue(
            f"{shown(value)} is not UTM or MGRS. Write it as 32T 652100 5207400 or 32TPT5210007400"
        )
    if len(found[1]) < 8:
        raise BadValue(f"{shown(value)} names a square of 100 m or more. Give eight or ten digits")
    from mgrs import MGRS
    from mgrs.core import MGRSError

    try:
        with warnings.catch_warnings(action="error"):  # of a square outside its band
            lat, lon = MGRS().toLatLon(found[0].upper())
    except (MGRSError, RuntimeWarning):
        raise BadValue(f"{shown(value)} is no square of the MGRS grid. Correct it") from None
    return float(lat), float(lon)


def utm_place(zone: object, x: float, y: float, is_south: bool | None = None) -> tuple[float, float]:
    """`is_south` serves a zone that has no letter."""
    if not (found := ZONE.fullmatch(cell_text(zone))):
        raise BadValue(f"{shown(zone)} is not a UTM zone. Write it as 32T, 32 north or 32 south")
    letter = (found[2] or "").lower()
    if not letter and is_south is None:
        raise BadValue(f"zone {found[1]} could be north or south. Add that word, or the letter of its band")
    # N and S name a hemisphere as often as a band. Only for S does that matter.
    is_band = len(letter) == 1 and letter != "n" and (letter != "s" or _BAND_S[0] < y < _BAND_S[1])
    south = letter < "n" if is_band else letter[0] == "s" if letter else is_south
    if not (100_000 <= x <= 900_000 and 0 <= y <= 10_000_000):
        raise BadValue(
            f"easting {x:.10g}, northing {y:.10g} is not on the UTM grid. Are they swapped? Correct it"
        )
    lon, lat = _from_zone(int(found[1]), bool(south)).transform(x, y)
    if is_band and not -0.5 <= lat + 80 - 8 * _BANDS.index(letter) <= 8.5 + 4 * (letter == "x"):
        raise BadValue(f"northing {y:.10g} is not in band {letter.upper()}. Correct one of them")
    return lat, lon


@cache
def _from_zone(zone: int, is_south: bool) -> Transformer:
    return Transformer.from_crs(32_600 + 100 * is_south + zone, 4326, always_xy=True)
