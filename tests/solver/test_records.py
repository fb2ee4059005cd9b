import pytest

from benchmarks.records.verify import length_of


def test_a_kept_tour_is_measured_only_if_it_touches_every_disk(tmp_path):
    instance, route = tmp_path / "instance.csv", tmp_path / "tour.csv"
    instance.write_text("id,x,y,radius\n0,0,0,0\n1,4,0,1\n2,3,5,1\n")
    route.write_text("id,x,y\n1,3,0\n2,3,4\n")
    assert length_of(route, instance) == 12
    for wrong in ("1,3,0\n2,3,3.99\n", "1,3,0\n"):
        route.write_text("id,x,y\n" + wrong)
        with pytest.raises(ValueError, match="disk 2"):
            length_of(route, instance)
