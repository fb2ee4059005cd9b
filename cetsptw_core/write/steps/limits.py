"""Refusals of a sortie that a format cannot hold."""

from cetsptw_core.errors import InputError
from cetsptw_core.model import Mission, Sortie

SHORTER_SORTIES = "Plan again with a shorter --endurance, which gives more sorties"


def capacity(mission: Mission, firmware: str, usual: int) -> int:
    """The waypoints or items that a firmware takes, by the aircraft's own figure if it runs that one."""
    aircraft = mission.aircraft
    return aircraft.max_waypoints or usual if aircraft.firmware == firmware else usual


def require_room(sortie: Sortie, count: int, most: int, things: str, app: str) -> None:
    if count > most:
        raise InputError(
            f"Sortie {sortie.number} needs {count} {things}, but {app} takes {most}. {SHORTER_SORTIES}, "
            "or with an --aircraft that states its max_waypoints."
        )
