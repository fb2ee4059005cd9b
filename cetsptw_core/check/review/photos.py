"""The photos that were taken: those recorded, and those that a bare track implies."""

import numpy as np
from scipy.spatial import KDTree

from cetsptw_core.check.ground import launch_heights
from cetsptw_core.check.review.evidence import Evidence, Points, joined
from cetsptw_core.check.track import Track

_AT_REST_MS, _ALONG_DEG, _STEP_M = 1.0, 25.0, 1.0


class Photos:
    """`owners` has the target of each planned photo."""

    def __init__(self, evidence: Evidence) -> None:
        mission, sorties = evidence.mission, evidence.plan.sorties
        rows = [
            (photo.lon, photo.lat, photo.alt_rel_m + rise, photo.heading_deg, photo.target)
            for sortie, rise in zip(sorties, launch_heights(mission, sorties), strict=True)
            for photo in sortie.photos
        ]
        lon, lat, height, heading, owners = np.reshape(rows, (-1, 5)).T
        xy = evidence.chart.project(lon, lat)
        self.planned = Points(Track(lon, lat, height, 0 * lon), xy, heading, np.zeros(len(lon), bool))
        self.owners = owners.astype(int)
        self.maps = np.array([mission.action_of(mission.targets[k]) == "map" for k in self.owners], bool)
        implied = [
            self._implied(part, evidence.slack_m) for f in evidence.unrecorded for part in f.stretches()
        ]
        self.taken = joined([evidence.photos, *implied])
        self.is_recorded = np.arange(len(self.taken)) < len(evidence.photos)

    def _implied(self, flown: Points, slack_m: float) -> Points:
        """The planned photos at whose places it came to rest or, on a lane, flew the planned way."""
        steps, seconds = np.diff(flown.xy, axis=0), np.diff(flown.track.seconds)
        lengths = np.hypot(*steps.T)
        legs = np.repeat(np.arange(len(steps)), np.ceil(lengths / _STEP_M).astype(int).clip(1))
        share = (np.arange(len(legs)) - np.searchsorted(legs, legs)) / np.bincount(legs)[legs]
        places, bearings = flown.xy[legs] + share[:, None] * steps[legs], np.degrees(np.arctan2(*steps.T))
        found, times = [], []
        for photo, near in enumerate(KDTree(places).query_ball_point(self.planned.xy, 1.5 * slack_m)):
            leg = legs[near]
            askew = np.abs((bearings[leg] - self.planned.heading[photo] + 180) % 360 - 180)
            fits = askew < _ALONG_DEG if self.maps[photo] else lengths[leg] < _AT_REST_MS * seconds[leg]
            if fits.any():
                found.append(photo)
                times.append(np.median((flown.track.seconds[leg] + share[near] * seconds[leg])[fits]))
        made = self.planned[np.array(found, int)]
        track = Track(made.track.lon, made.track.lat, made.track.alt_rel_m, np.array(times))
        return Points(track, made.xy, made.heading, np.full(len(made), flown.is_timed[0]))
