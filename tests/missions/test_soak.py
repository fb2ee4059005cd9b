"""A slice of the benchmark that takes random missions through plan, store, read, every export and replay."""

from collections import Counter

import pytest

from benchmarks.soak import soak

_HARD = 46, 78, 209, 397, 478, 1347, 1520, 1525, 1650, 2895  # each holds a case that few others do


def test_most_random_missions_are_planned_and_few_of_their_files_refused(tmp_path_factory):
    total = sum((soak(seed, tmp_path_factory.mktemp("soak")) for seed in range(30)), Counter())
    refused = sum(count for name, count in total.items() if name.startswith("refused"))
    assert total["plans stored and read back"] >= 20
    assert refused < total["files written"] / 2


@pytest.mark.parametrize("seed", _HARD)
def test_only_a_stated_limit_stops_a_mission(seed, tmp_path):
    outcome = soak(seed, tmp_path)
    assert outcome["files written"] or any(name.startswith("refused") for name in outcome)
