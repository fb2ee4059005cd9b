"""Reads Litchi's waypoint CSV."""

import csv
import io

from cetsptw_core.check.replay.flight import DOWN_DEG, Node, ReplayedFlight, Unreadable, as_number
from cetsptw_core.check.replay.read_dji import ACTION_S

_STAY, _PHOTO = 0, 1
_ACTION_S = {
    -1: 0.0,
    _PHOTO: ACTION_S["takePhoto"],
    2: 0.0,
    3: 0.0,
    4: ACTION_S["rotateYaw"],
    5: ACTION_S["gimbalRotate"],
}
_ACTIONS, _INTERPOLATED = 15, 2
_LONGEST_STAY_MS = 32_000
_SHORTEST_LEG_M, _LONGEST_LEG_M = 0.6, 1_999.0
_LOWEST_M, _HIGHEST_M = -200, 500
_TOP_SPEED_MS = 15.0
_LEAST_CURVE_M = 0.2  # Mission Hub writes this for no curve
_FOOT_M = 0.3048


def read(text: str, flight: ReplayedFlight) -> None:
    try:
        header, *rows = csv.reader(io.StringIO(text, newline=""))
    except csv.Error as error:
        raise Unreadable(f"its CSV is damaged ({error})") from error
    names = [name.strip().lower() for name in header]
    speed_ms, nodes = flight.mission.speed_ms, []
    for line, fields in enumerate(rows, 2):
        if not any(field.strip() for field in fields):
            continue
        if len(fields) != len(names):
            raise Unreadable(f"line {line} has {len(fields)} fields, and the header {len(names)}")
        row = _Row(dict(zip(names, fields, strict=True)), f"line {line}")
        nodes.append(_waypoint(row, speed_ms, flight))
        flight.looks_down = row["gimbalmode"] == _INTERPOLATED and row["gimbalpitchangle"] <= DOWN_DEG
        every_m = row["photo_distinterval"] if "photo_distinterval" in names else -1
        if not flight.trigger or flight.trigger.every_m != every_m:
            flight.photograph_every(every_m)
        speed_ms = min(row["speed(m/s)"], _TOP_SPEED_MS)
        if not speed_ms:
            speed_ms = flight.mission.speed_ms
            flight.warnings.append(f"A speed of 0 means Litchi's cruising speed, taken as {speed_ms:g} m/s.")
    curved = [node for node in nodes[1:-1] if node.radius_m]
    if curved and any(node.hold_s for node in nodes):
        flight.warnings.append(
            "The file has curves. With Curved Turns set, Litchi skips every stay and photo."
        )
        curved = []
    for node in curved:
        node.through = True
    path = "curved turns" if curved else "straight lines"
    flight.warnings.append(f"Litchi is assumed to be set to fly {path} and to land at the end.")
    if nodes:
        flight.require_spacing(nodes, _SHORTEST_LEG_M, _LONGEST_LEG_M)
        flight.land()


class _Row:
    def __init__(self, fields: dict[str, str], where: str) -> None:
        self._fields, self.where = fields, where

    def __getitem__(self, name: str) -> float:
        if (in_feet := name.replace("(m)", "(ft)")) != name and in_feet in self._fields:
            return self[in_feet] * _FOOT_M
        return as_number(self._fields.get(name), f"{name} on {self.where}")


def _waypoint(row: _Row, speed_ms: float, flight: ReplayedFlight) -> Node:
    lon, lat, alt_m = row["longitude"], row["latitude"], row["altitude(m)"]
    if not _LOWEST_M <= alt_m <= _HIGHEST_M:
        flight.faults.append(f"will not load: the height on {row.where} is outside Litchi's limits")
    if row["altitudemode"]:
        alt_m += flight.ground_under(lon, lat)
    node = flight.go(lon, lat, alt_m, speed_ms, row.where)
    if row["curvesize(m)"] > _LEAST_CURVE_M:
        node.radius_m = row["curvesize(m)"]
    for index in range(1, _ACTIONS + 1):
        kind, value = int(row[f"actiontype{index}"]), row[f"actionparam{index}"]
        if kind == _STAY:
            if not 0 <= value <= _LONGEST_STAY_MS:
                flight.faults.append(f"will not load: a stay on {row.where} is outside 0 to 32 s")
            node.hold_s += max(value, 0.0) / 1000
            continue
        if kind not in _ACTION_S:
            raise Unreadable(f"{row.where} has action {kind}, whose effect is not modelled")
        if kind == _PHOTO:
            node.photos_s.append(node.hold_s)
        node.hold_s += _ACTION_S[kind]
    return node
