"""Terrain files as users hold them."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import rasterio

from cetsptw_core import InputError, check, export, plan, read_plan, write_plan
from tests.missions.scenarios import mission, target, write_terrain

LOCAL = "+proj=aeqd +lon_0=11 +lat_0=47 +datum=WGS84"
EAST = np.tile(np.arange(-490, 1500, 20.0), (50, 1))
SLOPE = 300 - 0.06 * EAST


def raster(path, cells, *, crs=LOCAL, west=-500, unit_m=1.0, stated=None, **profile):
    cells = np.asarray(cells, profile.pop("dtype", "float32")).reshape(-1, *cells.shape[-2:])
    grid = rasterio.Affine(20 / unit_m, 0, west / unit_m, 0, -20 / unit_m, 500 / unit_m)
    shape = dict(zip(("count", "height", "width"), cells.shape, strict=True))
    with rasterio.open(path, "w", crs=crs, transform=grid, dtype=cells.dtype, **shape, **profile) as file:
        file.write(cells)
        if stated:
            file.units = (stated,)
    return str(path)


def flown(dem, **settings):
    return plan(mission([target((1000, 0), 5)], dem=dem, **settings))


def visit_m(dem, **settings):
    return flown(dem, **settings).sorties[0].visits[0].alt_rel_m


def test_stated_feet_are_converted_also_in_the_stored_plan(tmp_path):
    planned = flown(raster(tmp_path / "feet.tif", SLOPE / 0.3048, stated="ft"))
    assert planned.sorties[0].visits[0].alt_rel_m == pytest.approx(-10, abs=0.2)
    stored = write_plan(planned, tmp_path / "plan.gpkg")
    (tmp_path / "feet.tif").unlink()
    assert check(read_plan(stored)).ok
    with closing(sqlite3.connect(stored)) as database:
        assert tmp_path.name not in str(database.execute("SELECT value FROM settings").fetchall())


def test_a_map_in_feet_asks_for_the_unit_of_its_heights(tmp_path):
    dem = raster(tmp_path / "feet.tif", SLOPE / 0.3048, crs=LOCAL + " +units=ft", unit_m=0.3048)
    with pytest.raises(InputError, match="--dem-unit ft"):
        flown(dem)
    assert visit_m(dem, dem_unit="ft") == pytest.approx(-10, abs=0.2)


@pytest.mark.parametrize("bands", [1, 3])
def test_a_picture_is_refused(tmp_path, bands):
    with pytest.raises(InputError, match="picture"):
        flown(raster(tmp_path / "shaded.tif", np.stack([SLOPE - 100] * bands), dtype="uint8"))


def test_a_missing_crs_can_be_given(tmp_path):
    dem = raster(tmp_path / "bare.tif", SLOPE, crs=None)
    with pytest.raises(InputError, match="--dem-crs"):
        flown(dem)
    assert visit_m(dem, dem_crs=LOCAL) == pytest.approx(-10, abs=0.2)


@pytest.mark.parametrize("shift", [0, -7])
def test_tiles_are_joined(tmp_path, shift):
    tiles = (
        raster(tmp_path / "w.tif", SLOPE[:, :50]),
        raster(tmp_path / "e.tif", SLOPE[:, 50:], west=500 + shift),
    )
    assert visit_m(tiles) == pytest.approx(-10, abs=0.6)


@pytest.mark.parametrize("sea", [-9999, -80])
def test_the_sea_is_refused_until_its_level_is_given(tmp_path, sea):
    dem = raster(
        tmp_path / "coast.tif",
        np.where(EAST > 300, np.maximum(sea, 300 - EAST) if sea > -99 else sea, 5),
        nodata=-9999,
    )
    with pytest.raises(InputError, match="--sea-level 0"):
        flown(dem)
    assert visit_m(dem, sea_level=0.0) == pytest.approx(45)


@pytest.mark.parametrize("fill", [0, -32768, -200, 8000])
def test_a_fill_value_is_not_followed(tmp_path, fill):
    with pytest.raises(InputError, match=r"no height|not ground"):
        flown(raster(tmp_path / "filled.tif", np.where(abs(EAST - 500) < 100, fill, SLOPE)))


def test_a_wall_beside_the_line_is_cleared(tmp_path):
    dem = write_terrain(
        tmp_path / "wall.tif", lambda x, y: 500 + 45 * ((y > 2) & (abs(x - 500) < 50)), half_m=1100, cell_m=2
    )
    assert max(w.alt_rel_m for w in flown(dem).sorties[0].waypoints) >= 85


def test_a_doubt_beyond_the_clearance_gives_no_file_and_names_an_altitude_that_does(tmp_path):
    dem = write_terrain(tmp_path / "coarse.tif", lambda x, y: 900 + 170 * np.sin(x / 200), cell_m=250)
    planned = flown(dem)
    with pytest.raises(InputError, match="in doubt by about") as refusal:
        export(read_plan(write_plan(planned, tmp_path / "plan.gpkg")), tmp_path / "flight.plan")
    assert "Do not fly this plan" in export(planned, tmp_path / "brief.html").files[0].read_text()
    altitude = int(re.search(r"--altitude (\d+)", str(refusal.value))[1])
    assert altitude < 80 and export(flown(dem, altitude=altitude), tmp_path / "flight.plan").files


def test_coarse_cells_on_rough_ground_are_warned_of_and_the_heights_are_given(tmp_path):
    planned = flown(
        write_terrain(tmp_path / "coarse.tif", lambda x, y: 900 + 100 * np.sin(x / 200), cell_m=250)
    )
    assert any("too coarse" in warning and " m higher or lower" in warning for warning in planned.warnings)
    heights = [w.alt_rel_m for w in planned.sorties[0].waypoints[1:-1]]
    assert planned.notes[-1].startswith(
        f"Heights: {min(heights):.0f} to {max(heights):.0f} m above launch, and 4"
    )
