"""How the autopilots fly a row of points. The figures were fitted in their simulators: see docs/flight.md."""

from types import ModuleType

import numpy as np

from cetsptw_core.check.chart import Chart
from cetsptw_core.check.firmware import arducopter, px4
from cetsptw_core.check.firmware.curves import Change, Flown, Stretches, previous
from cetsptw_core.check.track import GEOD, Floats, forward, inverse
from cetsptw_core.model import Mission

STILL_M = 0.05  # a shorter leg is none, and one that covers less ground is vertical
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
        self._rise, self._lands = np.diff(alt), lands
        self._metres = np.hypot(self._ground * _stretch(lat[:-1], self._azimuth), self._rise)
        course = np.arctan2(*np.diff(self._chart.project(lon, lat), axis=0).T)
        self._units = np.column_stack(
            [self._ground * np.sin(course), self._ground * np.cos(course), self._rise]
        )
        self._units /= np.maximum(np.hypot(self._ground, self._rise), 1e-300)[:, None]
        # The take-off and the landing have models of their own.
        self._moves = self._metres >= STILL_M
        self._moves[0], self._moves[len(speeds) - lands :] = False, False
        legs = self._stretches(
            course, speeds, radii, through, np.zeros(len(speeds)) if begun is None else begun
        )
        models = {"ardupilot": [arducopter], "px4": [px4]}.get(firmware, [arducopter, px4])
        flown = {model: model.fly(mission.aircraft, legs) for model in models}
        self.seconds: Floats = np.max([self._seconds(*each) for each in flown.items()], axis=0)
        changes, overlap_s, _, settling_s = flown[models[0]]
        self.settling_s = np.minimum(self._on_all(settling_s), self.seconds)
        self.tail_s = self._on_all(overlap_s / 2)
        self._lead_s = np.append(0.0, self.tail_s[:-1])
        # By leg, change and field.
        self._changes = np.array([[*map(self._on_all, change)] for change in changes]).transpose(2, 0, 1)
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

    def _on_all(self, values: Floats) -> Floats:
        """From the legs that move to all of them."""
        spread = np.zeros(len(self._moves))
        spread[self._moves] = values
        return spread

    def _stretches(
        self, course: Floats, speeds: Floats, radii: Floats, through: np.ndarray, begun: Floats
    ) -> Stretches:
        through = through & self._moves & np.append(self._moves[1:], False)
        turn, has_course = (
            np.abs(np.degrees(course - previous(course) + np.pi) % 360 - 180),
            self._ground >= STILL_M,
        )
        # A start with no course yet has the mean of all turns.
        turn = np.where(previous(through), turn, np.where(previous(has_course), turn, 90.0) * has_course)
        shapes = (self._ground, self._rise, self._metres, turn, self._units.T)
        orders = (speeds, np.maximum(radii, STILL_M), through, begun)
        return Stretches(*(facts[..., self._moves] for facts in (*shapes, *orders)))

    def _seconds(self, model: ModuleType, flown: Flown) -> Floats:
        own = (
            sum(change.seconds for change in flown.changes)
            - (flown.overlap_s + previous(flown.overlap_s)) / 2
        )
        seconds = self._on_all(np.maximum(own + flown.lag_s, own / 2))
        seconds[0] = model.take_off_s(self._aircraft, max(self._rise[0], 0.0))
        if self._lands:
            seconds[-1] = model.landing_s(self._aircraft, max(-self._rise[-1], 0.0))
        return seconds


def _stretch(lat: Floats, azimuth: Floats) -> Floats:
    """A metre on the ellipsoid, as measured on a sphere of the equator's radius. The autopilots do that."""
    root = np.sqrt(1 - GEOD.es * np.sin(np.radians(lat)) ** 2)
    east_m, north_m = GEOD.a / root, GEOD.a * (1 - GEOD.es) / root**3
    return np.asarray(
        GEOD.a * np.hypot(np.sin(np.radians(azimuth)) / east_m, np.cos(np.radians(azimuth)) / north_m)
    )
