"""A leg between two waypoints, and one way of flying it."""

from math import cos, hypot, inf, radians, sin, sqrt
from typing import NamedTuple

from cetsptw_core.motion.ramps import Profile, Ramp, distance, greatest

LEAST_THROUGH_M = 1.0  # the ends of a shorter leg are stopped at
NO_LEG_M = 0.05  # a shorter leg takes no time, and one that covers less ground has no course
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_2 = _FLATTENING * (2 - _FLATTENING)

Vector = tuple[float, float, float]


class Leg(NamedTuple):
    ground_m: float
    rise_m: float
    course: float  # degrees in the mission's plane, so that two legs give the turn between them
    length_m: float  # in three dimensions, on the autopilots' Earth

    @classmethod
    def of(cls, ground_m: float, rise_m: float, course: float, azimuth: float, latitude: float) -> "Leg":
        """Both autopilots take the Earth for a sphere, which changes a leg's time by up to 0.7%."""
        oblate = 1 - _ECCENTRICITY_2 * sin(radians(latitude)) ** 2
        east, north = sin(radians(azimuth)), cos(radians(azimuth)) * oblate / (1 - _ECCENTRICITY_2)
        return cls(ground_m, rise_m, course, hypot(ground_m * sqrt(oblate) * hypot(east, north), rise_m))

    @classmethod
    def level(cls, metres: float, course: float = 0.0) -> "Leg":
        return cls(metres, 0.0, course, metres)

    @classmethod
    def sloping(cls, ground_m: float, slope: float, course: float = 0.0) -> "Leg":
        return cls(ground_m, slope * ground_m, course, ground_m * hypot(1, slope))

    @property
    def direction(self) -> Vector:
        whole = hypot(self.ground_m, self.rise_m) or 1.0
        across, course = self.ground_m / whole, radians(self.course)
        return across * sin(course), across * cos(course), self.rise_m / whole

    def along(self, across: float, up: float, down: float) -> float:
        """The limit along the leg, of a speed or an acceleration that is limited across and vertically."""
        whole = hypot(self.ground_m, self.rise_m)
        vertical = (up if self.rise_m > 0 else down) / abs(self.rise_m) if self.rise_m else inf
        return whole * min(across / self.ground_m if self.ground_m else inf, vertical)

    def turn_to(self, other: "Leg") -> float:
        """In degrees, as seen from above."""
        return abs((other.course - self.course + 180) % 360 - 180)


class Corner(NamedTuple):
    """How a waypoint is flown through: one leg's last ramp and the next one's first overlap."""

    braking: Ramp
    leaving: Ramp
    half_s: float  # of the overlap. The waypoint's time is its middle
    speed_ms: float  # commanded on the way in
    before: Leg
    after: Leg


class Passage(NamedTuple):
    """A leg as flown, from the time of one waypoint to that of the next."""

    leg: Leg
    profile: Profile
    entry: Corner | None  # None from rest
    exit: Corner | None  # None to rest
    seconds: float  # the profile's own, less the overlaps, and then what the aircraft is found to lag
    rival: "Passage | None" = None  # the other autopilot's, where the slower of two is wanted

    def passing_s(self, share: float) -> float:
        """When that share of the leg has been flown."""
        wanted, clock = share * self.leg.length_m, self._clock()
        lead, tail, whole = clock
        metres = own = 0.0
        for ramp in self.profile:  # most points are passed clear of the corners, where one ramp tells when
            further = metres + ramp.metres
            if metres < wanted < further:
                own += ramp.time_at(wanted - metres)
                if 2 * lead <= own <= whole - 2 * tail:
                    return (own - lead) / (whole - lead - tail) * self.seconds
                break
            metres, own = further, own + ramp.seconds

        def beyond(time: float) -> float:
            behind, own, ahead = self._distances(time, *clock)
            return own - behind + ahead - wanted

        return greatest(beyond, self.seconds, within=1e-4) if share > 0 else 0.0

    def place(self, time: float) -> tuple[float, Vector]:
        """The share of the leg flown, and how far a cut corner takes the aircraft from that point of it."""
        behind, own, ahead = self._distances(time, *self._clock())
        before = self.entry.before.direction if self.entry else (0.0, 0.0, 0.0)
        after = self.exit.after.direction if self.exit else (0.0, 0.0, 0.0)
        x, y, z = (ahead * b - behind * a for a, b in zip(before, after, strict=True))
        return own / self.leg.length_m if self.leg.length_m else 1.0, (x, y, z)

    def _clock(self) -> tuple[float, float, float]:
        """Of the profile's time: what lies before the first waypoint's time, after the second's, and all."""
        lead, tail = self.entry.half_s if self.entry else 0.0, self.exit.half_s if self.exit else 0.0
        return lead, tail, sum([ramp.seconds for ramp in self.profile])

    def _distances(self, time: float, lead: float, tail: float, whole: float) -> tuple[float, float, float]:
        """Still to go of the leg before, flown of this one, and flown already of the next."""
        entry, exit = self.entry, self.exit
        own = lead + (whole - lead - tail) * (time / self.seconds if self.seconds else 1.0)
        behind = ahead = 0.0
        if entry and own < 2 * lead:
            behind = entry.braking.metres - entry.braking.state(entry.braking.seconds - 2 * lead + own)[0]
        if exit and own > whole - 2 * tail:
            ahead = exit.leaving.state(own - whole + 2 * tail)[0]
        return behind, distance(self.profile, own), ahead


def passage(leg: Leg, profile: Profile, entry: Corner | None, exit: Corner | None, lag_s: float) -> Passage:
    overlaps = (entry.half_s if entry else 0.0) + (exit.half_s if exit else 0.0)
    own_s = sum([ramp.seconds for ramp in profile]) - overlaps
    return Passage(leg, profile, entry, exit, max(own_s + lag_s, own_s / 2))


def turn_before(before: Passage | None, leg: Leg) -> float:
    """In degrees. Where the aircraft has no course yet, it is the mean of all turns."""
    if leg.ground_m < NO_LEG_M:
        return 0.0
    return before.leg.turn_to(leg) if before and before.leg.ground_m >= NO_LEG_M else 90.0
