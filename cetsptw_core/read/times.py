"""Dates, times of day and zones as people write them. What could mean two things is refused."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.headings import letters
from cetsptw_core.read.quantities import cell_text
from cetsptw_core.read.text import shown

Moment = datetime | date | time

_EXAMPLE = "2027-05-04 09:30"
_YEARS = range(1971, 2200)
_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
# CST, IST and BST are left out: each names several zones.
_ABBREVIATIONS = {
    "z": 0,
    "ut": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
}
_ABBREVIATIONS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9}
_ABBREVIATIONS |= {"awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d{1,2}):?([0-5]\d)?")
_CLOCK = re.compile(
    r"(?<![\d:./-])(?P<hour>\d{1,2})"
    r"(?:(?:[:h]|\.(?=\d\d(?![\d/-]|\.\d)))(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"|(?= ?[ap]\.?m\b))(?!\d)"
    r" ?(?:(?P<half>[ap])\.?m\b\.?|(?:uhr|hrs|h)\b)?"
)
_STRICT_ISO = re.compile(r"\d{4}-\d\d-\d\d[t ](?!24)\d\d:\d\d:\d\d(\.\d+)?(z|[-+]\d\d:\d\d)?|\d{8}t\d{4}.*")
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|at|of|de|um|klo)\b"
)
_NUMERIC_DATE = re.compile(r"(?<![\d:./-])(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")


def zone_named(name: str) -> tzinfo:
    """A zone from Europe/Helsinki, UTC+2, +02:00 or an abbreviation that has one meaning."""
    text = cell_text(name).lower()
    if text in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[text]))
    if (found := _OFFSET.fullmatch(text)) and int(found[2]) <= 14:
        return timezone(int(found[1] + "1") * timedelta(hours=int(found[2]), minutes=int(found[3] or 0)))
    if key := _zone_keys().get(text.replace(" ", "_")):
        return ZoneInfo(key)
    raise BadValue(f"{shown(name)} is not one known time zone. Use a name like Europe/Helsinki, or +02:00")


def day_comes_first(values: Iterable[object]) -> bool | None:
    """The order of day and month, if dates such as 13/04/2027 show it and all agree."""
    orders = set()
    for value in values:
        if isinstance(value, str) and (found := _NUMERIC_DATE.search(value[:60])):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12):
                orders.add(first > 12)
    return orders.pop() if len(orders) == 1 else None


def moment(value: object, day_first: bool | None = None) -> Moment:
    """A date and time, a date or a time of day, with a zone only if the value names one."""
    try:
        found = value if isinstance(value, date | time) else _spelled(cell_text(value).lower(), day_first)
    except BadValue as fault:
        raise BadValue(f"{shown(value)} {fault}") from None
    except (ValueError, OverflowError):
        raise BadValue(f"{shown(value)} is not a date or time. Write it as {_EXAMPLE} or 09:30") from None
    if isinstance(found, date) and found.year not in _YEARS:
        raise BadValue(f"{shown(value)} is not in the years {_YEARS[0]} to {_YEARS[-1]}. Correct it")
    return found


def localise(when: datetime, zone: tzinfo | None) -> datetime:
    """The time with a zone: its own, or else the one given."""
    if when.tzinfo is not None:
        return when
    if zone is None:
        raise BadValue(
            f"{when:%Y-%m-%d %H:%M} has no time zone. Add one, such as +02:00, or give --timezone, "
            "such as Europe/Helsinki"
        )
    first, second = (when.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() != second.utcoffset():
        skipped = first.timestamp() > second.timestamp()
        raise BadValue(
            f"{when:%Y-%m-%d %H:%M} {'does not exist' if skipped else 'happens twice'} in {zone}, as the "
            f"clocks change for daylight saving. Add its offset, {first:%z} or {second:%z}"
        )
    return first


def shifted(when: datetime, seconds: float) -> datetime:
    """That many real seconds later, whatever the clocks do meanwhile."""
    return (when.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(when.tzinfo)


@cache
def _zone_keys() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones() if "/" in key}


def _spelled(text: str, day_first: bool | None) -> Moment:
    if _STRICT_ISO.fullmatch(text):
        return datetime.fromisoformat(text.upper())
    text, is_iso = re.subn(r"(?<=\d)[t_](?=\d)", " ", text)
    text = re.sub(r"(\d{4},? (?:klo )?\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", text)
    text = {"noon": "12:00", "midnight": "00:00"}.get(text, text)
    clocks = list(_CLOCK.finditer(text))
    if not clocks:
        return _date(text, day_first)
    clock = next((found for found in clocks if ":" in found[0]), clocks[0])
    before, after = text[: clock.start()], text[clock.end() :].strip(" ,")
    if not before.strip() and re.search(r"\w[-/. ]+\w+[-/., ]+\d", after):  # the date follows the time
        before, after = after, ""
    elif year := re.fullmatch(r"(\S+ )?(\d{4})", after):  # or only its year does
        before, after = f"{before} {year[2]}", year[1] or ""
    until = re.fullmatch(r"-(\d\d?):(\d\d)", after)
    if (
        until
        and not (is_iso or clock["second"])
        and (int(until[1]), int(until[2])) > (_time(clock).hour, _time(clock).minute)
    ):
        raise BadValue(
            "looks like a range of times. Put its ends in ready and due, or write a zone as UTC-10"
        )
    of_day = _time(clock).replace(tzinfo=_zone_after(after))
    if not before.strip():
        return time.max.replace(microsecond=0, tzinfo=of_day.tzinfo) if clock["hour"] == "24" else of_day
    when = datetime.combine(_date(before, day_first), of_day) + timedelta(days=clock["hour"] == "24")
    return localise(when.replace(tzinfo=None), when.tzinfo) if when.tzinfo else when


def _zone_after(text: str) -> tzinfo | None:
    # In "+02:00[Europe/Paris]" and "GMT+0200 (CEST)", the offset says it all.
    names = [name.strip() for name in re.split(r"[()\[\]]|(?<=\d) ", text) if name.strip()]
    try:
        return zone_named(names[0]) if names else None
    except BadValue:
        raise BadValue("does not end in one known time zone. Write it as 2027-05-04 09:30+02:00") from None


def _time(clock: re.Match[str]) -> time:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return time(0 if (hour, minute, second) == (24, 0, 0) else hour, minute, second, microsecond)


def _date(text: str, day_first: bool | None) -> date:
    text = _FILLER.sub(" ", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", text))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(numbers) < 2:
        raise ValueError
    if len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return date(_year(year), _month(next(part for part in parts if not part.isdigit())), int(day))
    first, second = int(numbers[0]), int(numbers[1])
    if len(numbers[0]) == 4:
        return date(first, second, int(numbers[2]))
    if len(numbers[2]) == 2 and "-" in text:
        raise BadValue(f"could have its year first or last. Write it as {_EXAMPLE}")
    if first > 12 or second > 12 or first == second:
        day_first = first > 12
    elif day_first is None and "." not in text:  # with dots, the day is first wherever they are used
        raise BadValue(f"could be day/month or month/day. Write it as {_EXAMPLE}")
    return date(_year(numbers[2]), *((first, second) if day_first is False else (second, first)))


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _month(word: str) -> int:
    begun = letters(word)
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(m.startswith(begun) for m in names.split())]
    if len(begun) < 3 or len(months) != 1:
        raise ValueError
    return months[0]
