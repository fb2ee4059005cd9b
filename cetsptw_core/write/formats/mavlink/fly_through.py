"""Chooses the points that ArduCopter may fly through, for a route with too many to stop at them all."""

from itertools import pairwise

from cetsptw_core.model import Mission
from cetsptw_core.write.steps.legs import fastest_ms, leg_between, run_through
from cetsptw_core.write.steps.route import Point

_NO_HOLD_S = 0.01
_ON_TIME_S = 0.1


def points_to_fly_through(mission: Mission, points: list[Point]) -> set[int]:
    """Indices of points with no hold, where a slower, steady speed keeps every window."""
    # A cut corner must fit inside the margin, and terrain following keeps no margin for it.
    if mission.settings.dem or mission.margin_m < mission.aircraft.acceptance_radius_m:
        return set()
    halts = [0, *(i for i in range(1, len(points) - 1) if _must_stop(mission, points[i - 1 : i + 2]))]
    pending = list(pairwise([*halts, len(points) - 1]))
    through: set[int] = set()
    while pending:
        first, last = pending.pop()
        if last - first < 2:
            continue
        if _keeps_time(mission, points[first : last + 1]):
            through.update(range(first + 1, last))
        else:
            middle = (first + last) // 2
            pending += [(first, middle), (middle, last)]
    return through


def _must_stop(mission: Mission, around: list[Point]) -> bool:
    point = around[1]
    holds = point.depart_s - point.arrive_s > _NO_HOLD_S or any(s.duration_s for s in point.services)
    return holds or any(leg_between(mission, a, b).vertical for a, b in pairwise(around))


def _keeps_time(mission: Mission, stretch: list[Point]) -> bool:
    run = run_through(mission, stretch)
    seconds = stretch[-1].arrive_s - stretch[0].depart_s
    arrivals = run.arrivals(run.speed_for(seconds, 0.0, fastest_ms(mission, stretch, 1.0)))
    lags = [
        stretch[0].depart_s + at - point.arrive_s for at, point in zip(arrivals, stretch[1:], strict=True)
    ]
    # Between its ends, a leg that no longer brakes and accelerates strays from its planned times as well.
    stray_s = mission.speed_ms / run.acceleration / 2
    return lags[-1] <= _ON_TIME_S and all(
        stray_s - point.early_s <= lag <= point.late_s - stray_s
        for point, ends in zip(stretch, pairwise([0.0, *lags]), strict=False)
        for lag in ends
    )
