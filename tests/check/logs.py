"""Logs, tracks and photos of a plan that is flown exactly, in each format that a review reads."""

import struct
from datetime import UTC, datetime

import numpy as np
from PIL import ExifTags, Image
from pymavlink.dialects.v20 import ardupilotmega

from cetsptw_core.check.motion import Motion

BOOT_S = 50


def flown(plan, share=1.0, late_s=0.0, slower=1.0, sortie=0):
    """Fixes as rows of (seconds since 1970, lon, lat, height), and the photos among them."""
    mission, sortie = plan.mission, plan.sorties[sortie]
    seconds = np.arange(0, sortie.duration_s * share, 0.5)
    track = Motion(mission, sortie).at(mission.seconds_at(sortie.launch) + seconds)
    began = sortie.launch.timestamp()
    fixes = np.column_stack([began + late_s + seconds * slower, track.lon, track.lat, track.alt_rel_m])
    photos = [
        (began + late_s + taken_s * slower, photo.lon, photo.lat, photo.alt_rel_m)
        for photo in sortie.photos
        if (taken_s := photo.time.timestamp() - began) <= seconds[-1]
    ]
    return fixes, photos


def gpx(path, fixes, _=()):
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><ele>{412 + height}</ele>'
        f"<time>{datetime.fromtimestamp(time, UTC).isoformat()}</time></trkpt>"
        for time, lon, lat, height in fixes
    )
    path.write_text(
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    )
    return path


def csv(path, fixes, photos=()):
    """As Airdata exports a DJI flight."""
    shots = {int(np.searchsorted(fixes[:, 0], photo[0])) for photo in photos}
    rows = (
        f"{(time - fixes[0, 0]) * 1000:.0f},{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S},"
        f"{lat},{lon},{height / 0.3048},{int(k in shots)},{100 - (time - fixes[0, 0]) / 9:.0f}"
        for k, (time, lon, lat, height) in enumerate(fixes)
    )
    head = "time(millisecond),datetime(utc),latitude,longitude,height_above_takeoff(feet),"
    head += "isPhoto,battery_percent"
    path.write_text("\n".join([head, *rows]))
    return path


def tlog(path, fixes, photos=()):
    link = ardupilotmega.MAVLink(None, 1, 1)
    boot = fixes[0, 0] - BOOT_S
    messages = [
        (
            t,
            link.global_position_int_encode(
                int((t - boot) * 1e3), *np.int64([y * 1e7, x * 1e7, 0, h * 1e3]), 0, 0, 0, 65535
            ),
        )
        for t, x, y, h in fixes
    ]
    messages += [(photo[0], link.camera_trigger_encode(0, k)) for k, photo in enumerate(photos)]
    messages.sort(key=lambda each: each[0])
    path.write_bytes(
        b"".join(struct.pack(">Q", int(t * 1e6)) + message.pack(link) for t, message in messages)
    )
    return path


def ulg(path, fixes, photos=()):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    boot = fixes[0, 0] - BOOT_S
    topics = {
        "vehicle_global_position": ("double lon;double lat;float alt;", "ddf", np.add(fixes, (0, 0, 0, 412))),
        "sensor_gps": ("uint64_t time_utc_usec;", "Q", [(t, int(t * 1e6)) for t in fixes[:5, 0]]),
        "camera_trigger": ("uint32_t seq;", "I", [(photo[0], k) for k, photo in enumerate(photos)]),
    }
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts += [message("F", f"{name}:uint64_t timestamp;{each[0]}".encode()) for name, each in topics.items()]
    parts += [message("A", struct.pack("<BH", 0, k) + name.encode()) for k, name in enumerate(topics)]
    data = [
        (row[0], message("D", struct.pack(f"<HQ{layout}", k, int((row[0] - boot) * 1e6), *row[1:])))
        for k, (_, layout, rows) in enumerate(topics.values())
        for row in rows
    ]
    path.write_bytes(b"".join([*parts, *(packed for _, packed in sorted(data))]))
    return path


def folder(path, _, photos):
    """As a DJI camera tags them: local time with no zone, and the height in XMP."""
    path.mkdir()
    for number, (time, lon, lat, height) in enumerate(photos):
        tags = Image.Exif()
        taken = datetime.fromtimestamp(time + 7200, UTC)
        tags.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = f"{taken:%Y:%m:%d %H:%M:%S}"
        places = [
            (abs(each) // 1, abs(each) * 60 % 60 // 1, round(abs(each) * 3600 % 60, 4)) for each in (lat, lon)
        ]
        tags.get_ifd(ExifTags.IFD.GPSInfo).update(
            {1: "NS"[lat < 0], 2: places[0], 3: "EW"[lon < 0], 4: places[1]}
        )
        xmp = f'<rdf:Description drone-dji:RelativeAltitude="{height:+.2f}"/>'.encode()
        Image.new("RGB", (8, 6)).save(path / f"DJI_{number:04}.JPG", exif=tags, xmp=xmp)
    return path


WRITERS = {"flight.gpx": gpx, "flight.csv": csv, "flight.tlog": tlog, "flight.ulg": ulg, "DCIM": folder}
