"""The published instances and their reference lengths, and generated instances of any size."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cetsptw_core.read.instance import Instance, read_instance

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Case:
    family: str
    name: str
    radius: float | None
    reference: float
    path: Path

    @property
    def group(self) -> str:
        return self.name.split(".")[0]

    @property
    def is_small(self) -> bool:
        return len(self.read().ids) - 1 <= 100

    @property
    def limit_s(self) -> float:
        return 10.0 if self.radius is None else 1.0 if self.is_small else 3.0

    def read(self) -> Instance:
        return read_instance(self.path, self.radius)


def cases(data: Path) -> list[Case]:
    found = []
    with (data / "windows_reference.csv").open() as file:
        for row in csv.DictReader(file):
            path = data / "windows" / row["set"] / f"{row['instance']}.csv"
            found.append(
                Case(row["set"], row["instance"], float(row["radius"]), float(row["best_found"]), path)
            )
    best_known: dict[str, float] = {}
    for table in ("no_windows_reference.csv", "no_windows_2026.csv"):  # the second improves on the first
        with (data / table).open() as file:
            best_known |= {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    for name, length in best_known.items():
        found.append(Case("mennell", name, None, length, data / "no_windows" / f"{name}.csv"))
    return found


def generated(size: int, windows: bool) -> Instance:
    """Uniform targets, one to each square of 100, with radii of 10 to 50.

    Windows of up to 4,000 are laid round a tour that sweeps the centres in strips, so all can be served.
    """
    rng = np.random.default_rng(size)
    xy = np.vstack([[0, 0], rng.uniform(0, 100 * size**0.5, (size, 2))])
    ready, due = np.zeros(size + 1), np.full(size + 1, np.inf)
    if windows:
        strip = xy[:, 1] // 400
        order = np.lexsort((np.where(strip % 2, -xy[:, 0], xy[:, 0]), strip))
        times = np.cumsum(np.hypot(*np.diff(xy[order], axis=0).T))
        ready[order[1:]] = np.maximum(0, times - rng.uniform(0, 2000, size))
        due[order[1:]] = times + rng.uniform(0, 2000, size)
    radius = np.append(0, rng.uniform(10, 50, size))
    return Instance(list(range(size + 1)), xy, radius, ready, due, np.zeros(size + 1))
