"""Other people's readers accept the files."""

import json
import time
from datetime import UTC

import gpxpy
import pytest
from fastkml.validator import validate
from litchi_wp.enums import ActionType, AltitudeMode
from litchi_wp.waypoint import Waypoint
from lxml import etree
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink import mavwp
from pymavlink.dialects.v20 import common
from shapely import LinearRing

from cetsptw_core import Zone
from tests.plans import rectangle, simple_plan, with_terrain
from tests.write.flights import content, items, texts, tour, wpml, written, zigzag

ZONE = Zone(name="School", geometry=rectangle(-300, -300, -100, -100))
COMMANDS = {  # each with the frame that its firmware needs
    "qgc-px4": {16: 3, 21: 3, 22: 3, 178: 2, 195: 3, 197: 2, 203: 2},
    "qgc-ardupilot": {16: 3, 21: 3, 22: 3, 93: 2, 178: 2, 201: 3, 203: 2},
}


@pytest.fixture(scope="module")
def plan():
    return tour(zigzag(5), service_s=6.5, window_s=30, action="photo", zones=(ZONE,))


@pytest.fixture(scope="module")
def mavsdk():
    """MAVSDK wants a vehicle, and one heartbeat handed over in memory makes one."""
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as station:
        station.add_any_connection("raw://")
        link = common.MAVLink(None, srcSystem=1, srcComponent=1)
        for _ in range(200):
            station.pass_received_raw_bytes(link.heartbeat_encode(2, 12, 0, 0, 3).pack(link))
            if station.get_systems():
                break
            time.sleep(0.02)
        yield MissionRaw(station.get_systems()[0])


def positions(plan):
    return [(round(visit.lat * 1e7), round(visit.lon * 1e7)) for visit in plan.sorties[0].visits]


@pytest.mark.parametrize("name", ["qgc-px4", "qgc-ardupilot", "wpl"])
def test_mavsdk_reads_every_visit_in_order(mavsdk, plan, name):
    text = content(plan, name).decode()
    if name == "wpl":
        data = mavsdk.import_mission_planner_mission_from_string(text)
    else:
        data = mavsdk.import_qgroundcontrol_mission_from_string(text)
        assert [item.command for item in data.geofence_items] == [5002] * 4  # exclusion vertices
    flown = dict.fromkeys((item.x, item.y) for item in data.mission_items if item.command == 16)
    assert [place for place in flown if place != (470000000, 110000000)] == positions(plan)


def test_pymavlink_finds_home_in_row_0_and_then_every_visit(plan, tmp_path):
    """Pitfall: with no home row, the first real waypoint disappears."""
    loader = mavwp.MAVWPLoader()
    loader.load(str(written(plan, "wpl", tmp_path)))
    home, takeoff, *rest = loader.wpoints
    assert (home.seq, home.current, home.frame, home.command, home.x, home.y) == (0, 1, 0, 16, 47, 11)
    assert (takeoff.command, takeoff.z, rest[-1].command) == (22, 50, 21)
    flown = [(round(item.x * 1e7), round(item.y * 1e7)) for item in rest if item.command == 16]
    home = (470000000, 110000000)  # where it first waits, since the generic plan allows for PX4's take-off
    assert flown == [home, *positions(plan), home]


def test_waypoints_text_has_twelve_tabbed_fields_and_nothing_else(plan):
    text = content(plan, "wpl").decode("ascii")
    header, *rows, end = text.split("\n")
    assert (header, end) == ("QGC WPL 110", "")
    assert {len(row.split("\t")) for row in rows} == {12}
    assert set("".join(rows)) <= set("0123456789.-\t")


@pytest.mark.parametrize(("name", "firmware"), [("qgc-px4", 12), ("qgc-ardupilot", 3)])
def test_plan_meets_qgroundcontrols_stricter_rules(plan, name, firmware):
    root = json.loads(content(plan, name), parse_constant=pytest.fail)
    assert (root["fileType"], root["version"], type(root["groundStation"])) == ("Plan", 1, str)
    assert root["rallyPoints"] == {"version": 2, "points": []}
    mission = root["mission"]
    assert (mission["version"], mission["firmwareType"], mission["vehicleType"]) == (2, firmware, 2)
    assert mission["plannedHomePosition"] == [47, 11, 0]
    for number, item in enumerate(mission["items"], 1):
        assert (item["type"], item["doJumpId"], len(item["params"])) == ("SimpleItem", number, 7)
        assert item["autoContinue"] is True
        assert len(item.keys() & {"Altitude", "AltitudeMode", "AMSLAltAboveTerrain"}) in (0, 3)
    (fence,) = root["geoFence"]["polygons"]
    assert (root["geoFence"]["version"], fence["version"], fence["inclusion"]) == (2, 1, False)
    assert len(fence["polygon"]) == 4
    assert not LinearRing([(lon, lat) for lat, lon in fence["polygon"]]).is_ccw


@pytest.mark.parametrize("name", COMMANDS)
def test_only_commands_and_frames_that_the_firmware_takes(plan, name):
    """Pitfall: ArduCopter refuses the newer ROI command."""
    assert {(item["command"], item["frame"]) for item in items(plan, name)} == set(COMMANDS[name].items())


def test_px4_is_left_to_choose_its_heading_and_ardupilot_gets_no_nan(plan):
    assert {item["params"][3] for item in items(plan, "qgc-px4") if item["command"] in (16, 21, 22)} == {None}
    assert not any(None in item["params"] for item in items(plan, "qgc-ardupilot"))


def test_litchi_wp_reads_all_46_fields(plan):
    """Pitfall: a stray action column makes Litchi refuse the file."""
    header, *lines = content(plan, "litchi").decode().splitlines()
    assert header == Waypoint.get_header().strip()
    assert {len(line.split(",")) for line in lines} == {46}
    waypoints = [Waypoint.from_line(line) for line in lines]
    assert [(round(w.lat * 1e7), round(w.lon * 1e7)) for w in waypoints[1:-1]] == positions(plan)
    assert {w.altitude.mode for w in waypoints} == {AltitudeMode(0)}
    assert [action.type for action in waypoints[1].actions[:4]] == [*map(ActionType, (4, 5, 1, 0))]


def test_kml_meets_its_schema_and_stamps_each_visit(plan):
    root = etree.fromstring(content(plan, "kml"))
    assert validate(element=root)
    assert len(texts(root, "begin")) == len(texts(root, "end")) == 5
    for visit in plan.sorties[0].visits:
        assert f"{visit.time.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z" in texts(root, "when")
    assert set(texts(root, "altitudeMode")) == {"relativeToGround"}


def test_gpxpy_reads_places_times_and_sea_level_heights(tmp_path):
    plan = with_terrain(simple_plan(), tmp_path / "dem.tif", level=550)
    gpx, sortie = gpxpy.parse(content(plan, "gpx").decode()), plan.sorties[0]
    assert [point.name for point in gpx.waypoints] == ["Passed", "A", "B", "C"]
    read = [(point.time, point.elevation) for point in gpx.routes[0].points]
    assert read == [(w.arrive, 550 + w.alt_rel_m) for w in sortie.waypoints]
    assert gpx.tracks[0].get_duration() == pytest.approx(sortie.duration_s, abs=0.01)
    assert set(texts(etree.fromstring(content(plan, "kml")), "altitudeMode")) == {"absolute"}


def nesting(root):
    return {
        "/".join(etree.QName(e).localname for e in [*reversed(list(element.iterancestors())), element])
        for element in root.iter()
    }


@pytest.mark.parametrize("member", ["template.kml", "waylines.wpml"])
def test_wpml_has_the_elements_and_nesting_of_djis_sample(shared_data, plan, member):
    sample = wpml((shared_data / "missions" / "dji_m3e_sample.kmz").read_bytes(), member)
    ours = wpml(content(plan, "dji"), member)
    assert ours.nsmap == sample.nsmap

    def names(paths):
        return {path.rsplit("/", 1)[-1] for path in paths}

    of_other_actions = {"fileSuffix", "focalLength", "isUseFocalFactor", "actionTriggerParam"}
    of_other_actions |= {name for name in names(nesting(sample)) if "focus" in name.lower()}
    assert names(nesting(sample) - nesting(ours)) <= of_other_actions
    in_the_specification = {"globalRTHHeight", "waypointHeadingPathMode", "gimbalHeadingYawBase"}
    in_the_specification |= {"hoverTime", "aircraftHeading", "aircraftPathMode"}
    if member == "template.kml":  # the sample's points use the global values
        in_the_specification |= names(
            nesting(wpml((shared_data / "missions" / "dji_m3e_sample.kmz").read_bytes()))
        )
    assert names(nesting(ours) - nesting(sample)) <= in_the_specification


def test_template_and_wayline_have_the_same_points_and_actions(plan):
    """Pitfall: DJI's enterprise software refuses an archive with no template, and rebuilds from it."""
    template, wayline = (wpml(content(plan, "dji"), member) for member in ("template.kml", "waylines.wpml"))
    for tag in ("coordinates", "waypointSpeed", "actionActuatorFunc", "hoverTime", "aircraftHeading"):
        assert texts(template, tag) == texts(wayline, tag) != []
    assert texts(template, "height") == texts(wayline, "executeHeight")
    assert texts(wayline, "index") == [str(n) for n in range(7)]
    assert len(set(texts(wayline, "actionGroupId"))) == len(texts(wayline, "actionGroupId"))


def test_dji_fly_file_has_the_consumer_form(plan):
    archive = content(plan, "dji-fly")
    wayline = wpml(archive)
    assert wayline.nsmap["wpml"] == "http://www.uav.com/wpmz/1.0.2"
    assert texts(wayline, "droneEnumValue") == ["68"]
    assert set(texts(wayline, "actionGroupMode")) == {"sequence"}
    for group in wayline.iter("{*}actionGroup"):
        assert texts(group, "actionId") == [str(n) for n in range(1, len(texts(group, "action")) + 1)]
    assert "rotateYaw" not in texts(wayline, "actionActuatorFunc")
    assert not texts(wayline, "payloadInfo") + texts(wayline, "takeOffSecurityHeight")
    assert not texts(wpml(archive, "template.kml"), "Placemark")
