"""A sortie as MAVLink mission items, for ArduCopter or a PX4 multicopter."""

import math
from dataclasses import dataclass
from enum import IntEnum

from cetsptw_core.model import PHOTO_S, Mission, Sortie
from cetsptw_core.motion.legs import seconds_to_reach
from cetsptw_core.write.formats.mavlink.fly_through import points_to_fly_through
from cetsptw_core.write.steps.legs import leg_between
from cetsptw_core.write.steps.limits import capacity, require_room
from cetsptw_core.write.steps.route import Photo, Point, route_of
from cetsptw_core.write.steps.schedule import HEADROOM, Rules, Stop, schedule

FRAME_MISSION, FRAME_RELATIVE = 2, 3
_ARDUPILOT_ITEMS, _PX4_ITEMS = 700, 500
_ARDUPILOT = Rules(tactics=((1.0, 1.0), (0.001, 1.0), (0.001, HEADROOM)))
_PX4 = Rules(tactics=((0.001, 1.0), (0.001, HEADROOM)))
_PX4_RADIUS_M = 0.5
_LONGEST_HOLD_S = 65_535
_MOMENT_S = 0.001  # enough to make either firmware stop
_AFTER_PHOTO_S = 1.0
_GROUND_SPEED = 1


class Command(IntEnum):
    WAYPOINT = 16
    LAND = 21
    TAKEOFF = 22
    DELAY = 93
    CHANGE_SPEED = 178
    LOOK_AT = 195
    LOOK_AHEAD = 197
    OLD_LOOK_AT = 201
    OLD_PHOTO = 203
    PHOTO = 2000


@dataclass(frozen=True)
class Item:
    command: Command
    frame: int
    params: tuple[float | None, ...]  # seven; None leaves the choice to the autopilot


def ardupilot_items(mission: Mission, sortie: Sortie) -> tuple[list[Item], tuple[str, ...]]:
    """The items, without home, and warnings."""
    points = route_of(mission, sortie, 0.0, math.inf)
    most = capacity(mission, "ardupilot", _ARDUPILOT_ITEMS)
    timed = schedule(mission, sortie, points, _ARDUPILOT)
    items, warnings = _ArduPilot().items(timed.stops), timed.warnings
    if len(items) + 1 > most and (through := points_to_fly_through(mission, points)):
        timed = schedule(mission, sortie, points, _ARDUPILOT, through)
        items = _ArduPilot().items(timed.stops)
        warnings = (
            *timed.warnings,
            f"To fit in {most} items, sortie {sortie.number} flies through {len(through)} waypoints, more "
            "slowly, instead of stopping. Keep the waypoint radius at "
            f"{mission.aircraft.acceptance_radius_m:g} m or less.",
        )
    require_room(sortie, len(items) + 1, most, "mission items", "ArduPilot")  # home takes a place
    return items, warnings


def px4_items(mission: Mission, sortie: Sortie) -> tuple[list[Item], tuple[str, ...]]:
    """The items, and warnings."""
    points = route_of(mission, sortie, 0.0, math.inf)
    timed = schedule(mission, sortie, points, _PX4)
    braking_s = [0.0] + [
        _seconds_inside_radius(mission, a, b, stop.speed_ms)
        for a, b, stop in zip(points, points[1:], timed.stops, strict=False)
    ]
    items = _Px4(braking_s).items(timed.stops)
    require_room(sortie, len(items), capacity(mission, "px4", _PX4_ITEMS), "mission items", "PX4")
    return items, timed.warnings


def _seconds_inside_radius(mission: Mission, a: Point, b: Point, speed_ms: float) -> float:
    leg = leg_between(mission, a, b)
    top_ms = leg.limit_ms if leg.vertical else min(speed_ms, leg.limit_ms)
    # Braking mirrors accelerating, so the last stretch takes as long as the first.
    inside_m = min(_PX4_RADIUS_M, leg.length_m)
    return seconds_to_reach(inside_m, leg.length_m, top_ms, mission.aircraft.acceleration_ms2)


class _Dialect:
    """The order of items, which both firmwares share."""

    yaw: float | None
    shutter: Item
    look_ahead: Item

    def look_at(self, photo: Photo) -> Item:
        raise NotImplementedError

    def arrive(self, index: int, stop: Stop, hold_s: float) -> list[Item]:
        raise NotImplementedError

    def wait(self, stop: Stop, seconds: float) -> Item:
        raise NotImplementedError

    def items(self, stops: list[Stop]) -> list[Item]:
        first, last = stops[0], stops[-1]
        items = [
            Item(Command.TAKEOFF, FRAME_RELATIVE, (0, 0, 0, self.yaw, first.lat, first.lon, first.alt_m))
        ]
        speed_ms = None
        for index, stop in enumerate(stops):
            if index or stop.steps:  # the take-off ends at rest on the first point
                items += self._visit(index, stop)
            if stop is not last and stop.speed_ms != speed_ms:
                speed_ms = stop.speed_ms
                items.append(_order(Command.CHANGE_SPEED, _GROUND_SPEED, speed_ms, -1))
        return [*items, Item(Command.LAND, FRAME_RELATIVE, (0, 0, 0, self.yaw, last.lat, last.lon, 0))]

    def _visit(self, index: int, stop: Stop) -> list[Item]:
        """Commands run once the hold before them ends, so each photo stands between two holds."""
        photos = [step for step in stop.steps if isinstance(step, Photo)]
        holds = [0.0]
        for step in stop.steps:
            if isinstance(step, Photo):
                holds[-1] += PHOTO_S - _AFTER_PHOTO_S
                holds.append(_AFTER_PHOTO_S)
            else:
                holds[-1] += step
        items = [self.look_at(photo) for photo in photos[:1]] + self.arrive(index, stop, holds[0])
        for after, hold_s in enumerate(holds[1:], 1):
            if after < len(photos):
                turn = [self.look_at(photos[after]), self.wait(stop, hold_s - _AFTER_PHOTO_S)]
                items += [self.shutter, self.wait(stop, _AFTER_PHOTO_S), *turn]
            else:
                items += [self.shutter, self.wait(stop, hold_s), self.look_ahead]
        return items

    def _waypoint(self, stop: Stop, hold_s: float, radius_m: float) -> Item:
        params = (round(hold_s, 3), radius_m, 0, self.yaw, stop.lat, stop.lon, stop.alt_m)
        return Item(Command.WAYPOINT, FRAME_RELATIVE, params)


def _order(command: Command, *params: float) -> Item:
    return Item(command, FRAME_MISSION, (*params, *[0] * (7 - len(params))))


class _ArduPilot(_Dialect):
    """Uses the older camera commands, which every release takes."""

    yaw = 0
    shutter = _order(Command.OLD_PHOTO, 0, 0, 0, 0, 1)
    look_ahead = Item(Command.OLD_LOOK_AT, FRAME_RELATIVE, (0,) * 7)

    def look_at(self, photo: Photo) -> Item:
        return Item(Command.OLD_LOOK_AT, FRAME_RELATIVE, (3, 0, 0, 0, photo.lat, photo.lon, photo.alt_m))

    def arrive(self, index: int, stop: Stop, hold_s: float) -> list[Item]:
        whole_s = min(math.floor(round(hold_s, 3)), _LONGEST_HOLD_S)
        rest_s = round(hold_s - whole_s, 3)
        # With neither a whole second of hold nor a delay to follow, the corner is cut.
        delayed = rest_s > 0 or not (whole_s or stop.through)
        return [self._waypoint(stop, whole_s, 0), *([self.wait(stop, rest_s)] if delayed else [])]

    def wait(self, stop: Stop, seconds: float) -> Item:
        # A delay of 0 means "until a time of day". Naming none is safe even if an editor rounds it to 0.
        return _order(Command.DELAY, max(round(seconds, 3), _MOMENT_S), -1, -1, -1)


class _Px4(_Dialect):
    """Waits by waypoint holds, because PX4's delay item makes a multicopter swing."""

    yaw = None
    shutter = _order(Command.PHOTO, 0, 0, 1)
    look_ahead = _order(Command.LOOK_AHEAD)

    def __init__(self, braking_s: list[float]) -> None:
        self._braking_s = braking_s

    def look_at(self, photo: Photo) -> Item:
        return Item(Command.LOOK_AT, FRAME_RELATIVE, (0, 0, 0, 0, photo.lat, photo.lon, photo.alt_m))

    def arrive(self, index: int, stop: Stop, hold_s: float) -> list[Item]:
        # The hold's timer starts on entering the radius, while the aircraft is still braking.
        return [self.wait(stop, hold_s + self._braking_s[index])]

    def wait(self, stop: Stop, seconds: float) -> Item:
        return self._waypoint(stop, max(seconds, _MOMENT_S), _PX4_RADIUS_M)
