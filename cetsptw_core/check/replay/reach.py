"""When, and how closely, a flown track comes to a target.

A place is four numbers: its earth-centred position at sea level, and its height above launch. A target is
five: the same position, and the lowest and highest heights that its range counts from.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from cetsptw_core.check.replay.fly import STEP_M, Moment
from cetsptw_core.check.track import GEOD, Floats, Track, earth_centred


def vectors(lon: Floats, lat: Floats, heights: Floats) -> Floats:
    """Places, from one height each, or targets, from two."""
    return np.column_stack([earth_centred(lon, lat, np.zeros(len(lon))), heights])


def places_of(moments: Sequence[Moment]) -> Floats:
    return vectors(*np.array([(m.lon, m.lat, m.alt_m) for m in moments]).reshape(-1, 3).T)


def distances_to(target: Floats, places: Floats) -> Floats:
    heights = places[:, 3]
    return np.hypot(np.linalg.norm(places[:, :3] - target[:3], axis=1), heights - heights.clip(*target[3:]))


def chord_of(arc_m: float) -> float:
    return float(2 * GEOD.a * np.sin(arc_m / 2 / GEOD.a))


def arc_of(chord_m: float) -> float:
    return float(2 * GEOD.a * np.arcsin(min(chord_m / 2 / GEOD.a, 1.0)))


class Reach:
    def __init__(self, track: Track) -> None:
        points = vectors(track.lon, track.lat, track.alt_rel_m)
        self._starts, self._steps = points[:-1], np.diff(points, axis=0)
        self._begin_s, self._length_s = track.seconds[:-1], np.diff(track.seconds)
        self._longest_m = max(STEP_M, float(np.linalg.norm(self._steps[:, :3], axis=1).max()))
        self._tree = KDTree(self._starts[:, :3])

    def closest(
        self, target: Floats, first_s: float = -np.inf, last_s: float = np.inf
    ) -> tuple[float, float]:
        """The least distance between two times, and its time. Infinite if nothing is flown then."""
        everything = first_s == -np.inf and last_s == np.inf
        if everything:
            at_most_m = distances_to(target, self._starts[[self._tree.query(target[:3])[1]]])[0]
            near = np.array(self._tree.query_ball_point(target[:3], at_most_m + self._longest_m))
        else:
            near = np.flatnonzero((self._begin_s <= last_s) & (self._begin_s + self._length_s >= first_s))
        if not len(near):
            return np.inf, np.nan
        near.sort()
        starts, steps = self._starts[near], self._steps[near]
        begin_s, length_s = self._begin_s[near], np.maximum(self._length_s[near], 1e-9)
        # Each step makes for the part of the target that is nearest its middle.
        middles = starts[:, 3] + steps[:, 3] / 2
        aimed = middles.clip(*target[3:])
        offsets = np.column_stack([target[:3] - starts[:, :3], aimed - starts[:, 3]])
        counted = np.column_stack([steps[:, :3], steps[:, 3] * (aimed != middles)])
        shares = (offsets * counted).sum(axis=1) / np.maximum((counted * counted).sum(axis=1), 1e-12)
        shares = shares.clip((first_s - begin_s) / length_s, (last_s - begin_s) / length_s).clip(0, 1)
        distances = distances_to(target, starts + steps * shares[:, None])
        best = distances.round(3).argmin()
        return float(distances[best]), float(begin_s[best] + length_s[best] * shares[best])
