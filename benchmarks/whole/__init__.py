"""Whole missions with the default settings: against runs ten times as long, and against PyVRP."""

import csv
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean

from tqdm import tqdm

from benchmarks.rival import through_centres
from benchmarks.tables import print_table
from benchmarks.whole.missions import KINDS, Job, jobs
from cetsptw_core import plan
from cetsptw_core.problem import prepare
from cetsptw_core.problem.geography import Geography
from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.search import search
from cetsptw_core.solver.timed.build import score
from cetsptw_core.warm_up import compile_kernels

_SEEDS, _LONGER = 3, 10
_FOR_PYVRP = ("batteries", "windows, wind")  # it has no limit on one trip of a vehicle that flies several


@dataclass(frozen=True)
class Run:
    kind: str
    targets: int
    seed: int
    limit_s: float | None
    seconds: float
    priority: float
    length_m: int
    sorties: int


def print_whole(seed: int, table: Path | None) -> None:
    compile_kernels()
    runs, pairs = [], defaultdict[str, list[tuple[Run, Run]]](list)
    for job in tqdm(jobs(seed), disable=None):
        usual = [_run(job, each, None) for each in range(_SEEDS)]
        long = _run(job, _SEEDS, round(_LONGER * mean(run.seconds for run in usual), 1))
        runs += [*usual, long]
        pairs[job.kind] += [(run, long) for run in usual]
        if table:
            _write(runs, table)
    groups = {kind: pairs[kind] for kind in KINDS} | {
        "all": [pair for each in pairs.values() for pair in each]
    }
    header = ["Kind", "Runs", "With less priority", "Length, where the same", "Time"]
    print_table(header, ([kind.capitalize(), *_compared(each)] for kind, each in groups.items()))


def print_against_pyvrp(seed: int) -> None:
    compile_kernels()
    print_table(["Kind", "Targets", "Time", "Search", "PyVRP", "Difference"], _against_pyvrp(seed))


def _run(job: Job, seed: int, limit_s: float | None) -> Run:
    mission, began = job.mission(seed=seed, time_limit=limit_s), time.monotonic()
    planned = plan(mission)
    seconds, missed = round(time.monotonic() - began, 2), {entry.target for entry in planned.missed}
    priority = sum(target.priority for index, target in enumerate(mission.targets) if index not in missed)
    length_m, sorties = round(planned.length_m), len(planned.sorties)
    return Run(job.kind, len(mission.targets), seed, limit_s, seconds, priority, length_m, sorties)


def _compared(pairs: list[tuple[Run, Run]]) -> list[str]:
    short = [1 - run.priority / long.priority for run, long in pairs if run.priority < long.priority]
    gaps = [run.length_m / long.length_m - 1 for run, long in pairs if run.priority == long.priority]
    seconds = [run.seconds for run, _ in pairs]
    return [
        str(len(pairs)),
        f"{len(short)}, by up to {max(short):.1%}" if short else "0",
        f"{mean(gaps):+.2%}, worst {max(gaps):+.2%}" if gaps else "",
        f"{min(seconds):.1f} to {max(seconds):.1f} s",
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
            "late" if each.excess else f"{each.length:,.0f} m" + ", not all served" * bool(each.forgone)
            for each in (ours, theirs)
        )
        difference = "" if theirs.excess or ours.forgone else f"{ours.length / theirs.length - 1:+.2%}"
        yield [job.kind.capitalize(), f"{problem.size:,}", f"{seconds:.1f} s", *lengths, difference]
