"""Lets the steps of one job share an open terrain raster, which is slow to open and decode again.

Nothing stays open after the job, since Windows cannot move or replace an open file.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
_job: ContextVar[tuple[ExitStack, dict[Hashable, Any]] | None] = ContextVar("job", default=None)


@contextmanager
def sharing_open_files() -> Iterator[None]:
    """Marks a job, as a block or a decorator. One inside another is part of that one."""
    with ExitStack() as opened:
        if _job.get() is None:
            opened.callback(_job.reset, _job.set((opened, {})))
        yield


def shared(key: Hashable, open_file: Callable[[], AbstractContextManager[T]]) -> AbstractContextManager[T]:
    """The job's open file of that key. Outside a job, it is opened for this block alone."""
    if (job := _job.get()) is None:
        return open_file()
    opened, files = job
    if key not in files:
        files[key] = opened.enter_context(open_file())
    return nullcontext(files[key])
