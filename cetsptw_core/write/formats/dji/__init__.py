"""DJI's WPML archive, for Pilot 2 on enterprise aircraft and for DJI Fly on consumer ones."""

import io
import re
import zipfile
from dataclasses import replace

from cetsptw_core.errors import InputError
from cetsptw_core.model import Plan, Sortie
from cetsptw_core.model.aircraft import Aircraft
from cetsptw_core.write.formats import Written
from cetsptw_core.write.formats.dji.wpml import Model, Wayline
from cetsptw_core.write.steps.limits import capacity, require_room
from cetsptw_core.write.steps.pilot_notes import follows_route_unlinked
from cetsptw_core.write.steps.route import Photo, route_of
from cetsptw_core.write.steps.schedule import HEADROOM, Rules, Schedule, schedule

_TOP_SPEED_MS = 15.0
_RULES = Rules(tactics=((1.0, 1.0), (1.0, HEADROOM), (0.01, HEADROOM)), top_speed_ms=_TOP_SPEED_MS)
SHORTEST_M, LONGEST_M = 0.65, 4_990.0
_HIGHEST_M = 1_500.0
_PILOT_WAYPOINTS, _FLY_WAYPOINTS, _FLY_STRUGGLES = 65_535, 200, 99
_CONSUMER = Model(68, 0, None)
_ENTERPRISE = {
    "M3E": Model(77, 0, 66),
    "M3T": Model(77, 1, 67),
    "M3M": Model(77, 2, 68),
    "M3D": Model(91, 0, 80),
    "M3TD": Model(91, 1, 81),
    "M4E": Model(99, 0, 88),
    "M30": Model(67, 0, 52),
    "M30T": Model(67, 1, 53),
    "M300": Model(60, 0, 42),
    "M350": Model(89, 0, 42),
}


def write_for_pilot(plan: Plan, sortie: Sortie) -> Written:
    timed = _schedule(plan, sortie, capacity(plan.mission, "dji", _PILOT_WAYPOINTS), "DJI Pilot 2")
    model, warnings = _enterprise_model(plan.mission.aircraft)
    return Written(_archive(plan, sortie, timed, model), timed.warnings + warnings)


def write_for_fly(plan: Plan, sortie: Sortie) -> Written:
    timed = _schedule(plan, sortie, capacity(plan.mission, "dji-fly", _FLY_WAYPOINTS), "DJI Fly")
    warnings = list(timed.warnings)
    if len(timed.stops) > _FLY_STRUGGLES:
        warnings.append(
            f"Sortie {sortie.number} has {len(timed.stops)} waypoints. Some controllers struggle above "
            f"{_FLY_STRUGGLES}: load it before you leave, or plan with a shorter --endurance."
        )
    if any(sum(isinstance(step, Photo) for step in stop.steps) > 1 for stop in timed.stops):
        warnings.append(
            "Some waypoints take several photos. DJI Fly may not turn on the spot, and would then take them "
            "all facing the first target."
        )
    return Written(_archive(plan, sortie, timed, _CONSUMER), tuple(warnings))


def _schedule(plan: Plan, sortie: Sortie, most: int, app: str) -> Schedule:
    points = route_of(plan.mission, sortie, SHORTEST_M, LONGEST_M)
    require_room(sortie, len(points), most, "waypoints", app)
    if (highest_m := max(point.alt_m for point in points)) > _HIGHEST_M:
        raise InputError(
            f"Sortie {sortie.number} flies {highest_m:.0f} m above its launch point, but {app} takes "
            f"{_HIGHEST_M:g} m. Launch from higher ground, or lower --altitude."
        )
    timed = schedule(plan.mission, sortie, points, _RULES)
    holds = [step for stop in timed.stops for step in stop.steps if not isinstance(step, Photo)]
    if any(hold % 1 for hold in holds):
        warning = "To keep time, some hovers are not whole seconds. Check that the app does not round them."
        return replace(timed, warnings=(*timed.warnings, warning))
    return timed


def _enterprise_model(aircraft: Aircraft) -> tuple[Model, tuple[str, ...]]:
    name = re.sub(r"\W|RTK", "", (aircraft.dji_model or "").upper())
    if name in {"M300", "M350"}:
        return _ENTERPRISE[name], ("The file names an H20 camera. If yours differs, change it in Pilot 2.",)
    if name in _ENTERPRISE:
        return _ENTERPRISE[name], ()
    if name and aircraft.firmware == "dji":
        raise InputError(
            f"Aircraft {aircraft.name!r}: dji_model is {aircraft.dji_model!r}, but must be one of "
            f"{', '.join(_ENTERPRISE)}."
        )
    return _ENTERPRISE["M3E"], (
        "The aircraft names no DJI enterprise model, so the file is for a Mavic 3E. For another, plan with "
        "that aircraft; for a Mini or an Air, choose the format dji-fly.",
    )


def _archive(plan: Plan, sortie: Sortie, timed: Schedule, model: Model) -> bytes:
    speed_ms = min(plan.mission.speed_ms, _TOP_SPEED_MS)
    wayline = Wayline(sortie, timed, model, speed_ms, follows_route_unlinked(plan))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in (("template.kml", wayline.template()), ("waylines.wpml", wayline.executable())):
            member = zipfile.ZipInfo(f"wpmz/{name}")  # with a fixed date, so one plan always gives one file
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
    return content.getvalue()
