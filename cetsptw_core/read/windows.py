"""Time windows: from what the cells say to instants, and a start for a mission that gives none."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from numbers import Real

from cetsptw_core.read import limits
from cetsptw_core.read.columns import Column
from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.headings import DURATIONS
from cetsptw_core.read.quantities import cell_text, duration
from cetsptw_core.read.text import shown
from cetsptw_core.read.times import Moment, localise, moment, shifted, zone_named

End = Moment | float | None  # a float is seconds after the start

LEAD_S = 3600  # of a chosen start before the first window; the planner launches later if it can
_LONGEST_NIGHT = timedelta(hours=14)  # a longer window past midnight is more likely a slip
_TONIGHT = timedelta(hours=6)
_DAY = timedelta(days=1)
_SECONDS = re.compile(r"[-+]?[\d,' ]*\.?[\d,]*(e[-+]?\d+)?|(pt|\+)?([\d.,]+ ?[a-z]+ ?)+")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def window_end(value: object, column: Column, *, day_first: bool | None, decimal_comma: bool) -> End:
    """One end of a window, as far as its cell alone can say."""
    if isinstance(value, Real | timedelta) or (isinstance(value, str) and _is_seconds(value)):
        seconds = duration(value, column.unit, decimal_comma=decimal_comma)
        if abs(seconds) > limits.MAX_OFFSET_S:
            raise BadValue(
                f"{shown(value)} is over {limits.MAX_OFFSET_S // 86_400} days as seconds after the start. "
                "If it is a date, write it as 2027-05-04 09:30"
            )
        return seconds
    found = moment(value, day_first)
    if column.zone and isinstance(found, datetime) and found.tzinfo is None:
        return localise(found, zone_named(column.zone))
    if column.zone and isinstance(found, time) and found.tzinfo is None:
        return found.replace(tzinfo=zone_named(column.zone))
    return found


def both_ends(value: object) -> list[str]:
    """The two ends of a window in one cell, such as 09:00-09:30. Either may be empty."""
    for separator in (r"(?:^| )(?:-|to|until)(?: |$)", r"(?<=:\d\d)/|(?<=Z)/", "-"):
        if len(ends := re.split(separator, cell_text(value))) == 2:
            # In "9-11" and "9-11 am", the 9 is an hour, not seconds.
            if re.fullmatch(r"[\d.]+", ends[0].strip()) and (len(ends[0].strip()) <= 2 or "." in ends[0]):
                break
            return ends
    raise BadValue(f"{shown(value)} is not a clear window. Write it as 09:00 - 09:30")


def are_spreadsheet_days(ends: Sequence[End], start: datetime) -> bool:
    """Whether these are dates that lost their format, such as 46511.375, rather than seconds."""
    numbers = [end for end in ends if isinstance(end, float)]
    today = (start.date() - _SPREADSHEET_EPOCH).days
    return any(n % 1 for n in numbers) and all(abs(n - today) < 31 for n in numbers)


def instant(end: End, *, closing: bool, start: datetime | None, zone: tzinfo | None) -> datetime | None:
    """An end in full. A bare date lasts all day. `start` is None if the user gave none."""
    if end is None:
        return None
    if isinstance(end, datetime):
        return localise(end, zone)
    if isinstance(end, date):
        return localise(datetime.combine(end, time(23, 59, 59) if closing else time()), zone)
    if start is None:
        what = "a time of day, with no date" if isinstance(end, time) else "seconds after the start"
        raise BadValue(f"is {what}. Give --start, such as 2027-05-04T09:00+02:00")
    if isinstance(end, time):
        return _on(start.date(), end, zone)
    return shifted(start, end)


def window(
    ready: End, due: End, start: datetime | None, zone: tzinfo | None
) -> tuple[datetime | None, datetime | None]:
    """Both ends in full. Times of day are on the start's date, or run into the night next to it."""
    if isinstance(due, time) and isinstance(ready, datetime):
        opens = localise(ready, zone)
        return opens, _next(due, opens, opens.tzinfo)
    if start and isinstance(ready, time):
        opens = _on(_opening_day(ready, due, start), ready, zone)
        closes = _next(due, opens, zone) if isinstance(due, time) else None
        return opens, closes or instant(due, closing=True, start=start, zone=zone)
    if start and isinstance(due, time) and ready is None:
        return None, _next(due, start, zone, _TONIGHT)
    return (
        instant(ready, closing=False, start=start, zone=zone),
        instant(due, closing=True, start=start, zone=zone),
    )


def _is_seconds(value: str) -> bool:
    text = cell_text(value).lower()
    if re.fullmatch(r"0\d{3}|0\d\.[0-5]\d|(1?[1-9]|10|2[0-3])\.([1-5]0|[0-5]5)", text):
        raise BadValue(f"{shown(value)} could be a time of day or seconds. Write it as 09:30 or 930 s")
    if not _SECONDS.fullmatch(text):
        return text in ("nan", "inf")
    return all(word in (*DURATIONS, "e", "pt") for word in re.findall("[a-z]+", text))


def _on(day: date, of_day: time, zone: tzinfo | None) -> datetime:
    return localise(datetime.combine(day, of_day.replace(tzinfo=None)), of_day.tzinfo or zone)


def _roughly(day: date, of_day: time, zone: tzinfo | None) -> datetime:
    """For choosing a day only: it does not refuse a time that daylight saving skips on a day not chosen."""
    return datetime.combine(day, of_day, of_day.tzinfo or zone)


def _next(of_day: time, after: datetime, zone: tzinfo | None, within: timedelta = _LONGEST_NIGHT) -> datetime:
    """The time on the day of `after` or, if that is past and the night is short enough, on the next."""
    day = after.astimezone(of_day.tzinfo or zone).date()
    same_day = _roughly(day, of_day, zone)
    return _on(day + _DAY if same_day < after and same_day + _DAY - after <= within else day, of_day, zone)


def _opening_day(ready: time, due: End, start: datetime) -> date:
    day = start.astimezone(ready.tzinfo or start.tzinfo).date()
    opens = _roughly(day, ready, start.tzinfo)
    soon_tomorrow = opens + _DAY - start <= _TONIGHT
    if not isinstance(due, time):
        return day + _DAY if due is None and soon_tomorrow and (ready.hour, ready.minute) != (0, 0) else day
    closes = _roughly(day, due, start.tzinfo)
    if closes < opens:
        return day - _DAY if start < closes else day  # last night's window is still open
    return day + _DAY if closes < start and soon_tomorrow else day
