"""How the autopilots fly a row of points. The figures were fitted in their simulators: see docs/flight.md."""

from types import ModuleType

import numpy as np

from cetsptw_core.check.chart import Chart
from cetsptw_core.check.firmware import arducopter, px4
from cetsptw_core.check.firmware.curves import Change, Stretch, degrees_between
from cetsptw_core.check.track import GEOD, Floats, forward, inverse
from cetsptw_core.model import Mission

STILL_M = 0.05  # a shorter leg is none, and one that covers less ground is vertical
_MOST_CHANGES = 5
_SAMPLES = 6  # of each change of speed, and of each half of a corner


class Legs:
    """From the ground, through the points and, if it `lands`, back to the ground.

    `speeds`, `radii` and `through` have an entry for each leg, the last two for its end.
    With a firmware that is neither `ardupilot` nor `px4`, a leg has ArduCopter's path and the slower time.
    """

    def __init__(
        self,
        mission: Mission,
        firmware: str,
        places: Floats,
        speeds: Floats,
        radii: Floats,
        through: np.ndarray,
        *,
        lands: bool = True,
        begun: Floats | None = None,
    ) -> None:
        self._lon, self._lat, self._alt = lon, lat, alt = places.T
        self._aircraft, self._chart = mission.aircraft, Chart(mission.home.lon, mission.home.lat)
        self._azimuth, _, self._ground = inverse(lon[:-1], lat[:-1], lon[1:], lat[1:])
        self._begun = np.zeros(len(speeds)) if begun is None else begun
        self._rise, self._lands = np.diff(alt), lands
        self._metres = np.hypot(self._ground * _stretch(lat[:-1], self._azimuth), self._rise)
        east, north = np.diff(self._chart.project(lon, lat), axis=0).T
        self._course = np.arctan2(east, north)
        models = {"ardupilot": [arducopter], "px4": [px4]}.get(firmware, [arducopter, px4])
        flown = [self._fly(model, speeds, radii, through) for model in models]
        self.seconds: Floats = np.max([seconds for _, seconds in flown], axis=0)
        legs = flown[0][0]
        self.settling_s = np.minimum([leg.settling_s for leg in legs], self.seconds)
        self.tail_s = np.array([leg.overlap_s / 2 for leg in legs])
        self._lead_s = np.append(0.0, self.tail_s[:-1])
        self._units = np.array([leg.unit for leg in legs])
        rows = [[*leg.changes, *[Change(0.0, 0.0, 0.0)] * (_MOST_CHANGES - len(leg.changes))] for leg in legs]
        self._changes = np.array(rows, float)  # by leg, change and field
        self._ends_s = np.cumsum(self._changes[:, :, 2], axis=1)
        self._whole_s = self._ends_s[:, -1]
        self._own_s = self._whole_s - self._lead_s - self.tail_s

    def at(self, leg: np.ndarray, done: Floats) -> tuple[Floats, Floats, Floats]:
        """Longitude, latitude and height, when these shares of these legs' times have passed."""
        clock = self._lead_s[leg] + done * self._own_s[leg]
        before, after = np.maximum(leg - 1, 0), np.minimum(leg + 1, len(self.seconds) - 1)
        # With no changes of speed, as in a take-off, the leg is taken to go evenly.
        share = np.where(
            self._whole_s[leg] > 0, self._flown_m(leg, clock) / np.maximum(self._metres[leg], 1e-9), done
        )
        lon, lat = forward(self._lon[leg], self._lat[leg], self._azimuth[leg], self._ground[leg] * share)
        alt = self._alt[leg] + self._rise[leg] * share
        into_s, behind_s = clock - self._whole_s[leg] + 2 * self.tail_s[leg], 2 * self._lead_s[leg] - clock
        if (cut := np.flatnonzero((into_s > 1e-9) | (behind_s > 1e-9))).size:
            before, after = before[cut], after[cut]
            ahead_m = self._flown_m(after, into_s[cut])
            whole_s = self._whole_s[before]
            behind_m = self._flown_m(before, whole_s) - self._flown_m(before, whole_s - behind_s[cut])
            offset = ahead_m[:, None] * self._units[after] - behind_m[:, None] * self._units[before]
            lon[cut], lat[cut] = self._chart.unproject(
                self._chart.project(lon[cut], lat[cut]) + offset[:, :2]
            )
            alt[cut] += offset[:, 2]
        return lon, lat, alt

    def corner_shares(self) -> Floats:
        """By leg, shares of its time that follow its cut corners closely. Some are repeated."""
        steps = np.linspace(0, 1, _SAMPLES + 1)
        own_s = np.maximum(self._own_s, 1e-9)[:, None]
        return np.hstack(
            [self._lead_s[:, None] * steps / own_s, 1 - self.tail_s[:, None] * steps / own_s]
        ).clip(0, 1)

    def speed_shares(self) -> Floats:
        """The same for its changes of speed."""
        start, end, seconds = self._changes[:, :, :3, None].transpose(2, 0, 1, 3)
        steps = np.linspace(0, 1, _SAMPLES, endpoint=False) * (start != end)
        clock = (self._ends_s[:, :, None] - seconds * steps).reshape(len(self.seconds), -1)
        return ((clock - self._lead_s[:, None]) / np.maximum(self._own_s, 1e-9)[:, None]).clip(0, 1)

    def _flown_m(self, leg: np.ndarray, clock: Floats) -> Floats:
        changes = Change(*self._changes[leg].transpose(2, 0, 1))
        within = (clock[:, None] - self._ends_s[leg] + changes.seconds).clip(0, changes.seconds)
        return np.asarray(changes.integral(within, 3).sum(axis=1))

    def _fly(
        self, model: ModuleType, speeds: Floats, radii: Floats, through: np.ndarray
    ) -> tuple[list[Stretch], Floats]:
        aircraft = self._aircraft
        least_m = px4.LEAST_RADIUS_M if model is px4 else STILL_M
        headings = zip(np.sin(self._course).tolist(), np.cos(self._course).tolist(), strict=True)
        shapes = (self._ground.tolist(), self._rise.tolist(), self._metres.tolist(), headings)
        orders = (
            speeds.tolist(),
            np.maximum(radii, least_m).tolist(),
            through.tolist(),
            self._begun.tolist(),
        )
        legs = [Stretch(*facts) for facts in zip(*shapes, *orders, strict=True)]
        end = len(legs) - self._lands
        run: list[Stretch] = []
        for index in range(1, end):
            leg = legs[index]
            if leg.metres < STILL_M:
                continue
            run.append(leg)
            if leg.through and index + 1 < end and legs[index + 1].metres >= STILL_M:
                continue
            model.fly(aircraft, run)
            first, before = run[0], legs[index - len(run)]
            turn = degrees_between(before, first) if before.ground_m >= STILL_M else 90.0
            first.lag_s += model.lag_from_rest_s(turn if first.ground_m >= STILL_M else 0.0)
            run = []
        halves = np.array([leg.overlap_s for leg in legs]) / 2
        own = np.array([sum(change.seconds for change in leg.changes) for leg in legs], float)
        own -= halves + np.append(0.0, halves[:-1])
        seconds = np.maximum(own + [leg.lag_s for leg in legs], own / 2)
        seconds[0] = model.take_off_s(aircraft, max(legs[0].rise_m, 0.0))
        if self._lands:
            seconds[-1] = model.landing_s(aircraft, max(-legs[-1].rise_m, 0.0))
        return legs, seconds


def _stretch(lat: Floats, azimuth: Floats) -> Floats:
    """A metre on the ellipsoid, as measured on a sphere of the equator's radius. The autopilots do that."""
    root = np.sqrt(1 - GEOD.es * np.sin(np.radians(lat)) ** 2)
    east_m, north_m = GEOD.a / root, GEOD.a * (1 - GEOD.es) / root**3
    return np.asarray(
        GEOD.a * np.hypot(np.sin(np.radians(azimuth)) / east_m, np.cos(np.radians(azimuth)) / north_m)
    )
