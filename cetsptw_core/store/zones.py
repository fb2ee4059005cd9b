"""Zones as the cells of the `no_fly` layer, in spellings that any file of zones may use."""

import json
from typing import Any

from cetsptw_core.model.site import Period, Zone

DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
COLUMNS = ("name", "aliases", "restriction", "floor", "ceiling", "periods")


def zone_cells(zone: Zone) -> tuple[str | None, ...]:
    floor, ceiling = (
        level and f"{level.metres!r} m {level.reference}" for level in (zone.floor, zone.ceiling)
    )
    return (
        zone.name,
        json.dumps(zone.aliases, ensure_ascii=False) if zone.aliases else None,
        None if zone.restricts else "NO_RESTRICTION",
        floor,
        ceiling,
        json.dumps([_as_ed318(period) for period in zone.periods]) if zone.periods else None,
    )


def _as_ed318(period: Period) -> dict[str, Any]:
    spell: dict[str, Any] = {"day": [DAYS[day] for day in period.days]}
    for end, when in (("start", period.opens), ("end", period.closes)):
        if when is not None:
            spell |= {f"{end}Event": when} if isinstance(when, str) else {f"{end}Time": when.isoformat()}
    ends = {"startDateTime": period.start, "endDateTime": period.end}
    return {name: when.isoformat() for name, when in ends.items() if when} | {"schedule": [spell]}
