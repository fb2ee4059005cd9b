"""Zones as authorities publish them: their shapes, heights, types and dates."""

import json
from dataclasses import replace

import pytest
from shapely import Point, box
from shapely.geometry import mapping

from cetsptw_core import InputError, check, export, plan, read_mission, read_plan, write_plan
from tests.missions.scenarios import START, drawn, lonlat, placed, write_terrain
from tests.plans import with_mission

SQUARE = box(400, -100, 600, 100)
RING = [list(corner) for corner in placed(SQUARE).exterior.coords]
MIDDLE = lonlat((500, 0))[0].tolist()


@pytest.fixture
def planned_with(tmp_path):
    """Plans a hop of 1 km to the east, with files of zones."""

    def planned_with(*contents, name="zones.json", **options):
        lon, lat = lonlat((1000, 0))[0]
        (tmp_path / "targets.csv").write_text(f"lat,lon\n{lat},{lon}\n")
        files = [tmp_path / f"{number}{name}" for number in range(len(contents))]
        for file, content in zip(files, contents, strict=True):
            file.write_text(content if isinstance(content, str) else json.dumps(content))
        usual = {"home": "47,11", "range": 30, "start": START, "iterations": 50, "no_fly": files}
        return plan(read_mission(tmp_path / "targets.csv", **usual | options))

    return planned_with


def ed318(layer=None, shape=SQUARE, **properties):
    geometry = mapping(placed(shape)) | ({"layer": {"uom": "m", **layer}} if layer else {})
    named = {
        "name": [{"text": "Sperrzone", "lang": "de"}, {"text": "Prison", "lang": "en-GB"}],
        "identifier": "Z9",
    }
    feature = {"type": "Feature", "properties": named | properties, "geometry": geometry}
    return {"type": "FeatureCollection", "features": [feature]}


def heights(lower, upper, reference="AGL"):
    return {"lower": lower, "lowerReference": reference, "upper": upper, "upperReference": reference}


def ed269(shape):
    volume = {
        "uomDimensions": "M",
        "lowerLimit": 0,
        "lowerVerticalReference": "AGL",
        "horizontalProjection": shape,
    }
    return {"UASZoneList": [{"name": "Prison", "restriction": "PROHIBITED", "geometry": [volume]}]}


def dms(degrees, letter):
    return f"{int(degrees)}:{int(degrees * 60 % 60):02}:{degrees * 3600 % 60:06.3f} {letter}"


def openair(*lines):
    return "\n".join(["* comment", "AC P", "AN Prison", "AL GND", "AH UNL", *lines])


CIRCLE = Point(500, 0).buffer(100, quad_segs=64)
CENTRE = f"V X={dms(MIDDLE[1], 'N')} {dms(MIDDLE[0], 'E')}"
ROUND_318 = ed318(shape=Point(500, 0))
ROUND_318["features"][0]["geometry"]["extent"] = {"subType": "Circle", "radius": 100}
FENCE = {"inclusion": False, "circle": {"center": MIDDLE[::-1], "radius": 100}}


@pytest.mark.parametrize(
    ("content", "name", "shape"),
    [
        (ed318(), "z.json", SQUARE),
        (ROUND_318, "z.geojson", CIRCLE),
        (ed269({"type": "Polygon", "coordinates": [RING]}), "z.json", SQUARE),
        (ed269({"type": "Circle", "center": MIDDLE, "radius": 100}), "z.json", CIRCLE),
        (openair(*(f"DP {dms(lat, 'N')} {dms(lon, 'E')}" for lon, lat in RING)), "z.txt", SQUARE),
        (openair(CENTRE, f"DC {100 / 1852}"), "z.air", CIRCLE),
        (openair(CENTRE, f"DA {100 / 1852},0,180", f"DA {100 / 1852},180,360"), "z.txt", CIRCLE),
        (f"lat,lon,radius (ft)\n{MIDDLE[1]},{MIDDLE[0]},{100 / 0.3048:.4f}", "z.csv", CIRCLE),
        ("\n".join(f"{lat} {lon}" for lon, lat in RING), "z.poly", SQUARE),
        ({"fileType": "Plan", "geoFence": {"circles": [FENCE]}}, "z.plan", CIRCLE),
        ({"features": [{"attributes": {}, "geometry": {"rings": [RING[::-1]]}}]}, "z.json", SQUARE),
    ],
)
def test_each_format_gives_its_shape(planned_with, tmp_path, content, name, shape):
    planned = planned_with(content, name=name)
    assert drawn(planned).distance(shape) == pytest.approx(4.3, abs=0.4)
    assert read_plan(write_plan(planned, tmp_path / "plan.gpkg")) == planned


def daily(opens, closes, day="ANY"):
    return {"limitedApplicability": [{"schedule": [{"day": [day], "startTime": opens, "endTime": closes}]}]}


NIGHTS = {"limitedApplicability": [{"schedule": [{"day": ["ANY"], "startEvent": "SS", "endEvent": "SR"}]}]}


@pytest.mark.parametrize(
    ("zone", "options", "reason"),
    [
        (ed318(heights(120, 500)), {}, "above the flight"),
        (ed318(heights(55, 500)), {"drones": 2}, None),
        (ed318(heights(0, 30)), {}, "below the flight"),
        (ed318(heights(150, 900) | {"uom": "ft"}), {}, None),
        (ed318(heights(900, 2000, "AMSL")), {}, None),
        (ed318(heights(900, 2000, "AMSL")), {"home_elevation": 500}, "above the flight"),
        (ed318(heights(900, 2000, "AMSL")), {"home_elevation": 860}, None),
        (ed318(heights("high", 500)), {}, None),
        (ed318(type="NO_RESTRICTION"), {}, "no restriction"),
        (ed318(type="REQ_AUTHORIZATION"), {}, None),
        (ed318(), {"authorised": "z9"}, "authorised"),
        (ed318(limitedApplicability=[{"endDateTime": "2020-01-01T00:00Z"}]), {}, "not in force"),
        (ed318(limitedApplicability=[{"startDateTime": "2027-05-04T07:12Z"}]), {}, None),
        (ed318(limitedApplicability=[{"endDateTime": "soon"}]), {}, None),
        (ed318(**daily("12:00:00Z", "14:00:00Z")), {}, "not in force"),
        (ed318(**daily("22:00:00Z", "07:02:00Z")), {}, None),
        (ed318(**daily("06:00:00Z", "14:00:00Z", "SUN")), {}, "not in force"),
        (ed318(**NIGHTS), {}, "not in force"),
        (ed318(**NIGHTS), {"start": "2027-05-04T23:00+02:00"}, None),
    ],
)
def test_a_zone_counts_unless_it_surely_does_not_apply(planned_with, zone, options, reason):
    planned = planned_with(zone, **options)
    assert dict(planned.zones_lifted).get(0) == reason
    assert drawn(planned).intersects(SQUARE) == bool(reason)
    assert planned.notes[0] == (
        f"Zones: 0 apply. Not applied: 1 {reason}." if reason else "Zones: 1 applies."
    )
    if reason:
        always = replace(
            planned.mission.zones[0], floor=None, ceiling=None, periods=(), restricts=True, aliases=()
        )
        assert [breach.kind for breach in check(with_mission(planned, zones=(always,))).breaches] == ["zone"]


def test_heights_above_the_sea_are_judged_on_the_terrain_or_said_to_count(planned_with, tmp_path):
    zone = ed318(heights(700, 2000, "AMSL"))
    assert "or --home-elevation, to have them judged" in planned_with(zone, dem="flat").warnings[0]
    for rise, applies in ((0.1, False), (0.3, True)):
        dem = write_terrain(tmp_path / "slope.tif", lambda x, y, rise=rise: 500 + rise * abs(x))
        assert bool(planned_with(zone, dem=dem).zones) == applies


def test_a_low_zone_over_home_is_in_the_way_of_the_climb(planned_with):
    with pytest.raises(InputError, match=r"Home is inside no-fly zone 'Prison'.*--authorised"):
        planned_with(ed318(heights(0, 30), box(-50, -50, 50, 50)))


def test_an_authorisation_is_in_the_brief_and_a_misspelt_one_is_refused(planned_with, tmp_path):
    brief = export(planned_with(ed318(), authorised=["Sperrzone"]), tmp_path / "brief.html").files[0]
    assert "authorised to fly in &#39;Prison&#39;" in brief.read_text()
    with pytest.raises(InputError, match="perhaps to 'Prison'"):
        planned_with(ed318(), authorised="Prisn")


def test_a_facility_map_forbids_only_what_is_above_its_ceilings(planned_with):
    cells = [
        ed318(shape=shape, CEILING=feet, UNIT="Feet", APT1_FAAID="XYZ")["features"][0]
        for shape, feet in ((box(-200, -200, 1200, 200), 200), (SQUARE, 100))
    ]
    planned = planned_with({"type": "FeatureCollection", "features": cells})
    assert (planned.zones_lifted, drawn(planned).intersects(SQUARE)) == (((0, "above the flight"),), False)


def test_every_file_of_zones_counts(planned_with):
    other = box(700, -300, 750, 50)
    planned = planned_with(ed318(), ed318(shape=other))
    assert not drawn(planned).intersects(SQUARE | other)


def test_a_whole_country_works_for_a_short_hop(planned_with):
    country = ed318()
    for place in range(3_000):
        shape = Point(60_000 + place % 60 * 5_000, place // 60 * 5_000).buffer(900, quad_segs=2)
        country["features"] += ed318(shape=shape)["features"]
    planned = planned_with(country)
    assert (len(planned.zones), drawn(planned).intersects(SQUARE)) == (1, False)
    assert any("3,000 more" in note for note in planned.mission.notes)


def test_published_zones(planned_with, shared_data):
    zones = planned_with((shared_data / "real" / "che_ed318.json").read_text()).mission.zones
    assert [(zone.name, zone.floor) for zone in zones[:2]] == [
        ("LSZB Bern-Belp 2", (60, "AGL")),
        ("Protected natural object Langmatt", None),
    ]
