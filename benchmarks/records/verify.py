"""`python verify.py TOUR.csv INSTANCE.csv` prints a tour's length, if it touches every disk."""

import csv
import sys
from itertools import pairwise
from math import dist
from pathlib import Path


def length_of(tour: Path, instance: Path) -> float:
    """Both have the columns id, x and y. The instance also has a radius, and the depot as its first row."""
    visits, (depot, *disks) = (
        list(csv.DictReader(path.read_text().splitlines())) for path in (tour, instance)
    )
    points = {row["id"]: (float(row["x"]), float(row["y"])) for row in [depot, *visits]}
    for disk in disks:
        centre = float(disk["x"]), float(disk["y"])
        if disk["id"] not in points or dist(points[disk["id"]], centre) > float(disk["radius"]) + 1e-8:
            raise ValueError(f"The tour misses disk {disk['id']}.")
    return sum(dist(a, b) for a, b in pairwise([*points.values(), points[depot["id"]]]))


if __name__ == "__main__":
    print(length_of(Path(sys.argv[1]), Path(sys.argv[2])))
