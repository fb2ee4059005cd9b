"""The flight brief: one HTML file that prints well, and needs no network and no script."""

from datetime import datetime
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from cetsptw_core.model import Mission, Plan, Sortie
from cetsptw_core.write.brief.map import Mapper
from cetsptw_core.write.brief.timeline import timeline
from cetsptw_core.write.formats.dji import LONGEST_M, SHORTEST_M
from cetsptw_core.write.steps.pilot_notes import manual_settings
from cetsptw_core.write.steps.route import route_of
from cetsptw_core.write.steps.text import printable

_COLOURS = ("#0b63b0", "#b45f00", "#7a3fa8", "#00796b", "#a8326e", "#5d6b00", "#37474f", "#0086a8")


def write_brief(plan: Plan) -> bytes:
    mission = plan.mission

    def clock(time: datetime, pattern: str = "%H:%M:%S") -> str:
        local = time.astimezone(mission.start.tzinfo)
        day = "" if local.date() == mission.start.date() else f"{local:%Y-%m-%d} "
        zone = "" if local.utcoffset() == mission.start.utcoffset() else f" {_zone(local)}"
        return day + local.strftime(pattern) + zone

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(clock=clock, duration=_duration, distance=_distance)
    template = environment.from_string(files(__name__).joinpath("brief.html").read_text("utf-8"))
    mapper = Mapper(plan)
    page = template.render(
        plan=plan,
        mission=mission,
        zone=_zone(mission.start),
        colour=lambda sortie: _COLOURS[(sortie.number - 1) % len(_COLOURS)],
        overview=mapper.overview() if len(plan.sorties) != 1 else None,
        flights=[_flight(mission, sortie, mapper) for sortie in plan.sorties],
        apps=manual_settings(plan),
    )
    return printable(page).encode()


def _flight(mission: Mission, sortie: Sortie, mapper: Mapper) -> dict[str, Any]:
    # Numbered as in DJI's apps, where the pilot must compare the route by eye.
    points = route_of(mission, sortie, SHORTEST_M, LONGEST_M)
    launch_s = mission.seconds_at(sortie.launch)
    return {
        "sortie": sortie,
        "targets": len({visit.target for visit in sortie.visits}),
        "battery": sortie.duration_s / mission.endurance_s if mission.endurance_s else None,
        "waypoints": [(point, mission.time_at(launch_s + point.arrive_s)) for point in points],
        "map": mapper.sortie(sortie, points),
        "timeline": timeline(mission, sortie),
    }


def _zone(time: datetime) -> str:
    offset = time.strftime("%z")
    return f"UTC{offset[:3]}:{offset[3:5]}"


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def _distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1_000 else f"{round(metres / 1_000, 2):g} km"
