"""Flight logs, tracks and photos, each known by its content."""

import os
import re
from collections.abc import Iterable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from datetime import tzinfo
from io import StringIO
from pathlib import Path

import numpy as np

from cetsptw_core.errors import InputError
from cetsptw_core.model.log import LAT, LON, TIME, Log, Rows
from cetsptw_core.read.logs.photos import PHOTO_SUFFIXES, photo_log
from cetsptw_core.read.text import decode, is_remote, local_file, read_bytes

_SUPPORTED = "a .tlog, .BIN or .ulg log, a GPX or CSV track, or a folder of geotagged photos"


def read_logs(paths: Iterable[str | os.PathLike[str]], zone: tzinfo | None) -> list[Log]:
    """`zone` is that of times that name none. A telemetry log gives one for each aircraft and power-up."""
    logs, photos = [], []
    for given in paths:
        if not is_remote(os.fspath(given)) and (folder := Path(given).expanduser()).is_dir():
            logs.append(photo_log(folder.resolve().name, sorted(folder.rglob("*")), zone))
        elif (file := local_file(given, "log")).suffix.lower() in PHOTO_SUFFIXES:
            photos.append(file)
        else:
            found = [
                replace(log, fixes=_sound(log.fixes), photos=_sound(log.photos)) for log in _read(file, zone)
            ]
            if not (found := [log for log in found if len(log.fixes) > 1]):
                raise InputError(
                    f"{file.name} records no flight with a position. Give the log of the flight."
                )
            logs += found
    logs += [photo_log(f"{photos[0].name} and the other photos", photos, zone)] if photos else []
    if not logs:
        raise InputError(f"There is nothing to review. Give {_SUPPORTED}.")
    return logs


def _read(file: Path, zone: tzinfo | None) -> list[Log]:
    from cetsptw_core.read.logs import autopilots, tracks

    head = read_bytes(file, 4096)
    if head.startswith(b"ULog"):
        reader = autopilots.ulog
    elif head.startswith(b"\xa3\x95"):
        reader = autopilots.dataflash
    elif file.suffix.lower() == ".tlog" or (head[:1] == b"\0" and head[8:9] in (b"\xfd", b"\xfe")):
        reader = autopilots.telemetry
    elif file.suffix.lower() in (".bin", ".ulg", ".dat") or re.search(rb"\0\0\0", head) or not head:
        raise InputError(f"{file.name} is damaged, or in a format that is not read. Give {_SUPPORTED}.")
    else:
        text = decode(read_bytes(file), file.name)[0]
        return [(tracks.gpx_log if text.lstrip().startswith("<") else tracks.csv_log)(text, file.name, zone)]
    try:
        # The libraries print what they skip.
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            return reader(file)
    except Exception as error:  # they have no error class of their own for damage
        raise InputError(f"{file.name} is damaged ({error}). Copy it from the aircraft again.") from None


def _sound(found: Rows) -> Rows:
    """In order of time. Before it has a fix, a receiver reports latitude and longitude 0."""
    on_earth = (np.abs(found[:, [LON, LAT]]) <= (180, 90)).all(axis=1) & found[:, [LON, LAT]].any(axis=1)
    found = found[on_earth & np.isfinite(found[:, TIME])]
    return found[np.unique(found[:, TIME], return_index=True)[1]]
