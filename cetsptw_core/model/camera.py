"""Cameras for mapping. docs/mapping.md says where each figure comes from."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

from cetsptw_core.errors import InputError


class Overlap(NamedTuple):
    """Of neighbouring photos, in percent: along a lane, and between lanes."""

    forward: float
    side: float


_TIMERS_S = (2, 3, 5, 7, 10, 15, 20, 30, 60)
USUAL_OVERLAP = Overlap(75.0, 70.0)


@dataclass(frozen=True, kw_only=True)
class Camera:
    """It looks straight down, with its width across the lane."""

    name: str
    sensor_width_mm: float
    sensor_height_mm: float
    width_px: int
    height_px: int
    focal_mm: float  # the real one, not its 35 mm equivalent
    interval_s: float = 2.0  # the shortest between photos

    def __post_init__(self) -> None:
        for name in (f.name for f in fields(self)[1:]):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
                raise InputError(f"Camera {self.name!r}: {name} is {value!r}, but must be a number above 0.")
        squareness = self.sensor_width_mm * self.height_px / (self.sensor_height_mm * self.width_px)
        if not 0.8 < squareness < 1.25:
            raise InputError(
                f"Camera {self.name!r}: the sensor and the picture differ in shape. Check their widths and "
                "heights."
            )

    @property
    def timer_s(self) -> float:
        """For DJI Fly, which cannot trigger by distance: the shortest of its timers that will do."""
        return next((step for step in _TIMERS_S if step >= self.interval_s), self.interval_s)

    def footprint_m(self, height_m: float) -> tuple[float, float]:
        """Across the lane, and along it."""
        return (
            height_m * self.sensor_width_mm / self.focal_mm,
            height_m * self.sensor_height_mm / self.focal_mm,
        )

    def gsd_cm(self, height_m: float) -> float:
        return 100 * self.footprint_m(height_m)[0] / self.width_px

    def height_for(self, gsd_cm: float) -> float:
        """Rounded down to a decimetre."""
        return math.floor(10 * gsd_cm / self.gsd_cm(1.0) + 1e-6) / 10


def _camera(
    name: str, mm: tuple[float, float], px: tuple[int, int], focal_mm: float, interval_s: float = 2.0
) -> Camera:
    return Camera(
        name=name,
        sensor_width_mm=mm[0],
        sensor_height_mm=mm[1],
        width_px=px[0],
        height_px=px[1],
        focal_mm=focal_mm,
        interval_s=interval_s,
    )


_FOUR_THIRDS = (17.3, 13.0), (5280, 3956), 12.29
_MINI = (9.6, 7.2), (4032, 3024), 6.72  # at 12 MP, which the timer needs to shoot every 2 s
_P1 = (35.9, 24.0), (8192, 5460)
_A6000 = (23.5, 15.6), (6000, 4000)

CAMERAS = {
    "dji-m3e": _camera("DJI Mavic 3E", *_FOUR_THIRDS, 0.7),
    "dji-m3m": _camera("DJI Mavic 3M RGB", *_FOUR_THIRDS),
    "dji-m3t": _camera("DJI Mavic 3T wide", (6.4, 4.8), (8000, 6000), 4.4),
    "dji-m4e": _camera("DJI Matrice 4E", *_FOUR_THIRDS),
    "dji-m30": _camera("DJI Matrice 30 wide", (6.4, 4.8), (4000, 3000), 4.4),
    "dji-h20": _camera("DJI Zenmuse H20 wide", (6.17, 4.55), (4056, 3040), 4.5),
    **{f"dji-p1-{mm}": _camera(f"DJI Zenmuse P1, {mm} mm", *_P1, float(mm), 0.7) for mm in (24, 35, 50)},
    "dji-mini-4-pro": _camera("DJI Mini 4 Pro, 12 MP", *_MINI),
    "dji-air-3": _camera("DJI Air 3 wide, 12 MP", *_MINI),
    "dji-air-3s": _camera("DJI Air 3S wide, 12 MP", (12.5, 9.375), (4096, 3072), 8.67),
    "dji-mavic-3": _camera("DJI Mavic 3 wide", *_FOUR_THIRDS),
    **{f"sony-a6000-{mm}": _camera(f"Sony a6000, {mm} mm", *_A6000, float(mm), 1.0) for mm in (16, 35)},
    "sony-a7r4-35": _camera("Sony a7R IV, 35 mm", (35.7, 23.8), (9504, 6336), 35.0, 1.0),
}


def find_camera(name: str) -> Camera | None:
    """By its key or its full name, however spaced and capitalised. The maker may be left out."""

    def plain(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold())).removeprefix("dji")

    return next(
        (each for key, each in CAMERAS.items() if plain(name) in (plain(key), plain(each.name))), None
    )
