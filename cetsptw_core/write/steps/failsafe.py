"""What the aircraft is to do when something goes wrong. Files and the checklist share it."""

from cetsptw_core.model import Plan, Sortie


def return_height_m(sortie: Sortie) -> int:
    """Above the launch point. A sortie that has none fails its check."""
    assert sortie.return_m is not None
    return sortie.return_m


def follows_route_unlinked(plan: Plan) -> bool:
    """Whether the planned route is safer than a straight return when the radio link is lost."""
    mission = plan.mission
    if mission.settings.lost_link:
        return mission.settings.lost_link == "continue"
    unmeasured = any(each.standoff_m is not None and each.height_m is None for each in mission.structures())
    return has_fences(plan) or mission.follows_terrain or unmeasured


def has_fences(plan: Plan) -> bool:
    return bool(plan.zones) or plan.mission.fly_within is not None
