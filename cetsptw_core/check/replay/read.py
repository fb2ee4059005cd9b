"""Tells a mission file's format from its content, since pilots rename files."""

import codecs

from cetsptw_core.check.replay import read_dji, read_litchi, read_mavlink
from cetsptw_core.check.replay.flight import ReplayedFlight, Unreadable
from cetsptw_core.errors import InputError
from cetsptw_core.model import Mission

LARGEST_FILE = 32 * 2**20


def read_flight(content: bytes, name: str, mission: Mission) -> ReplayedFlight:
    flight = ReplayedFlight(mission)
    try:
        _read(content, flight)
        if len(flight.nodes) < 3:
            raise Unreadable("it has no waypoints")
    except Unreadable as error:
        raise InputError(f"Cannot replay {name}: {error}. Correct that, or export the file again.") from error
    return flight


def _read(content: bytes, flight: ReplayedFlight) -> None:
    if len(content) > LARGEST_FILE:
        raise Unreadable(f"it is over {LARGEST_FILE // 2**20} MB, far more than any mission")
    if content.startswith(b"PK"):
        read_dji.read(content, flight)
        return
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace").lstrip()
    if text.startswith("{"):
        read_mavlink.read_plan(text, flight)
    elif text.startswith("QGC WPL"):
        read_mavlink.read_waypoints(text, flight)
    elif "latitude" in text[:20].lower():
        read_litchi.read(text, flight)
    else:
        raise Unreadable(
            "it is not a .plan, .waypoints, DJI .kmz or Litchi .csv, which are the flyable formats"
        )
