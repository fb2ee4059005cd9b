"""Plan the shortest drone flight that comes within range of each target during its window."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Importing the subpackage here, once and for all, leaves its name to the function.
from cetsptw_core.check import check
from cetsptw_core.errors import CetsptwError, CheckError, InputError
from cetsptw_core.model import (
    LaunchSite,
    Missed,
    Mission,
    Obstacle,
    Photo,
    Plan,
    Position,
    Progress,
    Sortie,
    Target,
    Visit,
    Waypoint,
    Zone,
)
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.model.camera import Camera
from cetsptw_core.model.settings import Settings, Wind

if TYPE_CHECKING:
    from cetsptw_core.planner import plan
    from cetsptw_core.read import read_mission, read_plan
    from cetsptw_core.reviewer import review
    from cetsptw_core.write.export import export
    from cetsptw_core.write.plan import write_plan

__all__ = [
    "Aircraft",
    "Camera",
    "CetsptwError",
    "CheckError",
    "InputError",
    "LaunchSite",
    "Missed",
    "Mission",
    "Obstacle",
    "Photo",
    "Plan",
    "Position",
    "Progress",
    "Settings",
    "Sortie",
    "Target",
    "Visit",
    "Waypoint",
    "Wind",
    "Zone",
    "check",
    "export",
    "plan",
    "read_mission",
    "read_plan",
    "review",
    "write_plan",
]

# These need libraries that are slow to import, so each is fetched when first used.
_MODULE_OF = {
    "export": "write.export",
    "plan": "planner",
    "read_mission": "read",
    "read_plan": "read",
    "review": "reviewer",
    "write_plan": "write.plan",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
