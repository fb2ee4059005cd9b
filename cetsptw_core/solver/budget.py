"""When to stop, and whom to tell meanwhile."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf

from cetsptw_core.solver.problem import Solution

CHAINS = 2  # whatever the number of cores, so that a seed gives the same plan everywhere


@dataclass(frozen=True, kw_only=True)
class Budget:
    """With neither `seconds` nor `iterations`, a method stops by itself."""

    seconds: float | None = None
    iterations: int | None = None
    seed: int = 0
    cancel: Callable[[], bool] = lambda: False
    report: Callable[[float, Solution], None] | None = None  # the share done, and the best solution so far
    began: float = field(default_factory=time.monotonic)

    @property
    def is_unlimited(self) -> bool:
        return self.seconds is None and self.iterations is None

    @property
    def seconds_left(self) -> float:
        return inf if self.seconds is None else self.began + self.seconds - time.monotonic()

    @property
    def spent(self) -> bool:
        return self.seconds_left <= 0 or self.cancel()

    def share(self, fraction: float, iterations: int | None) -> "Budget":
        """A quiet budget for a step on the way, with a fraction of the time left."""
        seconds = None if self.seconds is None else max(0.0, self.seconds_left) * fraction
        return replace(self, seconds=seconds, iterations=iterations, report=None, began=time.monotonic())

    def less(self, seconds: float) -> "Budget":
        """The same budget, with time kept back for what follows."""
        return self if self.seconds is None else replace(self, seconds=self.seconds - seconds)
