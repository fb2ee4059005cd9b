"""Another planner's mission keeps its height and its buildings, or is refused."""

import json
import zipfile

import pytest
from shapely import box

from cetsptw_core import InputError, export, plan, read_mission
from tests.missions.scenarios import START, drawn, lonlat, write_terrain

(LON, LAT), (FAR_LON, FAR_LAT) = lonlat([(300, 0), (600, 0)]).tolist()


def planned(tmp_path, text, **options):
    (tmp_path / "mission").write_text(text)
    usual = {"range": 10, "start": START, "iterations": 100, "dem": "flat"}
    return plan(read_mission(tmp_path / "mission", **usual | options))


def waypoints(near, far, home_m=500):
    """Each waypoint is its frame and its height."""
    rows = [(0, 47, 11, home_m), (near[0], LAT, LON, near[1]), (far[0], FAR_LAT, FAR_LON, far[1])]
    lines = (f"{n} 0 {frame} 16 0 0 0 0 {lat} {lon} {m} 1" for n, (frame, lat, lon, m) in enumerate(rows))
    return "\n".join(["QGC WPL 110", *lines])


def qgc(*items):
    return json.dumps({"fileType": "Plan", "mission": {"plannedHomePosition": [47, 11, 500], "items": items}})


def corners(shape):
    return lonlat(shape.exterior.coords[:-1])[:, ::-1].tolist()


def survey(distance, **camera):
    transects = {"CameraCalc": {"DistanceToSurface": distance, **camera}}
    return qgc(
        {
            "type": "ComplexItem",
            "polygon": corners(box(100, 0, 200, 90)),
            "TransectStyleComplexItem": transects,
        }
    )


def dji(folder, mark, config=""):
    point = f"<Point><coordinates>{LON},{LAT}</coordinates></Point>"
    return (
        f"<kml><Document><missionConfig>{config}</missionConfig>"
        f"<Folder>{folder}<Placemark>{point}{mark}</Placemark></Folder></Document></kml>"
    )


TAKE_OFF = "<takeOffRefPoint>47,11,548</takeOffRefPoint>"
ABOVE_SEA = dji(
    "<heightMode>EGM96</heightMode>", "<height>590</height><ellipsoidHeight>638</ellipsoidHeight>", TAKE_OFF
)
ABOVE_ELLIPSOID = dji(
    "<executeHeightMode>WGS84</executeHeightMode>", "<executeHeight>638</executeHeight>", TAKE_OFF
)
FOLLOWING = dji(
    "<heightMode>EGM96</heightMode><surfaceFollowModeEnable>1</surfaceFollowModeEnable>"
    "<surfaceRelativeHeight>90</surfaceRelativeHeight>",
    "<height>590</height>",
)
GLOBAL = dji("<globalHeight>90</globalHeight>", "<height>20</height><useGlobalHeight>1</useGlobalHeight>")
FILES = {
    "above the sea": waypoints((3, 20), (0, 590)),
    "above the ground": waypoints((10, 90), (10, 30)),
    "a survey above the sea": survey(590, DistanceMode=2),
    "an older one": survey(590, DistanceToSurfaceRelative=False),
    "a survey above the ground": survey(90, DistanceMode=3),
    "DJI above the sea": ABOVE_SEA,
    "DJI above the ellipsoid": ABOVE_ELLIPSOID,
    "DJI above the ground": FOLLOWING,
    "DJI at its global height": GLOBAL,
}


@pytest.mark.parametrize("name", FILES)
def test_its_highest_waypoint_sets_the_altitude(tmp_path, name):
    found = planned(tmp_path, FILES[name], home="47,11", aircraft="dji-m3e")
    assert found.sorties[0].waypoints[1].alt_rel_m == 90
    assert any("follows the terrain" in each for each in found.warnings) == ("the ground" in name)


@pytest.mark.parametrize(
    ("text", "altitude"),
    [
        (waypoints((0, 640), (0, 740), home_m=0), 60),
        (waypoints((3, 160), (3, 200)), 70),
        (waypoints((10, 30), (10, 30)), 30),
    ],
    ids=["sea", "launch", "ground"],
)
def test_over_terrain_it_is_the_greatest_height_above_the_ground(tmp_path, text, altitude):
    dem = write_terrain(tmp_path / "slope.tif", lambda x, y: 500 + 0.3 * x, half_m=1000)
    assert planned(tmp_path, text, dem=dem).mission.settings.altitude == pytest.approx(altitude, abs=0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (waypoints((3, 20), (0, 590), home_m=0), "above sea level"),
        (waypoints((3, 20), (0, 900)), "400 m above the ground, over the ceiling"),
        (waypoints((0, 300), (0, 310)), "-190 m above the ground"),
        (waypoints((3, 20), (1, 90)), "waypoint 2"),
        (ABOVE_ELLIPSOID.replace(TAKE_OFF, ""), "waypoint 1"),
        (ABOVE_SEA.replace(TAKE_OFF, ""), "above sea level"),
    ],
    ids=range(6),
)
def test_a_height_that_cannot_be_kept_is_refused_until_one_is_chosen(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"{cause}.*--altitude"):
        planned(tmp_path, text, home="47,11")
    assert planned(tmp_path, text, home="47,11", altitude=70).sorties[0].waypoints[1].alt_rel_m == 70


@pytest.mark.parametrize(
    "options", [{}, {"altitude": 30}, {"standoff": 0, "action": "map", "camera": "dji-m3e"}]
)
def test_a_structure_scan_s_polygon_is_a_building(tmp_path, options):
    building = box(80, 40, 120, 70)
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan", "StructureHeight": 80}
    scan |= {"CameraCalc": {"DistanceToSurface": 20}, "polygon": corners(building)}
    found = planned(tmp_path, qgc(scan), **options)
    assert found.served == 1 and drawn(found).distance(building) >= 20 and found.sorties[0].return_m >= 90
    assert export(found, tmp_path / "flight.waypoints").files


def test_a_dji_wayline_above_the_ellipsoid_takes_its_heights_from_the_template(tmp_path):
    with zipfile.ZipFile(tmp_path / "route.kmz", "w") as archive:
        archive.writestr("wpmz/template.kml", ABOVE_SEA)
        archive.writestr("wpmz/waylines.wpml", ABOVE_ELLIPSOID.replace(TAKE_OFF, ""))
    assert read_mission(tmp_path / "route.kmz", home="47,11", range=10).settings.altitude == 90
