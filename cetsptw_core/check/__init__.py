"""Replays plans and mission files on the ellipsoid. It shares no logic with the code that makes them."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from cetsptw_core.errors import CheckError
from cetsptw_core.model.settings import several

if TYPE_CHECKING:
    from cetsptw_core.check.report import Report
    from cetsptw_core.model import Plan

_BREACHES_SHOWN = 10
# The last plan that passed, with the state of its terrain: it is written and exported next, and need not pass
# again.
_sound: WeakValueDictionary[int, Plan] = WeakValueDictionary()
_stamps: dict[int, list[tuple[int, int]]] = {}


def check(plan: Plan, mission_file: str | PathLike[str] | None = None) -> Report:
    """Replay a plan, or a mission file that was exported from it, and report every breach."""
    if mission_file is not None:
        from cetsptw_core.check.replay import replay

        return replay(plan, Path(mission_file))
    from cetsptw_core.check.promises import check_plan

    return check_plan(plan)


def require_sound(plan: Plan) -> None:
    """Raise CheckError unless the plan passes its check."""
    terrain = [Path(file) for file in several(plan.mission.settings.dem)]
    stamps = [(file.stat().st_mtime_ns, file.stat().st_size) for file in terrain if file.exists()]
    if _sound.get(id(plan)) is plan and _stamps.get(id(plan)) == stamps:
        return
    breaches = check(plan).breaches
    if not breaches:
        _sound.clear()
        _stamps.clear()
        _sound[id(plan)], _stamps[id(plan)] = plan, stamps
    else:
        lines = [breach.message for breach in breaches[:_BREACHES_SHOWN]]
        if len(breaches) > len(lines):
            lines.append(f"And {len(breaches) - len(lines)} more.")
        raise CheckError("\n  ".join(["The plan fails its check, so nothing was written.", *lines]))
