"""Reports on the threads of a search, and stops them when asked to."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Event
from typing import TypeVar

from cetsptw_core.solver.budget import Budget
from cetsptw_core.solver.problem import Solution

Result = TypeVar("Result")

_REPORT_S = 0.2  # between reports, however short the threads' jobs are
_MOST_FOR_REPORTS = 0.1  # of the time


class ProgressReporter:
    def __init__(self, budget: Budget, best_solution: Callable[[], Solution]) -> None:
        self._budget, self._best_solution, self.stop = budget, best_solution, Event()
        self._next_report, self._done = time.monotonic() + _REPORT_S, 0.0

    def until_done(
        self, running: list[Future[Result]], shares: tuple[float, float], done: Callable[[], float]
    ) -> list[Result]:
        """Wait for the threads, reporting meanwhile. `shares` are the parts of all steps before and in this
        round.
        """
        before, share = shares
        try:
            is_running = True
            while is_running:
                if self._budget.cancel():
                    self.stop.set()
                is_running = bool(wait(running, timeout=_REPORT_S).not_done)
                if (began := time.monotonic()) >= self._next_report:
                    self.report(before + share * done())
                    self._next_report = began + max(_REPORT_S, (time.monotonic() - began) / _MOST_FOR_REPORTS)
        except BaseException:
            self.stop.set()
            raise
        return [future.result() for future in running]

    def report(self, of_steps: float) -> None:
        """Report a share of the work, but never less than before: a search may give itself more steps."""
        budget = self._budget
        if budget.report is not None:
            done = of_steps if budget.seconds is None else 1 - budget.seconds_left / max(budget.seconds, 1e-9)
            self._done = min(1.0, max(self._done, done))
            budget.report(self._done, self._best_solution())
