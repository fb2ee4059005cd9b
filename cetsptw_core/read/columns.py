"""Which column of a table holds what, judged by its heading."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from cetsptw_core.errors import InputError
from cetsptw_core.model.settings import ACTIONS
from cetsptw_core.read.quantities import DURATIONS, LENGTHS, is_empty
from cetsptw_core.read.table import Table
from cetsptw_core.read.text import listed, shown, tidy

_SENSED = "(circle|sensor|detection|radio|comms?|communication|read|reading|view|camera|coverage|max|target)?"
_ANGLE = "(dd|dms|deg|degrees|decimal|decimaldegrees|dec|wgs84|wgs1984)*"
_WHEN = "(time|date|datetime|at|by)?"
# Patterns for a heading's letters, without its unit. Within a role, an earlier pattern beats a later one.
HEADINGS = {
    "name": (
        "name",
        "(target|point|waypoint|site|asset)(name)?|label|title|nom|nombre|nome|naam|nimi|namn|navn",
        "id|identifier",
    ),
    "range_m": (f"{_SENSED}(range|radius)|reichweite|portee|rayon|alcance", "buffer|r"),
    "ready": (
        f"(ready|earliest|earlieststart|earliestarrival|notbefore){_WHEN}|(time)?window(start|opens?|from)|"
        "tw(start|open)|availablefrom|earliestvisit|timeready",
        f"(start|begin|opens?|opening|from){_WHEN}|time(start|from)",
    ),
    "due": (
        f"(due|deadline|latest|lateststart|latestarrival|notafter){_WHEN}|(time)?window(end|closes?|to)|"
        "tw(end|close)|available(to|until)|(latest|last)?visitby|latestvisit|timedue|[a-z]+deadline",
        f"(end|finish|closes?|closing|until|to){_WHEN}|time(end|to)",
    ),
    "window": ("(time|visit)?(window|slot)",),
    "service_s": (
        "(service|dwell|hover|hold|loiter|inspection)(time|duration)|service|dwell|hover",
        "duration",
    ),
    "priority": ("priority|prio", "importance"),
    "height_m": (
        "(target)?height",
        "(structure|tower|mast|pylon|pole|building|obstacle|object|est|estimated)height|height(agl|aboveground)",
    ),
    "tip_height_m": (
        "(blade)?tipheight|height(to)?(blade)?tip|tttlh|(total|overall|turbine)height|heightofturbines?",
        "gesamthoe?he|total(hojd|højde|hoejde|høyde)|tiphoogte|hauteurtotale|htmax|kokonaiskorkeus|alturatotal",
    ),
    "hub_height_m": (
        "hub(height|ht|hgt)?|heighthub|thh|nacelleheight",
        "nabenhoe?he|nav(hojd|højde|hoejde|høyde)|ashoogte|hauteur(du)?(moyeu|mat|nacelle)|ht(mat|nacelle)|"
        "napakorkeus|altura(de|del)?buje",
    ),
    "rotor_m": (
        "rotor(diameter|diam|dia)?|trd",
        "rotordurchmesser|diam(etre|etro)?(du|de|del)?rotor|roottorinhalkaisija",
        "rotorradius|bladelength",
    ),
    "standoff_m": ("standoff(distance)?", "(safety|keepout|keepaway)(distance|radius)"),
    "look_from": ("(look|view|viewed|seen)from",),
    "action": ("action", "job"),
    "width_m": ("(corridor|survey|strip)width",),
    "lat": (f"(gps|wgs84|decimal|y|site|point)?(lat|latitude|latitud|breitengrad|breite){_ANGLE}[ny]?",),
    "lon": (
        f"(gps|wgs84|decimal|x|site|point)?(lon|long|lng|longitude|longitud|langengrad|lange){_ANGLE}[ex]?",
    ),
    "x": ("(point|utm|coord)?(x|easting|east)(coord|coordinate)?|utme|rechtswert", "e"),
    "y": ("(point|utm|coord)?(y|northing|north)(coord|coordinate)?|utmn|hochwert", "n"),
    "wkt": ("wkt(geom|geometry)?|(the)?geom|geometry",),
    "lat_lon": ("lat(itude)?(lon|long|lng|longitude)", "(gps)?(coordinates|coords|position|location)|gps"),
}
ROLES = tuple(HEADINGS)
_VALUE_ROLES = ROLES[: ROLES.index("lat")]
_PLACE_ROLES = (("lat", "lon"), ("x", "y"), ("wkt",), ("lat_lon",))
UNITS = {
    "range_m": LENGTHS,
    **dict.fromkeys(
        ("height_m", "tip_height_m", "hub_height_m", "rotor_m", "standoff_m", "width_m"), LENGTHS
    ),
    "service_s": DURATIONS,
    "ready": DURATIONS,
    "due": DURATIONS,
    "window": DURATIONS,
}
_REMARK = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_REPEAT = re.compile(r" \(\d+\)$")
_NEUTRAL_REMARK = re.compile(r"optional|required|local( ?time)?|[hmsdy:/. -]{4,}|agl|")
_ZONE_REMARK = re.compile(r"(utc|gmt) ?([-+][\d:]+)?|z|[a-z]{1,3}t|[a-z]+/[a-z_/]+")


@dataclass(frozen=True)
class Column:
    """A column, with what its heading says about values that do not say it themselves."""

    name: str
    unit: float = 1.0
    zone: str = ""


def letters(heading: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading).casefold()))


def check_fields(fields: Mapping[str, str] | None) -> dict[str, str]:
    """The user's choice of columns by role. An empty name turns a role off."""
    checked = {}
    for given, column in (fields or {}).items():
        role = given if given in ROLES else next((r for r in ROLES if _rank(r, given) == 0), None)
        if role is None:
            raise InputError(f"--field {shown(given)} is not a field. Use one of {', '.join(ROLES)}.")
        checked[role] = column
    return checked


def is_header(cells: Iterable[object], fields: Mapping[str, str], *, surely: bool = False) -> bool:
    """Whether a row is the headings of places, or of keys and values. Only a pair of them shows it surely."""
    headings = [cell for cell in cells if isinstance(cell, str) and cell]
    names = set(map(letters, headings))

    def has(role: str) -> bool:
        if fields.get(role):
            return letters(fields[role]) in names
        return any(_rank(role, heading) is not None for heading in headings)

    return {"key", "value"} <= names or any(
        all(map(has, roles)) for roles in _PLACE_ROLES if len(roles) == 2 or not surely
    )


def value_columns(table: Table, fields: Mapping[str, str], taken: Iterable[str] = ()) -> dict[str, Column]:
    """The columns for a target's name, range, window and so on, by role."""
    found = _match(table, _VALUE_ROLES, fields, taken)
    if {"ready", "due"} & {*found, *fields} and not fields.get("window"):
        found.pop("window", None)
    elif "window" in found:
        found = {role: column for role, column in found.items() if role not in ("ready", "due")}
    if "name" not in found and "name" not in fields:
        used = {*taken, *(column.name for column in found.values())}
        if likely := _likely_name(table, used):
            found = {"name": Column(likely)} | found
    return found


def role_columns(table: Table, roles: Iterable[str]) -> dict[str, Column]:
    return _match(table, roles, {}, ())


def name_column(table: Table) -> str | None:
    return _best(table.source, "name", table.columns) or _likely_name(table, set())


def place_columns(table: Table, fields: Mapping[str, str], *, projected: bool) -> dict[str, Column]:
    """The column or pair of columns that say where each row is."""
    preferred = sorted(
        _PLACE_ROLES, key=lambda roles: (not any(map(fields.get, roles)), projected and "lat" in roles[0])
    )
    for roles in preferred:
        if len(found := _match(table, roles, fields, ())) == len(roles):
            return found
    raise InputError(
        f"{table.source} has no coordinates: its columns are {listed(table.columns)}. Head two columns lat "
        "and lon, or name them with --field lat=COLUMN --field lon=COLUMN."
    )


def find_column(table: Table, name: str, option: str) -> str:
    """The column that a user named, in any letter case."""
    if name in table.columns:
        return name
    alike = [column for column in table.columns if letters(column) == letters(name)]
    if len(alike) != 1:
        raise InputError(
            f"{table.source} has no column {shown(name)} for {option}. Choose from {listed(table.columns)}."
        )
    return alike[0]


def _match(
    table: Table, roles: Iterable[str], fields: Mapping[str, str], taken: Iterable[str]
) -> dict[str, Column]:
    chosen = {role: find_column(table, name, f"--field {role}") for role, name in fields.items() if name}
    used = {*taken, *chosen.values()}
    free = [column for column in table.columns if column not in used and not _is_false_friend(table, column)]
    found = {}
    for role in roles:
        if name := chosen.get(role) if role in fields else _best(table.source, role, free):
            found[role] = _described(table.source, role, name, chosen=role in fields)
    return found


def _is_false_friend(table: Table, column: str) -> bool:
    """Headings such as From and Open mean a window only above times, not above towns or kilometre posts."""
    if letters(column) in ("action", "job"):
        words = {letters(str(row.cells[column])) for row in table.rows if not is_empty(row.cells[column])}
        return bool(words) and words.isdisjoint(ACTIONS)
    return letters(column) in ("from", "to", "open", "close") and not any(
        re.search(r"\d:\d\d|\d ?[ap]m", str(row.cells[column]).lower()) for row in table.rows
    )


def _best(source: str, role: str, columns: list[str]) -> str | None:
    if role in columns and (role == "name" or f"{role} (2)" not in columns):
        return role
    ranks = {column: rank for column in columns if (rank := _rank(role, column)) is not None}
    best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1 and role != "name":
        raise InputError(
            f"{source}: each of {listed(best)} could be {role}. Choose with --field {role}=COLUMN."
        )
    return best[0] if best else None


@lru_cache(maxsize=4096)
def _words(heading: str) -> list[str]:
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _REMARK.sub(" ", tidy(heading[:100])))
    return [word for part in re.split(r"[\W_]+", bare) if (word := letters(part))]


def _rank(role: str, heading: str) -> int | None:
    words = _words(heading)
    readings = {"".join(words)}
    suffixes = LENGTHS if role in ("x", "y") else UNITS.get(role, {})
    if words and (
        words[-1] in suffixes or (role in ("ready", "due", "window") and words[-1] in ("utc", "gmt", "local"))
    ):
        readings.add("".join(words[:-1]).removesuffix("in"))
    for rank, pattern in enumerate(HEADINGS[role]):
        if any(re.fullmatch(pattern, reading) for reading in readings):
            return rank
    return None


def _described(source: str, role: str, heading: str, *, chosen: bool) -> Column:
    if role not in UNITS:
        if role in ("lat", "lon") and re.search(r"[(\[]\W*[SW]\W*[)\]]", heading):
            raise InputError(
                f"{source}: {shown(heading)} counts south or west as positive. Make such values negative, "
                "and remove the letter from the heading."
            )
        return Column(heading)
    unit, zone, words = 1.0, "", _words(heading)
    remarks = [remark.strip() for remark in _REMARK.findall(tidy(_REPEAT.sub("", heading)))]
    for hint in words[1:][-1:] + remarks:
        lower = hint.lower().removeprefix("in ").rstrip(".")
        if lower in UNITS[role]:
            unit = UNITS[role][lower]
        elif _NEUTRAL_REMARK.fullmatch(lower):
            continue
        elif role in ("ready", "due", "window") and (
            lower in ("utc", "gmt") or (hint in remarks and _ZONE_REMARK.fullmatch(lower))
        ):
            zone = hint
        elif hint in remarks and not chosen:
            raise InputError(
                f"{source}: the unit in {shown(heading)} is not known. Correct the heading, or give "
                f"--field {role}=COLUMN if its plain numbers are in metres or seconds."
            )
    is_half = role == "rotor_m" and _rank(role, heading) == len(HEADINGS[role]) - 1
    return Column(heading, 2 * unit if is_half else unit, zone)


def _likely_name(table: Table, used: set[str]) -> str | None:
    """Of headings such as "Project name" and "Turbine identifier", the one that best tells rows apart."""
    likely = [
        column
        for column in table.columns
        if column not in used
        and _words(column)[-1:] in (["name"], ["identifier"], ["id"], ["label"], ["tag"])
    ]
    return max(likely, key=lambda column: len({str(row.cells[column]) for row in table.rows}), default=None)
