"""The mission formats. Each app has a module or package that writes one sortie."""

from dataclasses import dataclass
from pathlib import Path

from cetsptw_core.errors import InputError
from cetsptw_core.model.aircraft import Aircraft


@dataclass(frozen=True)
class Format:
    """A kind of file that a plan can be exported as."""

    name: str
    label: str
    extension: str
    flyable: bool = True


@dataclass(frozen=True)
class Written:
    """One sortie's file, and what the pilot should know about it."""

    content: bytes
    warnings: tuple[str, ...] = ()


FORMATS = {
    entry.name: entry
    for entry in (
        Format("qgc", "QGroundControl", ".plan"),
        Format("qgc-px4", "QGroundControl (PX4)", ".plan"),
        Format("qgc-ardupilot", "QGroundControl (ArduPilot)", ".plan"),
        Format("wpl", "Mission Planner (ArduPilot)", ".waypoints"),
        Format("dji", "DJI Pilot 2", ".kmz"),
        Format("dji-fly", "DJI Fly", ".kmz"),
        Format("litchi", "Litchi", ".csv"),
        Format("kml", "KML, for viewing", ".kml", flyable=False),
        Format("gpx", "GPX, for viewing", ".gpx", flyable=False),
        Format("html", "Flight brief", ".html", flyable=False),
    )
}


def choose_format(path: Path, name: str | None, aircraft: Aircraft) -> Format:
    """The format named, or else that of the extension, settled for the aircraft's firmware."""
    if not path.name:
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if name is None:
        name = next(
            (entry.name for entry in FORMATS.values() if entry.extension == path.suffix.lower()), None
        )
        if name is None:
            endings = ", ".join(dict.fromkeys(entry.extension for entry in FORMATS.values()))
            raise InputError(f"{path.name} names no mission format. End it in one of {endings}.")
        if name == "dji" and aircraft.firmware == "dji-fly":
            name = "dji-fly"
    if name not in FORMATS:
        raise InputError(f"There is no format called {name!r}. Choose one of {', '.join(FORMATS)}.")
    if name == "qgc":
        name = "qgc-ardupilot" if aircraft.firmware == "ardupilot" else "qgc-px4"
    return FORMATS[name]
