"""What no mission file can hold, so that the pilot must know or set it."""

from pathlib import Path

from cetsptw_core.model import Plan
from cetsptw_core.write.formats import Format

_FIRMWARES = {
    "qgc-px4": {"px4"},
    "qgc-ardupilot": {"ardupilot"},
    "wpl": {"ardupilot"},
    "dji": {"dji"},
    "dji-fly": {"dji-fly"},
    "litchi": {"dji", "dji-fly"},
}
_LITCHI = (
    "Litchi's file cannot hold these, so set them in Mission Settings: path mode Straight Lines, "
    "heading mode Auto, finish action Land."
)
_DJI_FLY = (
    "Do not edit, save again or cloud-sync the mission in DJI Fly: that can scramble its order. "
    "Before flying, compare it with the numbered map in the .html brief."
)
_FAILSAFE = "A failsafe return flies straight home, whatever zones or terrain are in the way."


def export_warnings(plan: Plan, chosen: Format, path: Path, asked_for: str | None) -> list[str]:
    """Warnings that hold for every sortie's file."""
    mission, aircraft = plan.mission, plan.mission.aircraft
    warnings = []
    if path.suffix.lower() != chosen.extension:
        warnings.append(f"A {chosen.label} file usually ends in {chosen.extension}, unlike {path.name}.")
    if not chosen.flyable:
        return warnings
    if aircraft.firmware not in {"generic", *_FIRMWARES[chosen.name]}:
        warnings.append(
            f"The plan is for {aircraft.name} ({aircraft.firmware} firmware), but this file is for "
            f"{chosen.label}. Plan with the aircraft that will fly it."
        )
    elif aircraft.firmware == "generic" and chosen.name == "qgc-px4" and asked_for != chosen.name:
        warnings.append(
            "The aircraft names no firmware, so the .plan is for PX4. For ArduPilot, choose the format "
            "qgc-ardupilot or an ArduPilot aircraft."
        )
    warnings += {"litchi": [_LITCHI], "dji-fly": [_DJI_FLY]}.get(chosen.name, [])
    if mission.zones and not chosen.name.startswith("qgc"):
        warnings.append(f"A {chosen.label} file holds no fences. Its route avoids the zones. {_FAILSAFE}")
    if any(target.ready or target.due for target in mission.targets) or mission.settings.drones > 1:
        first = plan.sorties[0].launch.isoformat(" ", "seconds")
        others = "; the .html brief gives the others" if len(plan.sorties) > 1 else ""
        warnings.append(f"No mission file holds a launch time. Launch sortie 1 at {first}{others}.")
    if plan.missed:
        warnings.append(f"The flight leaves out {len(plan.missed)} of {len(mission.targets)} targets.")
    return warnings


def manual_settings(plan: Plan) -> dict[str, list[str]]:
    """What to do by hand, for each app that can fly the plan's aircraft."""
    mission, aircraft = plan.mission, plan.mission.aircraft
    rates = f"climb {aircraft.climb_ms:g} m/s and descent {aircraft.descent_ms:g} m/s"
    fence = ["Upload the fence with the .plan, and set the action on a breach."] if mission.zones else []
    lost_link = "carry on along the route" if follows_route_unlinked(plan) else "return home"
    dji = [f"Leave the finish action at Land. If the link is lost, the file says to {lost_link}."]
    apps = {
        "PX4, in QGroundControl (.plan)": (
            {"px4"},
            [
                "Plan view: File, Open, then Upload.",
                f"The times assume {rates} (MPC_Z_V_AUTO_UP, MPC_Z_V_AUTO_DN).",
                f"MPC_XY_VEL_MAX must allow {_top_speed(plan):.1f} m/s.",
                *fence,
            ],
        ),
        "ArduPilot, in Mission Planner (.waypoints) or QGroundControl (.plan)": (
            {"ardupilot"},
            [
                "Plan screen: load the file, then write or upload it.",
                f"The times assume {rates} (WPNAV_SPEED_UP, WPNAV_SPEED_DN).",
                f"Set WPNAV_RADIUS to {max(aircraft.acceptance_radius_m, 0.1):g} m or less.",
                *fence,
            ],
        ),
        "DJI Pilot 2 (.kmz)": ({"dji"}, ["Flight Route: Import Route, and check the aircraft model.", *dji]),
        "DJI Fly (.kmz)": (
            {"dji-fly"},
            ["Save a dummy waypoint mission, then replace its .kmz on the controller.", _DJI_FLY, *dji],
        ),
        "Litchi (.csv)": ({"dji", "dji-fly"}, ["Mission Hub: Missions, Import.", _LITCHI]),
    }
    return {
        "Every app": [
            f"Take off at {mission.home.lat:.6f}, {mission.home.lon:.6f}: heights count from there.",
            "Start each mission at its launch time. No file can hold that time.",
            f"Set the return height and the failsafes for this site. {_FAILSAFE}",
        ],
        **{app: steps for app, (fits, steps) in apps.items() if aircraft.firmware in {"generic", *fits}},
    }


def follows_route_unlinked(plan: Plan) -> bool:
    """Whether the planned route is safer than a straight return when the radio link is lost."""
    return bool(plan.mission.zones or plan.mission.settings.dem)


def _top_speed(plan: Plan) -> float:
    return max((point.speed_ms for sortie in plan.sorties for point in sortie.waypoints), default=0.0)
