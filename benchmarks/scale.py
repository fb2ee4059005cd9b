"""Time and memory on generated instances of 1,000 to 10,000 targets, each in a process of its own."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.instances import generated
from benchmarks.tables import print_table
from cetsptw_core.model.settings import Settings
from cetsptw_core.planar import solve_instance
from cetsptw_core.warm_up import compile_kernels

_RUNS = ((1000, None), (3000, None), (10_000, None), (10_000, 10.0), (10_000, 60.0))


def print_scale() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        header = ["Targets", "Windows", "Limit", "All served", "Length", "First plan", "Time", "Peak memory"]
        print_table(
            header,
            (pool.submit(_measure, windows, *run).result() for windows in (False, True) for run in _RUNS),
        )


def _measure(windows: bool, size: int, limit: float | None) -> list[str]:
    compile_kernels()
    instance, began = generated(size, windows), time.monotonic()
    first = solve_instance(instance, Settings(iterations=0))
    first_s = time.monotonic() - began
    answer = solve_instance(instance, Settings(time_limit=limit))
    return [
        f"{size:,}",
        "yes" if windows else "no",
        f"{limit:g} s" if limit else "none",
        "yes" if answer["feasible"] else "no",
        f"{answer['length']:,.0f}",
        f"{first_s:.1f} s" + ("" if first["feasible"] else f", {len(first['missed'])} left out"),
        f"{answer['seconds']:.1f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
    ]
