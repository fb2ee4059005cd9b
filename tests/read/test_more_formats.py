"""GIS and CAD formats, lists with no header, grids, and other planners' missions."""

import json
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import geopandas
import pandas
import pyogrio
import pytest
import shapely

from cetsptw_core import InputError, export, plan, read_mission
from tests.missions.scenarios import mission, target

OPTIONS = {"home": "47,11", "range": 20, "start": "2027-05-04T09:00+02:00"}
PLACES = [(11.001, 47.002), (11.003, 47.001)]
FRAME = geopandas.GeoDataFrame(
    {"name": ["Süd", "B"], "radius": [30, 40]}, geometry=shapely.points(PLACES), crs=4326
)


def places(read):
    return [pytest.approx(each.geometry.coords[0], abs=2e-5) for each in read.targets]


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("crs", [4326, 32632])
@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("t.gml", "GML", {}),
        ("t.gml", "GML", {"dataset_options": {"FORMAT": "GML2"}}),
        ("t.gdb", "OpenFileGDB", {}),
        ("t.tab", "MapInfo File", {"layer_options": {"ENCODING": "CP1252"}}),
        ("t.mif", "MapInfo File", {"layer_options": {"ENCODING": "CP1252"}}),
    ],
)
def test_gis_formats(tmp_path, name, driver, options, crs, zipped):
    (folder := tmp_path / "data").mkdir()
    pyogrio.write_dataframe(
        FRAME.to_crs(crs).astype({"radius": "int32"}), folder / name, driver=driver, **options
    )
    before = sorted(folder.rglob("*"))
    read = read_mission(
        shutil.make_archive(tmp_path / "t", "zip", folder) if zipped else folder / name, **OPTIONS
    )
    assert places(read) == PLACES
    assert [(each.name, each.range_m) for each in read.targets] == [("Süd", 30), ("B", 40)]
    assert sorted(folder.rglob("*")) == before


def test_a_drawing_needs_a_crs_and_its_texts_name_its_shapes(tmp_path):
    ring = shapely.box(652_100, 5_207_400, 652_300, 5_207_600).exterior
    drawn = geopandas.GeoDataFrame(
        {"Layer": ["Parcels", "Wells"]}, geometry=[ring, shapely.Point(652_500, 5_207_500)]
    )
    with pytest.warns(UserWarning, match="crs"):
        pyogrio.write_dataframe(drawn, tmp_path / "t.dxf", driver="DXF")
    head, entities, rest = (tmp_path / "t.dxf").read_text().partition("ENTITIES\n")
    text = "  0\nTEXT\n  8\nNotes\n 10\n652200\n 20\n5207500\n 40\n2\n  1\nLot 7\n"
    (tmp_path / "t.dxf").write_text(head + entities + text + rest)
    with pytest.raises(InputError, match="'Parcels', 'Wells', 'all folders'"):
        read_mission(tmp_path / "t.dxf", **OPTIONS)
    with pytest.raises(InputError, match="has no CRS"):
        read_mission(tmp_path / "t.dxf", layer="Parcels", **OPTIONS)
    (lot,) = read_mission(tmp_path / "t.dxf", layer="Parcels", crs="EPSG:32632", **OPTIONS).targets
    assert (lot.name, lot.geometry.geom_type) == ("Lot 7", "Polygon")


def test_an_opendocument_sheet(tmp_path):
    def row(*cells):
        kinds = {str: '"string"><text:p>{0}</text:p>', float: '"float" office:value="{0}">'}
        kinds[bytes] = '"time" office:time-value="PT09H30M00S">'
        cells = (
            f"<table:table-cell office:value-type={kinds[type(c)].format(c)}</table:table-cell>"
            for c in cells
        )
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    pyogrio.write_dataframe(pandas.DataFrame({"a": [1]}), tmp_path / "blank.ods", driver="ODS")
    rows = (
        row("Survey")
        + row("name", "lat", "lon", "due")
        + row("A", 47.002, 11.001, b"")
        + row("B", 47.001, 11.003)
    )
    with zipfile.ZipFile(tmp_path / "blank.ods") as blank, zipfile.ZipFile(tmp_path / "t.ods", "w") as sheet:
        for name in blank.namelist():
            content = blank.read(name).decode()
            if name == "content.xml":
                content = (
                    content.partition("<table:table-row")[0]
                    + rows
                    + content.rpartition("</table:table-row>")[2]
                )
            sheet.writestr(name, content)
    read = read_mission(tmp_path / "t.ods", **OPTIONS)
    assert places(read) == PLACES and f"{read.targets[0].due:%H:%M}" == "09:30"


def test_no_link_in_these_formats_is_followed(tmp_path):
    asked = []

    class Note(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    pyogrio.write_dataframe(FRAME, tmp_path / "t.gml", driver="GML")
    gml = (tmp_path / "t.gml").read_text()
    with HTTPServer(("127.0.0.1", 0), Note) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/wfs?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=t"
        (tmp_path / "t.gml").write_text(gml.replace("t.xsd", address).replace("ogr:FeatureC", "FeatureC"))
        assert places(read_mission(tmp_path / "t.gml", **OPTIONS)) == PLACES
        link = (
            f"<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>{address}</SrcDataSource></OGRVRTLayer>"
        )
        for name, text in {
            "a.gml": f"{link}<!-- www.opengis.net/gml --></OGRVRTDataSource>",
            "a.dxf": f"{link}</OGRVRTDataSource>",
            "a.tab": '!table\n!version 300\nOpen Table "other" Hide\nCreate View a As Select b From other',
        }.items():
            (tmp_path / name).write_text(text)
            with pytest.raises(InputError, match="not followed"):
                read_mission(tmp_path / name, **OPTIONS)
        server.shutdown()
    assert not asked


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("47.002,11.001\n47.001,11.003", {}),
        ("# wells\n47.002 11.001 371\n47.001 11.003 372", {}),
        ("A;47,002;11,001\nB;47,001;11,003", {}),
        ("1\t47.002\t11.001\tnorth well\n2\t47.001\t11.003\tpump", {}),
        ("A,47°00'07.2\"N,11°00'03.6\"E\nB,47°00'03.6\"N,11°00'10.8\"E", {}),
        ("11.001E,47.002N\n11.003E,47.001N", {}),
        ("1,5207329.5,652119.4,371.4,GCP\n2,5207222.3,652274.3,372.0,GCP", {"crs": "EPSG:32632"}),
        ("A,32T,652119.4,5207329.5\nB,32T,652274.3,5207222.3", {}),
        ("name,zone,easting,northing\nA,32N,652119.4,5207329.5\nB,33 north,196148.5,5213032.7", {}),
        ("name,UTM\nA,32T 652119 5207330\nB,32T 652274mE 5207222mN", {}),
        ("name,MGRS\nA,32T PT 52119 07330\nB,32tpt5227407222", {}),
        ("32TPT5211907330\n32TPT5227407222", {}),
        ("name,Zone,x,y\nA,3,652119.4,5207329.5\nB,4,652274.3,5207222.3", {"crs": "EPSG:32632"}),
    ],
)
def test_lists_of_points(tmp_path, text, options):
    (tmp_path / "t.txt").write_text(text)
    assert places(read_mission(tmp_path / "t.txt", **OPTIONS, **options)) == PLACES


def test_the_letter_s_is_the_south_where_it_cannot_be_the_band(tmp_path):
    (tmp_path / "t.csv").write_text("utm\n34S 261000 6245000\n")
    assert read_mission(tmp_path / "t.csv", home="centre", range=9).home.lat == pytest.approx(-33.9, abs=0.1)
    (tmp_path / "t.csv").write_text("zone,x,y\n34,261000,6245000\n")
    with pytest.raises(InputError, match="could be north or south"):
        read_mission(tmp_path / "t.csv", home="centre", range=9)


@pytest.mark.parametrize("name", ["qgc-px4", "qgc-ardupilot", "wpl", "dji", "dji-fly"])
def test_a_mission_file_gives_its_waypoints_photos_and_height(tmp_path, name):
    planned = plan(mission([target((300, 0), 20), target((300, 300), 20)], action="photo", altitude=80))
    (file,) = export(planned, tmp_path / "flight.x", format=name).files
    read = read_mission(file, range=5, home=None if name[0] != "d" else "47,11")
    stops = [each for each in read.targets if each.action == "photo"]
    assert [pytest.approx(each.geometry.coords[0], abs=1e-6) for each in stops] == [
        (visit.lon, visit.lat) for visit in planned.sorties[0].visits
    ]
    assert read.settings.altitude == 80 and (read.home.lon, read.home.lat) == (11, 47)
    assert len(read.targets) == 2 or name[0] == "d"
    with pytest.raises(InputError, match="mission file with no fence"):
        read_mission(file, no_fly=file, **OPTIONS)


def test_a_survey_of_qgroundcontrol_is_an_area_to_map(tmp_path):
    survey = {"type": "ComplexItem", "polygon": [[47.001, 11], [47.001, 11.002], [47.003, 11.002]]}
    survey["TransectStyleComplexItem"] = {"CameraCalc": {"DistanceToSurface": 65}}
    (tmp_path / "t.plan").write_text(json.dumps({"fileType": "Plan", "mission": {"items": [survey]}}))
    read = read_mission(tmp_path / "t.plan", camera="dji-m3e", **OPTIONS)
    assert (read.targets[0].action, read.targets[0].geometry.geom_type, read.settings.altitude) == (
        "map",
        "Polygon",
        65,
    )


def test_an_osmosis_polygon(tmp_path):
    (tmp_path / "t.poly").write_text("farm\n1\n 11 47\n 11.01 47\n 11.01 47.01\n 11 47\nEND\nEND\n")
    (farm,) = read_mission(tmp_path / "t.poly", **OPTIONS).targets
    assert (farm.name, farm.geometry.bounds) == ("farm", (11, 47, 11.01, 47.01))


@pytest.mark.parametrize(
    ("head", "said"),
    [
        (b"PAR1\0", "GeoParquet.*GeoPackage"),
        (b"AC1032\0", "DWG.*DXF"),
        (b"ULog\x01", "cetsptw review"),
        (b"II*\0", "--dem"),
    ],
)
def test_what_is_known_but_not_read_is_named(tmp_path, head, said):
    (tmp_path / "t.dat").write_bytes(head)
    with pytest.raises(InputError, match=said):
        read_mission(tmp_path / "t.dat", **OPTIONS)
