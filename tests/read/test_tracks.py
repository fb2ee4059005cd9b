import pytest

from cetsptw_core.model.log import HEIGHT, TIME
from cetsptw_core.read.logs.tracks import csv_log


@pytest.mark.parametrize(
    "rows",
    [
        "0.5,47,11,0\n3,47.001,11,100",
        "s,-,-,ft\n0.5,47,11,0\n3,47.001,11,100",
        "0.5 s,47,11,0 ft\n3000 ms,47.001,11,30.48 m",
    ],
)
def test_a_track_takes_its_units_from_headings_a_row_or_its_cells(rows):
    log = csv_log(f"t_s,lat,lon,alt_rel_ft\n{rows}\n", "track.csv", None)
    assert log.fixes[:, TIME] == pytest.approx([0.5, 3]) and log.fixes[:, HEIGHT] == pytest.approx([0, 30.48])
    assert not log.notes
