"""What no mission file can hold, so that the pilot must know or set it. Exports and the brief share it."""

import math
from collections.abc import Iterator
from pathlib import Path

from cetsptw_core.model import Plan, Sortie
from cetsptw_core.write.formats import Format

_ALT_WARN_M = 2  # Mission Planner's default
_FAILSAFE = "A failsafe return flies straight home, at the return height, whatever zones are in the way."


def export_warnings(plan: Plan, chosen: Format, path: Path, asked_for: str | None) -> list[str]:
    """Warnings that hold for every sortie's file."""
    mission, aircraft = plan.mission, plan.mission.aircraft
    warnings = []
    if path.suffix.lower() != chosen.extension:
        warnings.append(f"A {chosen.label} file usually ends in {chosen.extension}, unlike {path.name}.")
    if not chosen.flyable:
        return warnings
    if aircraft.firmware not in {"generic", *chosen.firmwares}:
        warnings.append(
            f"The plan is for {aircraft.name} ({aircraft.firmware} firmware), but this file is for "
            f"{chosen.label}. Plan with the aircraft that will fly it."
        )
    elif aircraft.firmware == "generic" and chosen.name == "qgc-px4" and asked_for != chosen.name:
        warnings.append(
            "The aircraft names no firmware, so the .plan is for PX4. For ArduPilot, choose the format "
            "qgc-ardupilot or an ArduPilot aircraft."
        )
    if (
        mission.settings.action != "pass"
        and not mission.does("photo", "orbit", "map")
        and plan.sorties[0].version == 1
    ):
        warnings.append(
            "This flight takes no photos. For those of a line or an area, plan it again with --action map."
        )
    if plan.missed:
        warnings.append(
            f"The flight leaves out {len(plan.missed)} of {plan.served + len(plan.missed)} targets."
        )
    return [*warnings, *steps_in(chosen, plan), *steps_at_launch(plan)]


def steps_at_launch(plan: Plan) -> Iterator[str]:
    mission = plan.mission
    if mission.launch_sites:
        yield (
            "Each file belongs to one launch site. From another, it would "
            "cross ground that was never checked, at the wrong height."
        )
    else:
        yield f"Take off at {mission.home.lat:.6f}, {mission.home.lon:.6f}: heights count from there."
    from cetsptw_core.geo.sun import at_night

    if dark := at_night(mission, plan.sorties):
        yield (
            f"As planned, sortie {dark[0]}{' and others' * (len(dark) > 1)} "
            f"would fly between sunset and sunrise."
        )
    if (
        any(target.ready or target.due for target in mission.targets)
        or mission.settings.drones > 1
        or mission.settings.sun_above is not None
    ):
        first = plan.sorties[0].launch.isoformat(" ", "seconds")
        others = "; the brief gives the others" if len(plan.sorties) > 1 else ""
        yield f"No mission file holds a launch time. Start sortie 1 at {first}{others}."
    if mission.does("map") and (camera := mission.camera_flown):
        yield (
            f"The overlap holds for a {camera.name} at {camera.width_px} "
            f"by {camera.height_px} pixels, its long side across the lane."
        )
    yield f"Set the failsafes for this site. {_FAILSAFE}"


def steps_in(app: Format, plan: Plan) -> Iterator[str]:
    yield from (_autopilot_steps if app.parameter_extension else _dji_steps)(app, plan)
    if plan.mission.settings.lost_link and app.name not in ("dji", "dji-fly"):
        yield _lost_link_step(app, follows_route_unlinked(plan))
    if _has_fences(plan) and not app.name.startswith("qgc"):
        yield f"A {app.label} file holds no fences. Its route keeps to the zones and the boundary."


def _lost_link_step(app: Format, continues: bool) -> str:
    """Not in the parameter file: these share their parameters with the pilot's other failsafes."""
    if app.name == "litchi":
        return "Litchi's file holds no lost-link action. Test what your aircraft does before you rely on it."
    tick = "tick" if continues else "untick"
    if app.firmwares == ("px4",):
        return f"For a lost link, set NAV_RCL_ACT to 2 (Return), and {tick} Mission in COM_RCL_EXCEPT."
    return f"For a lost link, set FS_THR_ENABLE to 1 (RTL), and {tick} Continue if in Auto in FS_OPTIONS."


def return_height_m(sortie: Sortie) -> int:
    """Above the launch point. `with_return_heights` has given every sortie one."""
    assert sortie.return_m is not None
    return sortie.return_m


def follows_route_unlinked(plan: Plan) -> bool:
    """Whether the planned route is safer than a straight return when the radio link is lost."""
    mission = plan.mission
    if mission.settings.lost_link:
        return mission.settings.lost_link == "continue"
    unmeasured = any(each.standoff_m is not None and each.height_m is None for each in mission.structures())
    return _has_fences(plan) or bool(mission.settings.dem) or unmeasured


def _has_fences(plan: Plan) -> bool:
    return bool(plan.zones) or plan.mission.fly_within is not None


def _autopilot_steps(app: Format, plan: Plan) -> Iterator[str]:
    mission, aircraft = plan.mission, plan.mission.aircraft
    photos, fenced = mission.does("photo", "orbit", "map"), _has_fences(plan) and app.name != "wpl"
    sets = (
        f"the climb and descent rates, the waypoint radius{', the fence' * fenced} and {_return_height(plan)}"
    )
    if app.name == "wpl":
        yield (
            "Load the .param file of the same name (Config, Full Parameter List, Load from file, "
            f"Write). It sets {sets}."
        )
        yield "On the Plan screen, choose Load File, then Write."
        lowest_m = min(point.alt_rel_m for sortie in plan.sorties for point in sortie.waypoints[1:-1])
        if lowest_m < _ALT_WARN_M:
            yield (
                f"Set Alt Warn to {math.floor(lowest_m) - 1} m first, or Mission Planner will not "
                "write the mission."
            )
    else:
        yield f"Load the .params file of the same name (Parameters, Tools, Load from file). It sets {sets}."
        yield "In the Plan view, choose File, Open, then Upload."
    usual = "" if aircraft.agility != 1 else "acceleration, "
    yield (
        f"The times assume the firmware's default {usual}jerk and landing speed. If yours are lower, correct "
        "acceleration_ms2 in an aircraft file."
    )
    if app.firmwares == ("px4",):
        yield "The flight starts when you arm in Mission mode."
        if photos:
            mode = (
                "the parameter file sets TRIG_MODE to 4" if mission.does("map") else "TRIG_MODE must not be 0"
            )
            yield f"For photos, {mode}, and TRIG_INTERFACE must suit your camera. Restart after a change."
        return
    yield "Arm first. The flight starts when you start the mission in Auto."
    yield (
        "The parameter file is for ArduCopter up to 4.6. From 4.7 its names differ, and its centimetres are "
        f"metres: set WP_SPD_UP {aircraft.climb_ms:g}, WP_SPD_DN {aircraft.descent_ms:g}, WP_RADIUS_M "
        f"{max(aircraft.acceptance_radius_m, 0.05):g} and the return height by hand."
    )
    if fenced:
        yield "FENCE_TYPE 4 arms these fences alone, and turns off any circle or height fence of your own."
    if photos:
        yield "For photos, CAM1_TYPE must name your camera. Restart after a change."
    if mission.does("map"):
        yield (
            "The file tilts the gimbal down, which takes ArduCopter 4.3 or "
            "later. A fixed camera must look down."
        )


def _dji_steps(app: Format, plan: Plan) -> Iterator[str]:
    if app.name == "litchi":
        yield "In Mission Hub, choose Missions, Import."
        curved = ", unless the export says Curved Turns" if plan.mission.turns == "pass" else ""
        yield (
            "Litchi's file cannot hold these, so set them in Mission Settings: heading mode Auto, "
            "finish action "
            f"Land, path mode Straight Lines{curved}."
        )
        yield "Litchi changes speed over the radio link. Out of its reach, the times will not hold."
    else:
        if app.name == "dji":
            yield "In Flight Route, choose Import Route, and check the aircraft model."
        else:
            yield "Save a dummy waypoint mission, then replace its .kmz on the controller."
            yield (
                "Do not edit, save again or cloud-sync the mission in DJI Fly: that can scramble its order. "
                "Before flying, compare it with the numbered map in the brief."
            )
        lost_link = "carry on along the route" if follows_route_unlinked(plan) else "return home"
        yield f"Leave the finish action at Land. If the link is lost, the file says to {lost_link}."
    if plan.mission.does("map") and (camera := plan.mission.camera_flown):
        yield (
            "THIS FILE TAKES NO MAPPING PHOTOS BY ITSELF, since DJI Fly ignores interval triggers. Choose "
            "Timed Shot, "
            f"{camera.timer_s:g} s, in 4:3, and press the shutter before you start each sortie. The speeds "
            "suit that timer. Discard the photos of the ways out and back."
            if app.name == "dji-fly"
            else "The file fires the camera by distance along each lane. Turn off any timer of your own, "
            "and check on the first lane that photos are taken."
        )
    highest_m = max(map(return_height_m, plan.sorties))
    yield (
        f"Set the aircraft's greatest altitude (Max Altitude) above {highest_m} m, or it will not fly "
        "the route."
    )
    yield f"{'The file sets' if app.name == 'dji' else 'In the app, set'} {_return_height(plan)}."
    yield (
        "DJI aircraft cannot be simulated, so the times are those of the slower of ArduCopter and PX4. "
        "Yours may be early: time a first flight."
    )


def _return_height(plan: Plan) -> str:
    heights = [return_height_m(sortie) for sortie in plan.sorties]
    if len(set(heights)) == 1:
        return f"a return height of {heights[0]} m"
    return f"each sortie's return height ({', '.join(map(str, heights))} m)"
