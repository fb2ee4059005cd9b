"""The part of each window in which service is planned to begin."""

from math import inf

from cetsptw_core.model import Mission
from cetsptw_core.motion import Motion

_FULL_GROWTH_S = 3.0  # a time margin below this grows less, and one of 0 not at all
_LEAD_S = 600.0  # the longest that a flight is taken to be in the air before the first window matters
_LEAST_FOR_SURVEYS_S = 1.0  # a cut corner covers its ground a moment sooner or later

Window = tuple[float, float]


def planned_windows(mission: Mission) -> list[Window]:
    """By target, seconds after the start, with the time margin kept. An open start is 0.

    The margin grows with the time since launch. Launches are not known yet, so it takes the longest likely.
    """
    edges = [
        (mission.seconds_at(t.ready) if t.ready else -inf, mission.seconds_at(t.due) if t.due else inf)
        for t in mission.targets
    ]
    first = min((edge for window in edges for edge in window if edge > 0), default=inf)
    launch = max(0.0, first - _LEAD_S) if first < inf else 0.0
    fixed = mission.settings.time_margin
    growth = Motion(mission).firmware.drift * min(1.0, fixed / _FULL_GROWTH_S)

    def inside(edge: float, width: float, least: float) -> float:
        if not 0 < edge < inf:
            return 0.0
        return min(max(fixed + growth * min(edge - launch, mission.endurance_s or inf), least), width / 4)

    windows = []
    for target, (ready, due) in zip(mission.targets, edges, strict=True):
        least = 0.0 if target.is_point else _LEAST_FOR_SURVEYS_S
        opens, closes = ready + inside(ready, due - ready, least), due - inside(due, due - ready, least)
        windows.append((max(opens, 0.0), closes))
    return windows
