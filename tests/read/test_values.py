"""Numbers, units, angles and headings, as people spell them."""

import pytest

from cetsptw_core.errors import InputError
from cetsptw_core.model import Position
from cetsptw_core.model.settings import Wind

ONE = "name,lat,lon\nA,60.171,24.941\n"


@pytest.mark.parametrize(
    ("heading", "cell", "metres"),
    [
        ("range_m", "60", 60),
        ("RANGE_M", " 60.5 ", 60.5),
        ("Range (m)", "60,5", 60.5),
        ("Radius [ft]", "150", 45.72),
        ("radius_km", "0,250", 250),
        ("Range in feet", "100", 30.48),
        ("SensorRange", "150 ft", 45.72),
        ("Range (ft)", "20m", 20),
        ("range", "1.250", 1.25),
        ("range", "1,250.5", 1250.5),
        ("range", "1.250,5", 1250.5),
        ("range", "1\u202f250 m", 1250),
        ("range", "1'250", 1250),
        ("range", "6E+01", 60),
        ("range", '="60"', 60),
        ("range", "0", 0),
        ("range", "", None),
        ("range", "n/a", None),
    ],
)
def test_ranges(read_cell, heading, cell, metres):
    assert read_cell({heading: cell}).range_m == pytest.approx(metres)


@pytest.mark.parametrize(
    ("heading", "cell", "seconds"),
    [
        ("service_s", "2 min", 120),
        ("Service time (min)", "1.5", 90),
        ("dwell", "1 min 30 s", 90),
        ("Hover time", "1m30s", 90),
        ("service", "00:01:30", 90),
        ("Duration", "PT1M30S", 90),
    ],
)
def test_service_times(read_cell, heading, cell, seconds):
    assert read_cell({heading: cell}).service_s == seconds


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"range": "1,250"}, r"row 2, range: '1,250' could be 1250 or 1\.25"),
        ({"range": "1.250", "service": "2,5"}, r"could be 1250 or 1\.25"),
        ({"range": "-5"}, "range: '-5' is negative"),
        ({"range": "NaN"}, "'NaN' is not a number"),
        ({"range": "1e999"}, "not a number"),
        ({"range": "5 furlongs"}, "known unit"),
        ({"range": "2 min"}, "known unit"),
        ({"range": "2000 km"}, "past the limit"),
        ({"Range (furlongs)": "5"}, "unit in .* is not known"),
        ({"range": "5", "radius": "6"}, "each of 'range', 'radius' could be range_m.*--field"),
        ({"service": "2:30"}, "hours or minutes"),
        ({"Duration": "2 laps"}, "--field service_s="),
    ],
)
def test_doubtful_and_bad_values_are_refused(read_cell, cells, message):
    with pytest.raises(InputError, match=message):
        read_cell(cells)


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("-33.8575", "-70.5"),
        ("\u221233,8575", "-70,500"),
        ("33.8575 S", "70.5W"),
        ("33.8575-", "70.5-"),
        ("33°51'27\"S", "70°30'W"),
        ("S 33º 51′ 27″", "W 070° 30.000'"),
        ("33 51 27 South", "-70 30 0"),
        ("335127S", "07030.0W"),
        ("33:51:27S", "70-30-00W"),
        ("33d51m27sS", "-70d30m00s"),
        ("-33°51'27,0''", "289.5"),
    ],
)
def test_angles(read_text, lat, lon):
    point = read_text(f"Latitude\tLongitude\n{lat}\t{lon}\n", home="centre").targets[0].geometry
    assert (point.y, point.x) == pytest.approx((-33.8575, -70.5))


@pytest.mark.parametrize("lat", ["60°61'N", "60.5°30'", "-60 N", "24°E", "60°N S", "north"])
def test_impossible_angles_are_refused(read_text, lat):
    with pytest.raises(InputError, match="row 2, lat"):
        read_text(f"lat;lon\n{lat};24.9\n")


@pytest.mark.parametrize(
    "home",
    ["60.17,24.94", "(60.17, 24.94)", "60,17;24,94", "60,17, 24,94", "60.17 24.94", "24.94E 60°10'12\"N"],
)
def test_home_spellings(read_text, home):
    position = read_text(ONE, home=home).home
    assert (position.lat, position.lon) == pytest.approx((60.17, 24.94))


def test_a_canonical_heading_wins_and_the_rest_is_carried(read_cell):
    target = read_cell({"range_m": "5", "radius": "wide", "fid": "007", "From": "12", "Hub height (m)": "80"})
    assert (target.range_m, target.ready, target.height_m) == (5, None, 80)
    assert target.attributes == {"radius": "wide", "fid": "007", "From": "12", "Hub height (m)": "80"}


def test_fields_choose_columns_and_turn_them_off(read_cell):
    target = read_cell({"Reach (ft)": "100", "End": "never"}, fields={"range": "reach (FT)", "due": ""})
    assert (target.range_m, target.attributes) == (30.48, {"End": "never"})
    with pytest.raises(InputError, match=r"no column 'Reach' for --field range_m.*'Radius'"):
        read_cell({"Radius": "1"}, fields={"range_m": "Reach"})


def test_notes_say_what_was_taken(read_text):
    mission = read_text("Tower ID,Lat,Long,Deadline,Prio,Owner\nA,60.171,24.941,10:00,High,City\n")
    assert mission.notes[0] == (
        "Columns taken: 'Tower ID' for name, 'Deadline' for due, 'Prio' for priority, 'Lat' for lat, "
        "'Long' for lon. Carried along: 'Owner'."
    )
    assert mission.targets[0].priority == 3
    assert "high count as" in mission.notes[1]


def test_settings_may_be_text_or_typed(read_text):
    texts = {"altitude": "100 ft", "endurance": "1 h", "wind": "10 kt,W", "slant": "Yes", "drones": "2"}
    settings = read_text(ONE, method="Exact", seed=3, service=None, **texts).settings
    assert (settings.altitude, settings.endurance, settings.slant, settings.drones) == (30.48, 60, True, 2)
    assert (settings.wind, settings.method, settings.seed) == (Wind(10 * (1852 / 3600), 270), "exact", 3)
    assert read_text(ONE, land=Position(lon=24.95, lat=60.17)).landing.lon == 24.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drones": "1.5"}, "--drones .* whole number"),
        ({"speed": "nan"}, "--speed: 'nan' is not a number"),
        ({"range": -1}, "--range is -1"),
        ({"altitud": 3}, "no setting 'altitud'.*altitude"),
        ({"wind": "5"}, "--wind: .* 5,270"),
        ({"timezone": "../etc/passwd"}, "--timezone"),
        ({"home": (60, 24)}, "which is latitude"),
        ({"home": None}, "no home point.*--home"),
        ({"range": None}, "no range_m column.*--range"),
        ({"crs": "EPSG:0"}, "--crs: .* not a known CRS"),
        ({"dem": "/vsimem/ground.tif"}, "not on this computer"),
        ({"encoding": "klingon"}, "not an encoding"),
    ],
)
def test_bad_options_name_their_flag(read_text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(ONE, **options)
