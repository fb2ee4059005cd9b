"""A flown track on the ellipsoid, and the few measures of it that every check needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

GEOD = Geod(ellps="WGS84")

Floats = NDArray[np.float64]


def inverse(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> tuple[Floats, ...]:
    """Azimuth out, azimuth back and length of geodesics. The arguments are broadcast."""
    return _solve(GEOD.inv, lon1, lat1, lon2, lat2)


def forward(lon: ArrayLike, lat: ArrayLike, azimuth: ArrayLike, metres: ArrayLike) -> tuple[Floats, ...]:
    """Longitude and latitude at the far ends of geodesics. The arguments are broadcast."""
    return _solve(GEOD.fwd, lon, lat, azimuth, metres)[:2]


def _solve(problem: Any, *arguments: ArrayLike) -> tuple[Floats, ...]:
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(a, float)) for a in arguments))
    # pyproj takes an array of one element for a scalar, which NumPy deprecates.
    plain = [a.item() if a.size == 1 else np.array(a) for a in arrays]
    return tuple(np.atleast_1d(np.asarray(result, float)) for result in problem(*plain))


def earth_centred(lon: Floats, lat: Floats, height: Floats) -> Floats:
    """Cartesian metres, one row a point, for short distances in three dimensions."""
    lam, phi = np.radians(lon), np.radians(lat)
    normal = GEOD.a / np.sqrt(1 - GEOD.es * np.sin(phi) ** 2)
    from_axis = (normal + height) * np.cos(phi)
    north = (normal * (1 - GEOD.es) + height) * np.sin(phi)
    return np.column_stack([from_axis * np.cos(lam), from_axis * np.sin(lam), north])


@dataclass(frozen=True)
class Track:
    """Points flown, in order. Geodesics join them, with height and time linear along each."""

    lon: Floats
    lat: Floats
    alt_rel_m: Floats
    seconds: Floats  # after the mission's start

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, part: slice | NDArray[Any]) -> Track:
        return Track(self.lon[part], self.lat[part], self.alt_rel_m[part], self.seconds[part])

    def raised(self, metres: float) -> Track:
        return Track(self.lon, self.lat, self.alt_rel_m + metres, self.seconds)

    def densified(self, step_m: float) -> Track:
        """The same track, with points added until no step is longer than `step_m` over the ground."""
        if len(self) < 2:
            return self
        lengths = inverse(self.lon[:-1], self.lat[:-1], self.lon[1:], self.lat[1:])[2]
        steps = np.maximum(1, np.ceil(lengths / step_m)).astype(int)
        reached = np.concatenate([[0], np.cumsum(steps)])
        return self.between(np.interp(np.arange(reached[-1] + 1), reached, np.arange(len(self))))

    def during(self, first_s: float, last_s: float) -> Track:
        """The part flown between two times, which may be infinite. It has no points if there is none."""
        if not len(self) or first_s > self.seconds[-1] or last_s < self.seconds[0]:
            return self[:0]
        indices = np.arange(len(self), dtype=float)
        begin, end = np.interp([first_s, last_s], self.seconds, indices)
        return self.between(np.concatenate([[begin], indices[(indices > begin) & (indices < end)], [end]]))

    def between(self, places: Floats) -> Track:
        """The points at fractional indices."""
        if len(self) < 2:
            return self
        leg = np.minimum(places.astype(int), len(self) - 2)
        azimuths, _, lengths = inverse(self.lon[:-1], self.lat[:-1], self.lon[1:], self.lat[1:])
        lon, lat = forward(self.lon[leg], self.lat[leg], azimuths[leg], lengths[leg] * (places - leg))
        indices = np.arange(len(self))
        return Track(
            lon, lat, np.interp(places, indices, self.alt_rel_m), np.interp(places, indices, self.seconds)
        )
