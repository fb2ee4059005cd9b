"""When a zone is next in force."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Any

from cetsptw_core.model import Position
from cetsptw_core.model.site import Period, Zone

_DAY = timedelta(days=1)
_SUN_DOUBT = timedelta(minutes=10)  # the sun is worked out for home, and for a level horizon


def next_in_force(zone: Zone, after: datetime, home: Position) -> datetime | None:
    """When a zone is next in force, or None if it never is again."""
    found = (_next_in(period, after, home) for period in zone.periods or [Period()])
    return min(filter(None, found), default=None)


def _next_in(period: Period, after: datetime, home: Position) -> datetime | None:
    first = max(after, period.start or after).astimezone(UTC)
    if first.year > 9000:
        return None
    spells = (max(opens, first) for opens, closes in _spells(period, first.date(), home) if closes >= first)
    found = min(spells, default=None)
    return None if found and period.end and found > period.end else found


def _spells(period: Period, today: date, home: Position) -> Iterator[tuple[datetime, datetime]]:
    for day in (today + count * _DAY for count in range(-3, 10)):
        if day.weekday() not in period.days:
            continue
        try:
            opens, closes = (_moment(end, day, home) for end in (period.opens, period.closes))
            if opens and closes and closes <= opens:
                closes = _moment(period.closes, day + _DAY, home)
        except ValueError:  # the sun does not rise or set that day
            opens = closes = None
        if not (opens and closes):  # the whole day, by whatever clock it is counted
            midnight = datetime.combine(day, time(), UTC)
            opens, closes = midnight - timedelta(hours=14), midnight + timedelta(hours=36)
        by_sun = isinstance(period.opens, str) or isinstance(period.closes, str)
        yield opens - by_sun * _SUN_DOUBT, closes + by_sun * _SUN_DOUBT


def _moment(when: time | str | None, day: date, home: Position) -> datetime | None:
    if not isinstance(when, str):
        return None if when is None else datetime.combine(day, when)
    from astral import Observer, sun

    event: Any = {"BMCT": sun.dawn, "SR": sun.sunrise, "SS": sun.sunset, "EECT": sun.dusk}[when]
    return event(Observer(home.lat, home.lon), day, tzinfo=timezone(timedelta(hours=round(home.lon / 15))))
