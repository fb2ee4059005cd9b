"""A slice of the benchmark that takes random missions through plan, store, read, every export and replay."""

import pytest

from benchmarks.soak import soak

_HARD = 46, 78, 209, 397, 478, 1347, 1520, 1525, 1650, 2895  # each holds a case that few others do


@pytest.mark.parametrize("seed", [*range(30), *_HARD])
def test_only_a_stated_limit_stops_a_mission(seed, tmp_path):
    outcome = soak(seed, tmp_path)
    assert outcome["files written"] or any(name.startswith("refused") for name in outcome)
