"""Replays plans and mission files on the ellipsoid. It shares no logic with the code that makes them."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from cetsptw_core.errors import CheckError
from cetsptw_core.open_files import sharing_open_files

if TYPE_CHECKING:
    from cetsptw_core.check.report import Report
    from cetsptw_core.model import Plan

_BREACHES_SHOWN = 10
# The last plan that passed, with the state of its terrain: it is written and exported next, and need not pass
# again.
_sound: WeakValueDictionary[int, Plan] = WeakValueDictionary()
_stamps: dict[int, list[tuple[int, int]]] = {}


@sharing_open_files()
def check(plan: Plan, mission_file: str | PathLike[str] | None = None) -> Report:
    """Replay a plan, or a mission file that was exported from it, and report every breach."""
    if mission_file is not None:
        from cetsptw_core.check.replay import replay

        return replay(plan, Path(mission_file))
    from cetsptw_core.check.promises import check_plan

    return check_plan(plan)


def is_sound(plan: Plan) -> bool:
    """Whether the plan passes its check."""
    return not first_breaches(plan)


def first_breaches(plan: Plan) -> list[str]:
    """The messages of a plan's first few breaches, and how many more there are."""
    terrain = map(Path, plan.mission.settings.terrain_files)
    stamps = [(file.stat().st_mtime_ns, file.stat().st_size) for file in terrain if file.exists()]
    if _sound.get(id(plan)) is plan and _stamps.get(id(plan)) == stamps:
        return []
    if breaches := check(plan).breaches:
        more = [f"And {len(breaches) - _BREACHES_SHOWN} more."] * (len(breaches) > _BREACHES_SHOWN)
        return [*(breach.message for breach in breaches[:_BREACHES_SHOWN]), *more]
    _sound.clear()
    _stamps.clear()
    _sound[id(plan)], _stamps[id(plan)] = plan, stamps
    return []


def require_sound(plan: Plan) -> None:
    """Raise CheckError unless the plan passes its check."""
    if lines := first_breaches(plan):
        remedy = ["Plan it again: its file holds the whole mission."] * plan.is_stored
        raise CheckError("\n  ".join(["The plan fails its check, so nothing was written.", *lines, *remedy]))


def require_presentable(plan: Plan) -> None:
    """For a file that is not flown. A stored plan need only be whole, since the rules may have changed."""
    from cetsptw_core.check.legs import shape_breaches

    if not plan.is_stored or any(next(shape_breaches(plan.mission, s), None) for s in plan.sorties):
        require_sound(plan)
