import numpy as np
import pytest
import shapely

from cetsptw_core.polygons import made_valid, segmentized

# The spike to (118.291, 385.815) has next to no width.
SPIKED = shapely.from_wkt(
    "POLYGON ((25.375 213.904, 19.205 206.871, 10.552 203.317, 1.22 203.983, -98.189 234.923, "
    "-107.149 240.584, -112.078 249.967, -111.655 260.558, -105.993 269.518, -96.61 274.446, "
    "-86.019 274.023, -2.793 248.12, 49.895 346.986, 58.709 355.62, 118.291 385.815, "
    "78.16118405570496 365.4779889490452, 82.04454013127778 357.70534075987524, "
    "84.74636799223133 355.92020449460233, 96.04483202786126 328.6320746544722, 82.992 322.017, "
    "25.375 213.904))"
)


@pytest.mark.parametrize("shape", [SPIKED, SPIKED.union(shapely.box(200, 0, 300, 100))])
def test_a_polygon_with_a_hairline_spike_keeps_its_area(shape):
    for longest in (15.769406163667519, *np.linspace(3, 20, 40)):
        alone, (_, among_others) = (
            segmentized(shape, longest),
            segmentized([shapely.Point(0, 0), shape], longest),
        )
        assert alone.is_valid and alone.equals(among_others)
        assert alone.area == pytest.approx(shape.area)
        assert shapely.get_num_coordinates(alone) > 0.8 * shape.length / longest


def test_repair_keeps_a_spiked_polygon_and_both_lobes_of_a_bow_tie():
    crossed = [shapely.Polygon(SPIKED.exterior.segmentize(step)) for step in np.linspace(3, 20, 40)]
    assert not shapely.is_valid(crossed).all()
    assert shapely.area(made_valid(crossed)) == pytest.approx(SPIKED.area)
    assert made_valid(shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])).area == 2
