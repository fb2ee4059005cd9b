"""Whole missions with the default settings: against a frozen baseline, and against PyVRP."""

import csv
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from statistics import mean
from typing import cast

from tqdm import tqdm

from benchmarks.rival import through_centres
from benchmarks.tables import print_table
from benchmarks.whole.missions import KINDS, Job, jobs
from cetsptw_core import plan
from cetsptw_core.problem import prepare
from cetsptw_core.problem.geography import Geography
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.evaluate.build import score
from cetsptw_core.solver.search import search
from cetsptw_core.warm_up import compile_kernels

# The runs of release 0.1.0 (commit b04b703). Never make it again, and never tune on its missions.
BASELINE, _MISSIONS_SEED = Path(__file__).with_name("baseline.csv"), 16
_SEEDS = 3
_FOR_PYVRP = ("batteries", "windows, wind")  # it has no limit on one trip of a vehicle that flies several


@dataclass(frozen=True)
class Run:
    kind: str
    targets: int
    seed: int
    cpu_s: float
    priority: float
    length_m: int
    sorties: int


def print_whole(table: Path | None) -> None:
    compile_kernels()
    runs = [_run(job, seed) for job in tqdm(jobs(_MISSIONS_SEED), disable=None) for seed in range(_SEEDS)]
    if table:
        _write(runs, table)
    pairs = list(zip(runs, _read(BASELINE), strict=True))
    groups = {kind: [pair for pair in pairs if pair[0].kind == kind] for kind in KINDS} | {"all": pairs}
    header = ["Kind", "Runs", "Priority", "Length, where the priority is the same", "CPU time"]
    print_table(header, ([kind.capitalize(), *_compared(each)] for kind, each in groups.items()))


def print_against_pyvrp(seed: int) -> None:
    compile_kernels()
    print_table(["Kind", "Targets", "Time", "Search", "PyVRP", "Difference"], _against_pyvrp(seed))


def _run(job: Job, seed: int) -> Run:
    mission, began = job.mission(seed=seed), time.process_time()
    planned = plan(mission)
    cpu_s, missed = round(time.process_time() - began, 2), {entry.target for entry in planned.missed}
    priority = sum(target.priority for index, target in enumerate(mission.targets) if index not in missed)
    return Run(
        job.kind, len(mission.targets), seed, cpu_s, priority, round(planned.length_m), len(planned.sorties)
    )


def _compared(pairs: list[tuple[Run, Run]]) -> list[str]:
    """Each pair is a run and the baseline's run of the same mission and seed."""
    priorities = [run.priority / old.priority - 1 for run, old in pairs]
    lengths = [run.length_m / old.length_m - 1 for run, old in pairs if run.priority == old.priority]
    return [
        str(len(pairs)),
        f"{mean(priorities):+.2%}, worst {min(priorities):+.2%}",
        f"{mean(lengths):+.2%}, worst {max(lengths):+.2%}" if lengths else "",
        f"{sum(run.cpu_s for run, _ in pairs):.0f} s against {sum(old.cpu_s for _, old in pairs):.0f} s",
    ]


def _read(path: Path) -> list[Run]:
    with path.open(newline="", encoding="utf-8") as file:
        return [
            Run(**{field.name: cast(type, field.type)(row[field.name]) for field in fields(Run)})
            for row in csv.DictReader(file)
        ]


def _write(runs: list[Run], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, list(asdict(runs[0])), lineterminator="\n")
        table.writeheader()
        table.writerows(map(asdict, runs))


def _against_pyvrp(seed: int) -> Iterator[list[str]]:
    for job in (job for job in jobs(seed) if job.kind in _FOR_PYVRP):
        with Geography(job.mission(range=0)) as geography:
            problem = prepare(geography).problem
        began = time.monotonic()
        ours = score(problem, search(problem, Budget()))
        seconds = time.monotonic() - began
        theirs = score(problem, through_centres(problem, seconds))
        lengths = (
            "late" if each.excess else f"{each.length:,.0f} m" + ", not all served" * bool(each.uncollected)
            for each in (ours, theirs)
        )
        difference = "" if theirs.excess or ours.uncollected else f"{ours.length / theirs.length - 1:+.2%}"
        yield [job.kind.capitalize(), f"{problem.size:,}", f"{seconds:.1f} s", *lengths, difference]
