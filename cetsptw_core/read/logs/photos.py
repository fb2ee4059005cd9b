"""Where and when geotagged photos were taken."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from cetsptw_core.errors import InputError
from cetsptw_core.model.log import LAT, LON, TIME, Log, rows
from cetsptw_core.read.text import listed

PHOTO_SUFFIXES = (".jpg", ".jpeg", ".tif", ".tiff", ".dng", ".heic", ".png", ".arw", ".nef", ".cr2")
_XMP_BYTES = 262_144


def photo_log(name: str, files: Sequence[Path], zone: tzinfo | None) -> Log:
    files = [f for f in files if f.suffix.lower() in PHOTO_SUFFIXES and f.is_file() and f.name[0] != "."]
    read = {file: _photo(file, zone) for file in files}
    found = rows([photo[0] for photo in read.values() if photo])
    if not len(found):
        fault = f"none of its {len(files):,} photos has a position" if files else "it holds no photos"
        raise InputError(f"{name} cannot be reviewed: {fault}. Give the camera's own files, or a flight log.")
    notes = []
    if unplaced := [file.name for file, photo in read.items() if not photo]:
        notes.append(f"{name}: no position can be read from {listed(unplaced, 5)}.")
    has_clock = bool(np.isfinite(found[:, TIME]).all())
    if not has_clock:
        found[:, TIME] = np.arange(len(found))
    elif any(photo and photo[1] for photo in read.values()):
        notes.append(f"{name}: the photos name no time zone, so the camera's clock is taken to be in {zone}.")
    # A raw or thermal twin of a photo is no second photo.
    found = found[np.unique(found[:, [TIME, LON, LAT]].round(6), axis=0, return_index=True)[1]]
    return Log(name=name, has_clock=has_clock, photos=found, notes=tuple(notes))


def _photo(file: Path, zone: tzinfo | None) -> tuple[list[float], bool] | None:
    """Its row, and whether its zone is a guess."""
    import exifread

    logging.getLogger("exifread").setLevel(logging.CRITICAL)
    try:
        with file.open("rb") as stream:
            xmp = stream.read(_XMP_BYTES)
            stream.seek(0)
            tags = exifread.process_file(stream, details=False, extract_thumbnail=False)
        lon, lat = (
            _sixtieths(tags[f"GPS GPS{axis}"]) * (-1 if str(tags.get(f"GPS GPS{axis}Ref"))[:1] in "SW" else 1)
            for axis in ("Longitude", "Latitude")
        )
    except Exception:  # exifread has no error class of its own for damage
        return None
    if not (abs(lon) <= 180 and abs(lat) <= 90 and (lon or lat)):
        return None
    time, is_guessed = _time(tags, zone)
    return [time, lon, lat, _dji(xmp, b"RelativeAltitude"), _dji(xmp, b"GimbalYawDegree")], is_guessed


def _sixtieths(tag: Any) -> float:
    return float(sum(float(part) / 60**place for place, part in enumerate(tag.values)))


def _time(tags: dict[str, Any], zone: tzinfo | None) -> tuple[float, bool]:
    taken = str(tags.get("EXIF DateTimeOriginal") or tags.get("Image DateTime"))
    with suppress(KeyError, ValueError, TypeError, ArithmeticError):
        day = datetime.strptime(str(tags["GPS GPSDate"]), "%Y:%m:%d").replace(tzinfo=UTC)
        return (day + timedelta(hours=_sixtieths(tags["GPS GPSTimeStamp"]))).timestamp(), False
    with suppress(KeyError, ValueError):
        return datetime.strptime(
            f"{taken}{tags['EXIF OffsetTimeOriginal']}", "%Y:%m:%d %H:%M:%S%z"
        ).timestamp(), False
    with suppress(ValueError, OverflowError):
        return datetime.strptime(taken, "%Y:%m:%d %H:%M:%S").replace(tzinfo=zone).timestamp(), True
    return nan, False


def _dji(xmp: bytes, name: bytes) -> float:
    """EXIF's own altitude is not used: makers count it from the sea, the ellipsoid or the air pressure."""
    found = re.search(rb"drone-dji:" + name + rb"""(?:=["']|>)\s*([-+]?\d+\.?\d*)""", xmp)
    return float(found[1]) if found else nan
