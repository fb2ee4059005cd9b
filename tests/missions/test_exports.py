"""Plans from the real planner survive every flyable format."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from scipy.interpolate import RegularGridInterpolator

from cetsptw_core import InputError, Mission, check, export, plan, read_mission
from tests.plans import GEOD, START, at
from tests.write.flights import FLYABLE, content, litchi_rows

SAMPLES = sorted((Path(__file__).parents[2] / "sample_missions").glob("*.gpkg"))


def replayed_targets(planned, name, folder):
    served = set()
    for path in export(planned, folder / name / "flight.x", format=name).files:
        report = check(planned, path)
        assert report.ok, report.breaches
        served |= {flown.target for flown in report.passes if flown.in_range and flown.in_window}
    return served


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_every_sample_passes_its_replay_in_every_flyable_format(sample, tmp_path):
    planned = plan(read_mission(sample))
    for name in FLYABLE:
        assert replayed_targets(planned, name, tmp_path) == set(range(len(planned.mission.targets)))
    for name in ("kml", "gpx", "html"):
        assert export(planned, tmp_path / f"flight.{name}").files


def test_clearance_over_real_terrain_holds_along_the_file_itself(shared_data):
    """Pitfall: the layer follows the terrain while the file's height stays constant."""
    dem = shared_data / "real" / "vinschgau_dem.tif"
    points = geopandas.points_from_xy([10.772, 10.785, 10.776], [46.637, 46.634, 46.620], crs=4326)
    options = {"home": "46.627,10.775", "range": 40, "start": START, "dem": str(dem), "iterations": 50}
    planned = plan(Mission.from_geodataframe(geopandas.GeoDataFrame(geometry=points), altitude=65, **options))
    with rasterio.open(dem) as raster:
        cells = RegularGridInterpolator(
            [np.arange(n) + 0.5 for n in raster.shape], raster.read(1).astype(float)
        )
        to_raster, to_cell = Transformer.from_crs(4326, raster.crs, always_xy=True), ~raster.transform

    def ground(lon, lat):
        x, y = to_raster.transform(lon, lat)
        return cells((to_cell.e * y + to_cell.f, to_cell.a * x + to_cell.c))

    route = np.array(
        [(row["longitude"], row["latitude"], row["altitude(m)"]) for row in litchi_rows(planned)]
    )
    along = np.concatenate([[0], np.cumsum(GEOD.line_lengths(route[:, 0], route[:, 1]))])
    lon, lat, alt = (np.interp(np.arange(0, along[-1], 5), along, column) for column in route.T)
    assert np.ptp(alt) > 100
    assert np.abs(alt + ground(10.775, 46.627) - ground(lon, lat) - 65).max() <= 10.05


def test_the_same_targets_in_any_crs_give_the_same_file():
    """Pitfall: UTM input gives a misplaced flight."""
    lon, lat = zip(*(at(x, y) for x, y in [(400, 0), (500, 400), (100, 700)]), strict=True)
    targets = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(lon, lat, crs=4326))
    options = {"home": "47,11", "range": 30, "start": START, "iterations": 50, "dem": "flat"}
    files = [
        content(plan(Mission.from_geodataframe(targets.to_crs(crs), **options)), "wpl")
        for crs in (4326, 32632, 3857)
    ]
    first, *others = (np.loadtxt(text.decode().splitlines()[1:]) for text in files)
    for other in others:
        np.testing.assert_allclose(other, first, atol=2e-7, rtol=0)


@pytest.mark.parametrize(("geometry", "fault"), [([], "no targets"), ([None], "geometry|position")])
def test_an_empty_layer_gets_a_message_before_anything_is_exported(geometry, fault):
    """Pitfall: an empty scratch layer crashes the choice of a projection."""
    targets = geopandas.GeoDataFrame({"name": ["Mast"] * len(geometry)}, geometry=geometry, crs=4326)
    with pytest.raises(InputError, match=fault):
        Mission.from_geodataframe(targets, home="47,11", range=30, start=START)
