"""Finds tours that are shorter than the best published, and keeps them beside this file for `verify.py`."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.instances import Case
from benchmarks.records.verify import length_of
from benchmarks.tables import print_table
from cetsptw_core.model.settings import Settings
from cetsptw_core.planar import solve_instance

_ROUNDING = 0.01  # of the published lengths


def print_records(cases: Sequence[Case], seconds: float) -> None:
    print_table(["Instance", "Best published", "Ours", "Shorter by"], _records(cases, seconds))


def _records(cases: Sequence[Case], seconds: float) -> Iterator[list[str]]:
    for case in cases:
        path = Path(__file__).with_name(f"{case.name}.csv")
        known = length_of(path, case.path) if path.exists() else case.reference - _ROUNDING
        answer = solve_instance(case.read(), Settings(time_limit=seconds)) if seconds else None
        if answer and answer["length"] < known:
            with path.open("w", newline="", encoding="utf-8") as file:
                rows = (
                    [name, f"{x:.9f}", f"{y:.9f}"]
                    for name, (x, y) in zip(answer["order"], answer["points"], strict=True)
                )
                csv.writer(file, lineterminator="\n").writerows([["id", "x", "y"], *rows])
        if path.exists():
            length = length_of(path, case.path)
            yield [case.name, f"{case.reference:.2f}", f"{length:.2f}", f"{1 - length / case.reference:.2%}"]
