"""How tall a mast or turbine is, and how wide, from whichever of its figures a table gives."""

import re
from collections.abc import Sequence
from typing import Any

from cetsptw_core.read.columns import Column
from cetsptw_core.read.faults import BadValue
from cetsptw_core.read.headings import LENGTHS
from cetsptw_core.read.quantities import cell_text, quantity
from cetsptw_core.read.text import listed, shown

TURBINE_ROLES = ("tip_height_m", "hub_height_m", "rotor_m")
SIZE_ROLES = ("height_m", *TURBINE_ROLES, "standoff_m")
_GREATEST_M = 10_000
_NOT_KNOWN = (-9999, -999, -99)  # as national databases write it
_SEVERAL = re.compile(r"(?<=\d) ?(?:[-–/;]|to|or) ?(?=\d)")


def size_of(role: str, cell: Any, column: Column, *, decimal_comma: bool = False) -> float | None:
    """In metres. Of several, as in "80-100", the greatest. None if the cell says that it is not known."""
    if isinstance(cell, str) and cell_text(cell).lower() in ("unknown", "?"):
        return None
    parts = _SEVERAL.split(cell_text(cell)) if isinstance(cell, str) else [cell]
    if parts[-1] in (*_NOT_KNOWN, *map(str, _NOT_KNOWN), *(f"{each}.0" for each in _NOT_KNOWN)):
        return None
    metres = max(quantity(part, LENGTHS, column.unit, decimal_comma=decimal_comma) for part in parts)
    if metres < 0:
        raise BadValue(f"{shown(cell)} is negative. Give a number of 0 or more")
    if metres > _GREATEST_M:
        raise BadValue(f"{shown(cell)} is past the limit of {_GREATEST_M:,} for {role}. Check its unit")
    return None if metres == 0 and role in TURBINE_ROLES else metres


def settle_sizes(rows: Sequence[tuple[str, dict[str, Any]]], *, fill: bool = True) -> list[str]:
    """Turn each named row's figures into `height_m`, of its top, and `rotor_m`. Returns notes on guesses."""
    for _, sizes in rows:
        tip, hub = sizes.get("tip_height_m") or sizes.get("height_m"), sizes.get("hub_height_m")
        if not sizes.get("rotor_m") and hub and tip and tip > hub:
            sizes["rotor_m"] = 2 * (tip - hub)
    rotors = [sizes["rotor_m"] for _, sizes in rows if sizes.get("rotor_m")]
    guessed, bare = list[str](), list[str]()
    for name, sizes in rows:
        tip, hub = sizes.pop("tip_height_m", None), sizes.pop("hub_height_m", None)
        is_blank = sizes.get("height_m") is None and 2 * len(rotors) > len(rows)
        if fill and not sizes.get("rotor_m") and sizes.get("standoff_m") is None and (tip or hub or is_blank):
            (guessed if rotors else bare).append(name)
            sizes["rotor_m"] = max(rotors, default=None)
        if tip or hub:
            over_hub = hub + (sizes.get("rotor_m") or 0) / 2 if hub else 0
            sizes["height_m"] = max(sizes.get("height_m") or 0, tip or 0, over_hub)
    notes = []
    if guessed:
        notes.append(
            f"No rotor is given for {listed(guessed, 5)}, so it is taken as the largest, {max(rotors):g} m."
        )
    if bare:
        notes.append(
            f"No rotor is given for {listed(bare, 5)}. If that is a turbine, the usual stand-off "
            "does not clear "
            "its blades: give rotor_m or standoff_m."
        )
    return notes
