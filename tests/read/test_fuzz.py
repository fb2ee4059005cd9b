"""Damaged input gives a result or an InputError, and nothing else. CETSPTW_FUZZ_ROUNDS sets how long."""

import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress

import pytest

from cetsptw_core.errors import InputError
from cetsptw_core.model.settings import DECLARATIONS
from cetsptw_core.read.aircraft import read_aircraft
from cetsptw_core.read.instance import read_instance

ROUNDS = int(os.environ.get("CETSPTW_FUZZ_ROUNDS", "300"))
RING = [[24.9, 60.1], [24.95, 60.1], [24.95, 60.2], [24.9, 60.1]]
FEATURE = {"type": "Feature", "id": 1, "properties": {"name": "é", "range": 5, "due": "9:30", "ready": 60.5}}
GEOMETRIES = [{"type": "Polygon", "coordinates": [RING]}, {"type": "MultiPoint", "coordinates": RING}]
SAMPLES = {
    "a.csv": "Masts\nname;Lat;Lon;Range (ft);ready;due;service;priority\n"
    "é;60°10'12\"N;24,94;1 250,5;14 May 2027 9:30 pm;2027-05-15T10:00:00.5+02:00;1 min 5 s;high\n"
    "B;60.17;24 56 10 E;;23:30;00:30 Europe/Paris;00:01:30;2\nC;60;25;5 m;60;13/05/2027;;\n# end\n",
    "b.csv": 'WKT,name\n"POLYGON ((24 60, 25 60, 25 61, 24 60), '
    '(24.8 60.1, 24.9 60.1, 24.9 60.2, 24.8 60.1))",A\n'
    '"GEOMETRYCOLLECTION (POINT (25 60), LINESTRING (25 60, 25.1 60))",B\n',
    "a.geojson": json.dumps(
        {
            "crs": {"properties": {"name": "EPSG:4258"}},
            "features": [FEATURE | {"geometry": g} for g in GEOMETRIES],
        }
    ),
    "a.kml": '<?xml version="1.0" encoding="UTF-8"?><kml><Folder><name>targets</name>'
    "<Placemark><name>A</name>"
    '<Data name="range"><value>5</value></Data><MultiGeometry>'
    "<Point><coordinates>25,60,0</coordinates></Point>"
    "<Polygon><outerBoundaryIs><LinearRing><coordinates>24,60 25,60 25,61 24,60</coordinates></LinearRing>"
    "</outerBoundaryIs></Polygon></MultiGeometry></Placemark></Folder></kml>",
    "a.gpx": '<gpx><trk><name>A</name><trkseg><trkpt lat="60" lon="25"/>'
    '<trkpt lat="60.1" lon="25"/></trkseg></trk></gpx>',
    "a.toml": 'base = "px4"\nname = "A"\nspeed_ms = 8.5\nmax_waypoints = 99\ndji_model = "M30"\n',
    "a.cetsp": "50 55 0 10 12\n5 65 0 8 12\n//Depot is 100, 90, 0\n",
    "b.cetsp": "id,x,y,radius,ready,due,service\n1,16,23,9,0,408,0\n2,22,4,2,62,68,1\n",
    "c.cetsp": "CUST NO\n1 16 23 2 0 0 408 0\n2 22 4 2 0 62 68 1\n999 0 0 0 0 0 0 0\n",
}
PIECES = [
    *"\"',;:.-+/\\()[]{}<>&#=eTZ°²٣ \t\r\n\0\ufeff",
    *("", "0", "24", "90", "-180", "360", "9999", "1e308", "1e999", "9" * 400, "NaN"),
    *("null", "true", "[]", "{}"),
    *("EMPTY", "pm", "min", "UTC", "+14:00", "0001-01-01", "9999-12-31 24:00", "\\ud800", "\\u0000", '""'),
]  # fmt: skip


def damaged(text, chance):
    tokens = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(chance.choice((1, 1, 2, 4))):
        at = chance.randrange(len(tokens) + 1)
        tokens[at : at + chance.choice((0, 1, 1, 1, 3))] = [
            chance.choice(chance.choice((PIECES, tokens or [""])))
        ]
    return "".join(tokens)


def scrambled(data, chance):
    data = bytearray(data)
    data[chance.randrange(len(data))] = chance.randrange(256)
    return bytes(data)


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(read, tmp_path, name):
    path, chance = tmp_path / name, random.Random(name)
    reader = {".toml": read_aircraft, ".cetsp": read_instance}.get(path.suffix, read)
    path.write_bytes(SAMPLES[name].encode())
    assert reader(path)
    for round in range(ROUNDS):
        data = damaged(SAMPLES[name], chance).encode()
        path.write_bytes(data if round % 10 else scrambled(data, chance))
        with suppress(InputError):
            assert reader(path)


def test_damaged_archives(read_text):
    data, chance = io.BytesIO(), random.Random(0)
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(zipfile.ZipInfo("site/doc.kml"), SAMPLES["a.kml"], zipfile.ZIP_DEFLATED)
    assert read_text(data.getvalue(), "a.kmz")
    for _ in range(ROUNDS):
        with suppress(InputError):
            assert read_text(scrambled(data.getvalue(), chance), "a.kmz")


def test_damaged_options(read_text):
    chance = random.Random(0)
    samples = {"home": "60°10'N, 24.94", "wind": "5 kt,270", "land_by": "11:30 pm", "timezone": "UTC+3"}
    samples |= {
        "start": "4 May 2027 09:00+03:00",
        "crs": "EPSG:4326",
        "encoding": "utf-8",
        "layer": "targets",
    }
    for _ in range(ROUNDS * 2):
        name = chance.choice(chance.choice((list(samples), list(DECLARATIONS))))
        with suppress(InputError):
            assert read_text(
                "lat,lon,due\n60.17,24.94,9:30", **{name: damaged(samples.get(name, "12.5"), chance)}
            )
