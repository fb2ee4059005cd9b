"""Input that is too large, or that points elsewhere, is refused."""

import json
import sqlite3
import subprocess
import sys
import zipfile

import geopandas as gpd
import pytest
from shapely import Point, box

from cetsptw_core.errors import InputError
from cetsptw_core.read import limits

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
from cetsptw_core.errors import InputError
from cetsptw_core.read import read_mission
for path in sys.argv[1:]:
    try:
        print(len(read_mission(path, home="centre", range=10).targets))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set the Linux way")
def test_oversized_files_are_refused_within_a_cap_on_memory_and_processor(tmp_path):
    ring = [[25 + n * 1e-7, 60 + n % 2 * 1e-3] for n in range(limits.MAX_VERTICES + 1)]
    texts = {
        "rows.csv": "lat,lon\n" + "60,25\n" * (limits.MAX_TARGETS + 1),
        "columns.csv": "lat,lon" + ",a" * limits.MAX_COLUMNS + "\n60,25\n",
        "points.geojson": json.dumps(
            {"type": "MultiPoint", "coordinates": [[25, 60]] * (limits.MAX_TARGETS + 1)}
        ),
        "multipoints.csv": "wkt\n"
        + f'"MULTIPOINT ({"25 60," * 999}25 60)"\n' * (limits.MAX_TARGETS // 1000 + 1),
        "vertices.geojson": json.dumps({"type": "LineString", "coordinates": ring}),
        "values.geojson": "[" + "{}," * (2 * limits.MAX_CELLS),
        "elements.kml": "<kml>" + "<a/>" * limits.MAX_CELLS + "</kml>",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    with (tmp_path / "long.csv").open("wb") as file:
        file.truncate(limits.MAX_TEXT_BYTES + 1)
    archive = zipfile.ZipFile(tmp_path / "packed.kmz", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("doc.kml", "w") as member:
        for _ in range(limits.MAX_UNPACKED_BYTES // 10**6 + 1):
            member.write(bytes(10**6))
    paths = list(tmp_path.iterdir())
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, check=True)
    for path, line in zip(paths, run.stdout.splitlines(), strict=True):
        assert line.startswith(path.name)
        assert "the limit of" in line


def test_the_limit_on_zone_vertices_counts_all_files(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 9)
    zones = [gpd.GeoDataFrame(geometry=[box(n, 0, n + 1, 1)], crs=4326) for n in (1, 2)]
    assert read_text("lat,lon\n60.17,24.94", no_fly=zones[0]).zones
    with pytest.raises(InputError, match="zones and obstacles are past the limit of 9 vertices"):
        read_text("lat,lon\n60.17,24.94", no_fly=zones)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "a.vrt",
            "<OGRVRTDataSource><SrcDataSource>OTHER</SrcDataSource></OGRVRTDataSource>",
            "not followed",
        ),
        ("a.gpkg", "<OGRVRTDataSource>OTHER</OGRVRTDataSource>", "in another format"),
        ("a.kml", "<kml><NetworkLink><Link><href>OTHER</href></Link></NetworkLink></kml>", "network link"),
        ("a.gpx", '<!DOCTYPE gpx [<!ENTITY e SYSTEM "OTHER">]><gpx>&e;</gpx>', "entities"),
        (
            "a.json",
            '{"type":"Point","coordinates":[1,1],"crs":{"type":"link","properties":{"href":"OTHER"}}}',
            "no CRS",
        ),
    ],
)
def test_files_that_point_at_other_files_are_refused(read_text, tmp_path, name, text, message):
    (other := tmp_path / "other.csv").write_text("lat,lon\n60.17,24.94\n")
    with pytest.raises(InputError, match=message):
        read_text(text.replace("OTHER", other.as_posix()), name)


@pytest.mark.parametrize(
    "inside",
    [
        "<SourceFilename>other.tif</SourceFilename>",
        "<SourceFilename relativeToVRT='1'>/vsimem/other.tif</SourceFilename>",
        "<SourceFilename relativeToVRT='1'>ground.tif</SourceFilename>",
        "<VRTRasterBand subClass='VRTDerivedRasterBand'/>",
    ],
)
def test_terrain_that_is_no_mosaic_of_local_rasters_is_refused(read_text, tmp_path, inside):
    (path := tmp_path / "ground.tif").write_text(f"<VRTDataset>{inside}</VRTDataset>")
    with pytest.raises(InputError, match="points at other rasters"):
        read_text("lat,lon\n60.17,24.94", dem=path)


def test_a_geopackage_with_a_linked_table_is_refused(read, save):
    path = save({"targets": gpd.GeoDataFrame(geometry=[Point(24.94, 60.18)], crs=4326)})
    database = sqlite3.connect(path)
    database.executescript(
        "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'home', 'home', 0,"
        "'CREATE VIRTUAL TABLE home USING VirtualOGR(''other.csv'')')"
    )
    database.close()
    with pytest.raises(InputError, match="'home' is a link"):
        read(path)


@pytest.mark.parametrize("path", ["/vsimem/targets.gpkg", "/vsizip/site.zip/a.shp", "zip://site.zip"])
def test_virtual_paths_are_refused(read, path):
    with pytest.raises(InputError, match="not on this computer"):
        read(path)
