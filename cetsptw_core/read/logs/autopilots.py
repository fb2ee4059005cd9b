"""The autopilots' logs, each read as far as it goes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from cetsptw_core.model.log import HEADING, HEIGHT, LAT, LON, TIME, Log, rows

_SINCE_S = 1.3e9  # a clock before 2011 was never set
_GPS_EPOCH_S, _WEEK_S = 315_964_800 - 18, 604_800  # with the leap seconds since
_MAVLINK_ARMED, _PX4_ARMED, _NO_AUTOPILOT = 128, 2, 8
_DATAFLASH_ARMING = {10: True, 11: False}  # by event
_REBOOT_S = 5.0


@dataclass
class _Boot:
    """One power-up. Its times are seconds since then."""

    fixes: list[Any] = field(default_factory=list)
    photos: list[float] = field(default_factory=list)
    battery: list[Any] = field(default_factory=list)
    armed: list[Any] = field(default_factory=list)  # time, and whether it is from then on
    clocks: list[float] = field(default_factory=list)  # when it was, by the satellites
    stamps: list[float] = field(default_factory=list)  # and by the ground station

    def log(self, name: str) -> Log:
        began = [each for each in self.clocks if each > _SINCE_S] or [s for s in self.stamps if s > _SINCE_S]
        fixes, battery, armed = rows(self.fixes), rows(self.battery, 2), rows(self.armed, 2)
        fixes = fixes[np.argsort(fixes[:, TIME], kind="stable")]
        if len(armed):  # many logs begin only after arming
            fixes = fixes[np.append(1, armed[:, 1])[np.searchsorted(armed[:, 0], fixes[:, TIME])] > 0]
        times = np.unique(self.photos if len(fixes) else [])
        photos = np.full((len(times), 5), nan)
        photos[:, TIME] = times
        for column in (LON, LAT, HEIGHT, HEADING) if len(times) else ():
            values = np.unwrap(fixes[:, column], period=360) if column in (LON, HEADING) else fixes[:, column]
            photos[:, column] = np.interp(times, fixes[:, TIME], values, left=nan, right=nan)
        photos[:, LON] = (photos[:, LON] + 180) % 360 - 180
        for table in (fixes, photos, battery):
            table[:, TIME] += np.median(began) if began else 0.0
        charged = battery[(battery[:, 1] >= 0) & (battery[:, 1] <= 100)]
        return Log(name=name, has_clock=bool(began), fixes=fixes, photos=photos, battery=charged)


def telemetry(file: Path) -> list[Log]:
    """A ground station's .tlog."""
    boots: dict[int, list[_Boot]] = defaultdict(lambda: [_Boot()])
    clocks: dict[int, tuple[float, float]] = {}  # by aircraft, its last time and the station's then
    shots: dict[int, str] = {}  # the first kind of message that reports them, since several may
    for stamp, message in _packets(file.read_bytes()):
        aircraft, kind = message.get_srcSystem(), message.get_type()
        if kind in ("GLOBAL_POSITION_INT", "SYSTEM_TIME") and message.get_srcComponent() <= 1:
            if message.time_boot_ms / 1e3 < clocks.get(aircraft, (0, 0))[0] - _REBOOT_S:
                boots[aircraft].append(_Boot())
            clocks[aircraft] = message.time_boot_ms / 1e3, stamp
        if aircraft not in clocks:
            continue
        boot, (now, then) = boots[aircraft][-1], clocks[aircraft]
        now += min(max(stamp - then, 0.0), 1.0)
        if kind == "GLOBAL_POSITION_INT" and message.get_srcComponent() <= 1:
            heading = nan if message.hdg > 36_000 else message.hdg / 100
            boot.fixes.append(
                (now, message.lon / 1e7, message.lat / 1e7, message.relative_alt / 1e3, heading)
            )
            boot.stamps.append(stamp - now)
        elif kind == "SYSTEM_TIME" and message.get_srcComponent() <= 1:
            boot.clocks.append(message.time_unix_usec / 1e6 - now)
        elif kind == "SYS_STATUS":
            boot.battery.append((now, message.battery_remaining))
        elif kind == "HEARTBEAT" and message.autopilot != _NO_AUTOPILOT:
            boot.armed += [(-np.inf, False)] * (not boot.armed and not message.base_mode & _MAVLINK_ARMED)
            boot.armed.append((now, bool(message.base_mode & _MAVLINK_ARMED)))
        elif kind.startswith("CAMERA") and shots.setdefault(aircraft, kind) == kind:
            boot.photos += [now] * (getattr(message, "capture_result", 1) != 0)
    return [boot.log(file.name) for each in boots.values() for boot in each]


def _packets(data: bytes) -> Iterator[tuple[float, Any]]:
    """pymavlink's own opener is not used: it takes some file names for ports, or for programs to run."""
    from pymavlink.dialects.v20 import ardupilotmega as dialect

    names = "HEARTBEAT SYS_STATUS SYSTEM_TIME GLOBAL_POSITION_INT CAMERA_FEEDBACK CAMERA_TRIGGER"
    wanted = {
        getattr(dialect, f"MAVLINK_MSG_ID_{name}") for name in (*names.split(), "CAMERA_IMAGE_CAPTURED")
    }
    link, at = dialect.MAVLink(None), 0
    while at + 18 <= len(data):
        stamp, head = int.from_bytes(data[at : at + 8]) / 1e6, data[at + 8 : at + 18]
        if head[0] not in (0xFD, 0xFE) or data[at]:  # damage: look for the next packet
            at += 1
            continue
        is_second = head[0] == 0xFD
        size = head[1] + (12 + 13 * (head[2] & 1) if is_second else 8)
        if (int.from_bytes(head[7:10], "little") if is_second else head[5]) in wanted:
            with suppress(dialect.MAVError):
                yield stamp, link.decode(bytearray(data[at + 8 : at + 8 + size]))
        at += 8 + size


def dataflash(file: Path) -> list[Log]:
    """ArduPilot's .BIN."""
    from pymavlink.DFReader import DFReader_binary

    boot, heading, kinds = _Boot(), nan, ["POS", "ATT", "GPS", "CAM", "TRIG", "BAT", "EV"]
    shots: dict[str, list[float]] = {"CAM": [], "TRIG": []}
    reader = DFReader_binary(str(file))
    try:
        while message := reader.recv_match(type=kinds):
            kind, now = message.get_type(), message.TimeUS / 1e6
            if kind == "POS":
                boot.fixes.append((now, message.Lng, message.Lat, message.RelHomeAlt, heading))
            elif kind == "ATT":
                heading = message.Yaw
            elif kind == "GPS" and message.Status >= 3 and message.GWk:
                boot.clocks.append(_GPS_EPOCH_S + message.GWk * _WEEK_S + message.GMS / 1e3 - now)
            elif kind in shots:
                shots[kind].append(now)
            elif kind == "BAT" and not getattr(message, "Inst", getattr(message, "Instance", 0)):
                boot.battery.append((now, getattr(message, "RemPct", nan)))
            elif kind == "EV" and message.Id in _DATAFLASH_ARMING:
                boot.armed += [(-np.inf, not _DATAFLASH_ARMING[message.Id])] * (not boot.armed)
                boot.armed.append((now, _DATAFLASH_ARMING[message.Id]))
    except Exception:  # what was read before the damage stands
        if not boot.fixes:
            raise
    finally:
        reader.close()
    # With a hot shoe, TRIG is the command and CAM the photo.
    boot.photos = shots["CAM"] or shots["TRIG"]
    return [boot.log(file.name)]


def ulog(file: Path) -> list[Log]:
    """PX4's .ulg."""
    from pyulog import ULog

    wanted = (
        "vehicle_global_position vehicle_local_position home_position vehicle_status vehicle_gps_position "
        "sensor_gps camera_capture camera_trigger battery_status"
    )
    with file.open("rb") as stream:
        topics = {
            each.name: each.data for each in ULog(stream, wanted.split()).data_list if not each.multi_id
        }

    def table(topic: str, *names: str) -> np.ndarray:
        if not all(name in topics.get(topic, {}) for name in ("timestamp", *names)):
            return rows(width=1 + len(names))
        return np.column_stack([topics[topic]["timestamp"] / 1e6, *(topics[topic][name] for name in names)])

    fixes, armed = (
        table("vehicle_global_position", "lon", "lat", "alt"),
        table("vehicle_status", "arming_state"),
    )
    if not len(fixes):
        return []
    homes, headings = table("home_position", "alt"), table("vehicle_local_position", "heading")
    homes = homes if len(homes) else fixes[:1, [TIME, HEIGHT]]
    fixes[:, HEIGHT] -= homes[np.maximum(np.searchsorted(homes[:, 0], fixes[:, TIME]) - 1, 0), 1]
    heading = np.interp(fixes[:, TIME], headings[:, 0], np.unwrap(headings[:, 1])) if len(headings) else nan
    clocks = np.vstack([table(topic, "time_utc_usec") for topic in ("vehicle_gps_position", "sensor_gps")])
    photos = table("camera_capture") if "camera_capture" in topics else table("camera_trigger")
    boot = _Boot(
        fixes=list(np.column_stack([fixes, np.degrees(heading) + 0 * fixes[:, TIME]])),
        photos=list(photos[:, 0]),
        battery=list(table("battery_status", "remaining") * (1, 100)),
        armed=[(time, state == _PX4_ARMED) for time, state in armed],
        clocks=list(clocks[:, 1] / 1e6 - clocks[:, 0]),
    )
    return [boot.log(file.name)]
