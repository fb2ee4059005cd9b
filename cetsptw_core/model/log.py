"""What was really flown, as a log, a track or a folder of photos records it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float64]

# The columns of fixes and of photos. What a source does not record is NaN.
TIME, LON, LAT, HEIGHT, HEADING = range(5)


def rows(values: object = (), width: int = 5) -> Rows:
    return np.array(values, float).reshape(-1, width)


@dataclass(frozen=True, kw_only=True, eq=False)
class Log:
    """Times are seconds since 1970 if it `has_clock`. Heights are above the launch point."""

    name: str
    has_clock: bool
    fixes: Rows = field(default_factory=rows)  # in order of time, and only while armed, if that is known
    photos: Rows = field(default_factory=rows)
    battery: Rows = field(default_factory=lambda: rows(width=2))  # time, and percent left
    notes: tuple[str, ...] = ()
