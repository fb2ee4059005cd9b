"""The flight model of each firmware."""

from typing import Protocol

from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.motion.arducopter import ArduCopter
from cetsptw_core.motion.legs import Leg, Passage
from cetsptw_core.motion.px4 import Px4


class Firmware(Protocol):
    """How an autopilot flies. A leg depends on those before it, and on the direction of the next."""

    drift: float  # the share of the time flown by which it may stray from this model
    radius_m: float  # the most by which it cuts a corner

    def take_off_s(self, height_m: float) -> float:
        """From the start of the mission to rest at that height."""

    def landing_s(self, height_m: float) -> float:
        """From rest at that height to touchdown."""

    def settling_s(self, flown: Passage) -> float:
        """How long before the aircraft is at rest the timer of a hold starts."""

    def fly(self, before: Passage | None, leg: Leg, speed_ms: float, onward: Leg | None) -> Passage:
        """A leg at a commanded ground speed. With `onward`, its end is flown through."""


class Slower:
    """ArduCopter's path, at the pace of whichever autopilot is the slower on each leg."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._arducopter, self._px4 = ArduCopter(aircraft), Px4(aircraft)
        self.drift, self.radius_m = self._px4.drift, self._arducopter.radius_m

    def take_off_s(self, height_m: float) -> float:
        return max(self._arducopter.take_off_s(height_m), self._px4.take_off_s(height_m))

    def landing_s(self, height_m: float) -> float:
        return max(self._arducopter.landing_s(height_m), self._px4.landing_s(height_m))

    def settling_s(self, flown: Passage) -> float:
        return 0.0

    def fly(self, before: Passage | None, leg: Leg, speed_ms: float, onward: Leg | None) -> Passage:
        flown = self._arducopter.fly(before, leg, speed_ms, onward)
        rival = self._px4.fly(before.rival if before else None, leg, speed_ms, onward)
        return Passage(leg, flown.profile, flown.entry, flown.exit, max(flown.seconds, rival.seconds), rival)


def firmware_of(aircraft: Aircraft, name: str | None = None) -> Firmware:
    """The aircraft's own, or the one named. DJI's cannot be simulated, and a generic one may be either."""
    match name or aircraft.firmware:
        case "ardupilot":
            return ArduCopter(aircraft)
        case "px4":
            return Px4(aircraft)
    return Slower(aircraft)
