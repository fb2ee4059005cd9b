"""How the temperature falls in one run of annealing."""

import time
from collections.abc import Callable, Iterator
from threading import Event

STEPS_A_SECOND = 50_000  # roughly, on one core
CHUNK = 200  # steps between looks at the clock
_STEPS_TO_REBUILD = 200  # for each thing to arrange


def bearable(temperature: float, steps_each: float) -> float:
    """The temperature, lowered if there are too few steps for each target to rebuild what it would melt."""
    return float(temperature * min(1.0, max(0.01, steps_each / _STEPS_TO_REBUILD)) ** 0.6)


def cool(
    advance: Callable[[int, float], None],
    steps: int,
    seconds: float,
    hot: float,
    cold: float,
    stop: Event,
    chunk: int = CHUNK,
) -> Iterator[float]:
    """Take steps until they or the seconds are used up. Yields the share done after each chunk."""
    began, last, taken, done = time.monotonic(), min(cold, hot / 8), 0, 0.0
    while taken < steps and done < 1 and seconds > 0 and not stop.is_set():
        count = min(chunk, steps - taken)
        # The last tenth is a quench: on a long solution, some part is always astray at any real temperature.
        advance(count, hot * (last / hot) ** done * min(1.0, 0.05 ** (10 * done - 9)))
        taken += count
        yield (done := max(taken / steps, (time.monotonic() - began) / seconds))
