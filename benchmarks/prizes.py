"""Close-enough orienteering: the instances and the mean prizes of Qian, Wang and Boyle (2024)."""

import csv
from pathlib import Path
from statistics import mean

from benchmarks.tables import print_table
from cetsptw_core.model.settings import Settings
from cetsptw_core.planar import solve_instance
from cetsptw_core.read.instance import read_instance


def print_prizes(data: Path) -> None:
    """Each instance is compared with whichever of the two published methods collects more on it."""
    rows, gains = [], []
    with (data / "prizes_reference.csv").open() as file:
        for row in csv.DictReader(file):
            prize, seconds = max(
                (float(row[f"{method}_mean_prize"]), float(row[f"{method}_mean_s"]))
                for method in ("grasp", "crasze")
            )
            answer = solve_instance(read_instance(data / "prizes" / f"{row['instance']}.csv"), Settings())
            gains.append(answer["prize"] / prize - 1)
            ours = f"{answer['prize']:g} in {answer['seconds']:.1f} s"
            rows.append([row["instance"], f"{prize:g} in {seconds:.1f} s", ours, f"{gains[-1]:+.1%}"])
    rows.append(["Mean", "", "", f"{mean(gains):+.1%}"])
    print_table(["Instance", "Better published mean", "Ours", "Difference"], rows)
