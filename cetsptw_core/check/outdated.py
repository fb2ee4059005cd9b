"""A sortie of an earlier version gets a warning, not a breach, for a rule that came after it."""

import math

import numpy as np

from cetsptw_core.check.ground import Ground
from cetsptw_core.check.motion import Motion
from cetsptw_core.check.report import Breach
from cetsptw_core.model import Mission, Sortie

_SHOWN = 5


def of_later_rules(
    mission: Mission, sortie: Sortie, breaches: list[Breach]
) -> tuple[list[Breach], list[str]]:
    """The breaches that stand, and warnings for the others. Version 1 took any raster for ground."""
    if sortie.version > 1 or not breaches:
        return breaches, []
    kinds = {"obstacle", "return", "clearance", "raster"}
    if any(breach.kind == "raster" for breach in breaches) or Ground(mission).is_converted:
        kinds |= {"terrain", "ceiling"}
    if not (later := [breach.message for breach in breaches if breach.kind in kinds]):
        return breaches, []
    advice = (
        f"An earlier version planned sortie {sortie.number}, and it is not safe. Do not fly it: "
        "plan it again."
    )
    more = [f"And {len(later) - _SHOWN} more like those."] if len(later) > _SHOWN else []
    return [breach for breach in breaches if breach.kind not in kinds], [advice, *later[:_SHOWN], *more]


def timing_warnings(mission: Mission, motion: Motion) -> list[str]:
    """Where a sortie of version 1, with its speeds and holds, would not keep its limits in the firmware."""
    sortie = motion.sortie
    if sortie.version > 1:
        return []
    lag_s = np.concatenate([[0], np.cumsum(motion.in_firmware().seconds - motion.planned_s)])
    late = (v.target for v in sortie.visits if v.slack_s is not None and lag_s[v.waypoint] > v.slack_s)
    broken = [f"the window of {mission.targets[index].name!r}" for index in dict.fromkeys(late)]
    if sortie.duration_s + lag_s[-1] > (mission.endurance_s or math.inf):
        broken.append("the battery")
    if not broken:
        return []
    return [
        f"An earlier version timed sortie {sortie.number}. It would really take {lag_s[-1]:.0f} s longer, "
        f"which may break {', '.join(broken)}. Plan it again."
    ]
