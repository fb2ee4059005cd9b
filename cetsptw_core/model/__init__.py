"""Missions and plans as frozen values: WGS 84 longitude and latitude, SI units, zone-aware times."""

from cetsptw_core.model.mission import PHOTO_S, LaunchSite, Mission, Position, Target
from cetsptw_core.model.plan import (
    VERSION,
    Missed,
    Photo,
    Plan,
    Progress,
    Sortie,
    Visit,
    Waypoint,
    WaypointKind,
)
from cetsptw_core.model.site import Obstacle, Zone

__all__ = [
    "PHOTO_S",
    "VERSION",
    "LaunchSite",
    "Missed",
    "Mission",
    "Obstacle",
    "Photo",
    "Plan",
    "Position",
    "Progress",
    "Sortie",
    "Target",
    "Visit",
    "Waypoint",
    "WaypointKind",
    "Zone",
]
