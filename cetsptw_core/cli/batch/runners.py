"""Plans jobs in local processes or on a Dask cluster. Workers return bytes, so they need no shared folder."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cetsptw_core.cli.batch.jobs import Job
from cetsptw_core.cli.console import progress_display
from cetsptw_core.cli.summary import plan_json
from cetsptw_core.errors import CetsptwError, InputError
from cetsptw_core.model import Mission, Progress
from cetsptw_core.store.geopackage import scratch_file
from cetsptw_core.write.plan import plan_bytes

Planned = tuple[bytes, dict[str, Any]]  # the GeoPackage, and its figures
Outcomes = Generator[tuple[Job, Planned | BaseException], None, None]

_CONNECT_S = 10
_LOOK_UP_S = 0.2  # on Windows, Ctrl-C cannot end a wait that has no limit
_WORKERS_WAIT_S = 120
_DIED = "The process that was planning it died. It may have run out of memory."


def plan_one(mission: Mission, terrain: bytes | None = None) -> Planned:
    """A worker's whole task. `terrain` stands in for a raster that only the sender has."""
    from cetsptw_core.planner import plan

    if terrain is not None:
        with scratch_file() as raster:
            raster.write_bytes(terrain)
            return plan_one(replace(mission, settings=replace(mission.settings, dem=str(raster))))
    planned = plan(mission)
    return plan_bytes(planned), plan_json(planned)


def run_locally(jobs: Sequence[Job], workers: int | None) -> Outcomes:
    """Each worker has a pool to itself, so that one that dies takes only its own mission with it."""
    from cetsptw_core.planner import compile_kernels

    with progress_display() as report:
        for job in jobs:  # once, here, and not by every worker at the same time
            with suppress(InputError):  # which its worker will report
                if _with_terrain(job.mission, report).settings.dem is None:
                    break
        compile_kernels(report)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    waiting = list(reversed(jobs))
    idle = [_worker() for _ in range(min(workers or cores, len(jobs)))]
    running: dict[Future[Planned], tuple[Job, ProcessPoolExecutor]] = {}
    others = set(multiprocessing.active_children())
    try:
        while waiting or running:
            while waiting and idle:
                job, worker = waiting.pop(), idle.pop()
                try:
                    running[worker.submit(plan_one, job.mission)] = job, worker
                except BrokenProcessPool:  # it died while idle
                    waiting.append(job)
                    idle.append(_worker())
            for future in wait(running, _LOOK_UP_S, FIRST_COMPLETED).done:
                job, worker = running.pop(future)
                error = future.exception()
                died = isinstance(error, BrokenProcessPool)
                idle.append(_worker() if died else worker)
                yield job, CetsptwError(_DIED) if died else error or future.result()
    finally:
        if running:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
        for worker in (*idle, *(worker for _, worker in running.values())):
            worker.shutdown()


def run_on_cluster(jobs: Sequence[Job], address: str) -> Outcomes:
    """Dask itself hands the missions of a lost worker to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install cetsptw with its extra: cetsptw[cluster]."
        ) from None
    from cetsptw_core.planner import compile_kernels

    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKERS_WAIT_S)
            # Once, first, for the sake of workers that share a cache; the others compile for themselves.
            client.submit(compile_kernels, pure=False).result()
        except Exception as error:
            needs = "It needs a worker, and this version of cetsptw on every machine"
            raise CetsptwError(f"The cluster at {address} cannot plan ({error}). {needs}.") from error
        running = {}
        for job in jobs:
            try:
                terrain = _terrain_to_send(_with_terrain(job.mission, lambda _: None))
                running[client.submit(plan_one, job.mission, terrain, pure=False)] = job
            except CetsptwError as error:
                yield job, error
        for future in distributed.as_completed(list(running), loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = CetsptwError(_DIED)
            except Exception as error:
                outcome = (
                    CetsptwError("The cluster dropped it. Run the batch again.")
                    if future.cancelled()
                    else error
                )
            yield running.pop(future), outcome
            future.release()


def _with_terrain(mission: Mission, report: Callable[[Progress], None]) -> Mission:
    """Downloaded on this computer, if it names none. A cluster's workers may have no network."""
    if mission.settings.dem:
        return mission
    from cetsptw_core.geo.extent import flying_area, squares_under
    from cetsptw_core.geo.plane import Plane
    from cetsptw_core.problem.ground import with_download

    plane = Plane(mission.home.lon, mission.home.lat)
    return with_download(mission, squares_under(flying_area(mission, plane), plane), report, lambda: False)[0]


def _terrain_to_send(mission: Mission) -> bytes | None:
    if not mission.settings.terrain_files:
        return None
    from cetsptw_core.problem.geography import Geography
    from cetsptw_core.store.terrain import copy_terrain

    Geography(mission).close()  # which refuses a faulty file, where its copy would pass
    with scratch_file() as clipped:
        if copy_terrain(mission, None, clipped):
            return clipped.read_bytes()
    if not isinstance(mission.settings.dem, str):
        raise InputError("These terrain tiles cannot be sent to a cluster. Join them into one GeoTIFF.")
    return Path(mission.settings.dem).read_bytes()


def _worker() -> ProcessPoolExecutor:
    # A forked copy of a process that has run compiled threads can deadlock.
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_follow_parent)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: multiprocessing.process.BaseProcess) -> None:
    parent.join()
    os._exit(1)
