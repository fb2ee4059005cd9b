"""Coordinate systems, zones, the antimeridian, the poles, and home."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer
from shapely import LineString, Point, Polygon, box

from cetsptw_core.errors import InputError
from cetsptw_core.read import mission_from_frame, read_groups, read_mission

GEOD = Geod(ellps="WGS84")
ONE = "lat,lon\n60.171,24.941\n"


def layer(*geometries, crs=4326):
    return gpd.GeoDataFrame(geometry=list(geometries), crs=crs)


def mission_of(targets, **options):
    return mission_from_frame(targets, **{"home": "centre", "range": 10} | options)


def zone_of(geometry, crs=4326):
    return mission_of(layer(Point(0, 0)), no_fly=layer(geometry, crs=crs)).zones[0].geometry


def metres(position, lon, lat):
    return GEOD.inv(position.lon, position.lat, lon, lat)[2]


@pytest.mark.parametrize("crs", ["EPSG:32618", "EPSG:3857", "EPSG:2263", "EPSG:4269", "EPSG:4979"])
def test_any_crs_gives_the_same_place(read_text, crs):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(-73.97, 40.78)
    from_text = read_text(f"Easting;Northing\n{x};{y}\n".replace(".", ","), crs=crs, home="centre")
    for mission in (from_text, mission_of(layer(Point(x, y), crs=crs))):
        assert mission.targets[0].geometry.coords[0] == pytest.approx((-73.97, 40.78), abs=1e-8)


def test_long_edges_stay_straight_in_their_own_crs():
    source = box(300_000, 6_600_000, 500_000, 6_800_000)
    ring = zone_of(source, 32635).exterior.segmentize(0.001)
    back = Transformer.from_crs(4326, 32635, always_xy=True).transform(*shapely.get_coordinates(ring).T)
    assert shapely.distance(source.exterior, shapely.points(*back)).max() < 0.05


@pytest.mark.parametrize("crs", [4326, 3857, 32760])
def test_a_zone_across_the_antimeridian_is_small_and_keeps_its_hole(crs):
    corners = [(179.9, -17), (-179.9, -17), (-179.9, -16.8), (179.9, -16.8)]
    drawn = Polygon(corners, [box(-179.98, -16.95, -179.94, -16.9).exterior])
    zone = zone_of(layer(drawn).to_crs(crs).geometry[0], crs)
    assert zone.area == pytest.approx(0.2 * 0.2 - 0.04 * 0.05, rel=1e-3)
    assert abs(zone.centroid.x) == pytest.approx(180, abs=0.01)


def test_a_line_across_the_antimeridian_goes_the_short_way():
    mission = mission_of(layer(LineString([(179.99, 10), (-179.99, 10)])))
    assert mission.targets[0].geometry.length == pytest.approx(0.02)
    assert metres(mission.home, 180, 10) < 1200


def test_zones_round_a_pole_cover_it_and_read_again_unchanged():
    cap = zone_of(box(-5000, -5000, 5000, 5000), 3413)
    assert all(
        cap.covers(Point(lon, 89.99)) or cap.covers(Point(lon + 360, 89.99)) for lon in range(-360, 0, 20)
    )
    assert 89.9 < cap.bounds[1] < 89.95
    assert zone_of(cap) == cap
    assert zone_of(box(-180, 60, 180, 70)) == box(-180, 60, 180, 70)


def test_a_bow_tie_keeps_both_halves():
    mission = mission_of(layer(Point(0, 0)), no_fly=layer(Polygon([(1, 1), (3, 3), (3, 1), (1, 3)])))
    assert mission.zones[0].geometry.area == 2
    assert "repaired" in mission.notes[-1]


def test_overlapping_parts_stay_forbidden():
    assert zone_of(shapely.MultiPolygon([box(1, 1, 3, 3), box(2, 2, 4, 4)])).area == 7


@pytest.mark.parametrize("geometry", [None, Point(1, 1), LineString([(1, 1), (2, 2)]), box(1, 1, 1, 2)])
def test_a_zone_with_no_area_is_refused_not_dropped(geometry):
    with pytest.raises(InputError, match="row 0, geometry"):
        zone_of(geometry)


def test_a_zone_file_adds_to_the_missions_own_but_only_once(read, save):
    own = save({"targets": layer(Point(24.94, 60.18)), "no_fly": layer(box(25, 60, 26, 61))})
    more = save({"parks": layer(box(23, 60, 24, 61)), "bases": layer(box(21, 60, 22, 61))}, "more.gpkg")
    mission = read(own, no_fly=more)
    assert [zone.geometry.bounds[0] for zone in mission.zones] == [25, 23, 21]
    assert read(save(mission, "again.gpkg"), no_fly=more).zones == mission.zones


def test_zones_that_would_land_elsewhere_are_refused(read_text):
    with pytest.raises(InputError, match=r"zones .* swapped"):
        read_text(ONE, no_fly=layer(box(60.1, 24.8, 60.15, 24.9)))
    with pytest.raises(InputError, match="not in that of --crs"):
        read_text("x,y\n385000,6672000", crs=32635, no_fly=layer(box(24.8, 60.1, 24.9, 60.15), crs=None))


def test_a_zone_layer_under_another_name_is_pointed_out(read, save):
    mission = read(save({"targets": layer(Point(24.94, 60.18)), "restricted": layer(box(25, 60, 26, 61))}))
    assert "Not used: 'restricted'" in mission.notes[-1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ONE, {"home": "24.94,60.17"}, "Home .* swapped"),
        (ONE, {"land": "24.94,60.17"}, "landing point .* swapped"),
        (ONE, {"home": "-113.4,49.5"}, "--home: .* swapped"),
        (ONE + "24.942,60.172\n", {}, "row 3: .* swapped"),
        ("lat,lon\n-113.4,49.5\n", {}, "row 2, lat and lon: .* swapped"),
        ("lat,lon\n49.5,-113.4\n", {"home": "49.5,113.4"}, "sign changed"),
        (ONE + "-33,151\n", {}, "row 3: is past the limit of 5,000 km"),
        (ONE, {"crs": "EPSG:32635"}, "in degrees, but --crs is projected"),
    ],
)
def test_slips_in_coordinates_are_refused(read_text, text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(text, **options)


@pytest.mark.parametrize(("lon", "lat"), [(25, 60), (180, -17), (0, 90), (10, -89.999)])
def test_the_centre_ignores_outliers_anywhere(lon, lat):
    bearings = np.arange(0, 360, 10)
    distances = np.where(bearings % 180 == 0, [300_000 * (b == 0) + 1000 for b in bearings], 1000)
    lons, lats, _ = GEOD.fwd(np.full(36, lon), np.full(36, lat), bearings, distances)
    assert metres(mission_of(layer(*shapely.points(lons, lats))).home, lon, lat) < 20


def test_the_turbines_as_published(shared_data):
    path, options = shared_data / "real" / "wind_turbines.csv", {"home": "centre", "range": 60}
    whole = read_mission(path, **options)
    first = whole.targets[0]
    assert (len(whole.targets), first.name, first.range_m, first.height_m) == (4707, "OWE1", None, 41.5)
    assert (first.attributes["Hub height (m)"], first.attributes["OBJECTID"]) == ("30", "1")
    groups = read_groups(path, "Project name", **options)
    assert [target.name for target in groups.pop("(empty)").targets] == ["STL1"]  # it names no project
    assert (len(groups), sum(len(mission.targets) for mission in groups.values())) == (228, 4706)
    underwood = next(mission for name, mission in groups.items() if "Underwood" in name)
    distances = sorted(metres(underwood.home, *target.geometry.coords[0]) for target in underwood.targets)
    assert distances[103] < 10_000
    assert distances[104] > 100_000


def test_the_finnish_zones(read_text, shared_data):
    zones = read_text(ONE, no_fly=shared_data / "real" / "finland_restricted_zones.geojson").zones
    assert len(zones) == 51
    assert all(zone.geometry.is_valid for zone in zones)
