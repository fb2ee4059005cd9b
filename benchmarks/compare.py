"""The methods side by side on the published instances, at the same time limits."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

from tqdm import tqdm

from benchmarks.instances import Case
from benchmarks.methods import METHODS, Result, run
from benchmarks.tables import print_table

Results = dict[Case, dict[str, Result]]


def measure(cases: Sequence[Case], rivals: bool, limit: float | None = None) -> Results:
    """The search has both cores to itself. Then the rivals, which use one core each, run side by side."""
    results: Results = {}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for case in tqdm(cases, disable=None):
            instance, seconds = case.read(), limit or case.limit_s
            results[case] = run("search", instance, seconds)
            for rival in [pool.submit(run, method, instance, seconds) for method in METHODS[1:3] if rivals]:
                results[case] |= rival.result()
    return results


def print_comparison(results: Results, limit: float | None) -> None:
    methods = list(next(iter(results.values())))
    sets: dict[str, Results] = defaultdict(dict)
    for case, found in results.items():
        sets[case.family + (f", radius {case.radius:g}" if case.radius else "")][case] = found
        if case.radius is None and case.is_small:
            sets[f"{case.family}, up to 100 targets"][case] = found
    rows = ([name, len(part), *(_gaps(part, method) for method in methods)] for name, part in sets.items())
    print_table(["Set", "Runs", *methods], rows)
    longest = max(found["search"].seconds / (limit or case.limit_s) for case, found in results.items())
    print(f"\nThe search took at most {longest:.1%} of its limit.")
    if dumas := _of_family(results, "dumas"):
        print_table(["Dumas", "Radius", "Reference", *methods], _group_rows(dumas, methods))


def write_groups(results: Results, path: Path) -> None:
    """A row for each group of instances: its mean lengths, or how many of its runs were late."""
    methods = list(next(iter(results.values())))
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["set", "group", "radius", "reference", *methods])
        for family in dict.fromkeys(case.family for case in results):
            table.writerows([family, *row] for row in _group_rows(_of_family(results, family), methods))


def _of_family(results: Results, family: str) -> Results:
    return {case: found for case, found in results.items() if case.family == family}


def plot_against_time(cases: Sequence[Case], path: Path) -> None:
    """Each point is a run of its own, with that time limit."""
    from matplotlib.figure import Figure

    measure(cases[:1], rivals=True, limit=0.1)  # loads each method's code
    runs = [measure(cases, rivals=True, limit=limit) for limit in (0.1, 0.3, 1, 3, 10)]
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    for axes, case in zip(figure.subplots(1, len(cases)), cases, strict=True):
        for method, marker in zip(METHODS, "osv^", strict=True):
            found = [each[case][method] for each in runs if each[case][method].length]
            axes.plot([r.seconds for r in found], [r.length for r in found], marker=marker, label=method)
        axes.axhline(case.reference, color="grey", linestyle=":", label="reference")
        title = case.name + (f", radius {case.radius:g}" if case.radius else ", no windows")
        axes.set(xscale="log", xlabel="Seconds", ylabel="Length (feasible tours only)", title=title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100)


def _group_rows(results: Results, methods: list[str]) -> Iterator[list[str]]:
    groups: dict[tuple[str, float | None], Results] = defaultdict(dict)
    for case in sorted(results, key=lambda c: (c.radius, re.sub(r"\d+", lambda n: n[0].zfill(9), c.name))):
        groups[case.group, case.radius][case] = results[case]
    for (group, radius), part in groups.items():
        reference = mean(case.reference for case in part)
        lengths = (_mean_length(part, method) for method in methods)
        yield [group, f"{radius:g}" if radius else "own", f"{reference:.1f}", *lengths]


def _gaps(results: Results, method: str) -> str:
    lengths = {case: found[method].length for case, found in results.items()}
    gaps = [length / case.reference - 1 for case, length in lengths.items() if length is not None]
    late = f"{len(lengths) - len(gaps)} late" if len(gaps) < len(lengths) else ""
    return "; ".join(filter(None, [f"{mean(gaps):+.2%}, worst {max(gaps):+.2%}" if gaps else "", late]))


def _mean_length(results: Results, method: str) -> str:
    lengths = [length for found in results.values() if (length := found[method].length) is not None]
    return f"{mean(lengths):.1f}" if len(lengths) == len(results) else f"{len(results) - len(lengths)} late"
