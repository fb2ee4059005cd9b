"""First guesses for the form and the map, by the core's own rules. What is flown is read by the core."""

from __future__ import annotations

import re
from datetime import date

from qgis.core import QgsFeatureRequest, QgsVectorLayer

from ..catalogue import HEADINGS, roles
from ..i18n import tr
from .features import plain

_SAMPLED = 2_000


def guess_columns(layer: QgsVectorLayer) -> tuple[dict[str, str], list[str]]:
    """A field, or an empty text, for each role, and why any that looks fit was passed over."""
    names, features = layer.fields().names(), list(layer.getFeatures(QgsFeatureRequest().setLimit(_SAMPLED)))

    def values_of(name: str) -> list[str]:
        values = (plain(feature[name]) for feature in features)
        return [str(value).removesuffix(".0") for value in values if value not in (None, "")]

    doubts, guesses, notes = HEADINGS.doubts(names, values_of, date.today()), {}, []
    for role, (label, _) in roles().items():
        doubted = doubts.get(role, {})
        ranks = {name: HEADINGS.rank(role, name) for name in names if name not in doubted}
        fit = sorted((name for name in ranks if ranks[name] is not None), key=ranks.__getitem__)
        guesses[role] = role if role in names else next(iter(fit), "")
        note = tr("“{field}” {reason}, so it is not used. If it should be, choose it as “{role}”.")
        notes += [note.format(field=n, reason=d.reason, role=label) for n, d in doubted.items() if not fit]
    likely = (
        name for word in HEADINGS.NAMING_WORDS for name in names if HEADINGS.words_of(name)[-1:] == [word]
    )
    guesses["name"] = guesses["name"] or next(likely, "")
    return guesses, notes


def metres(value: object, heading: str) -> float | None:
    """A range such as 60 or "150 ft", which may also take its unit from the heading."""
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(\D*)", str(value).strip().lower())
    if not found:
        return None
    stated = HEADINGS.words_of(re.sub(r"[()\[\]]", " ", heading))[1:][-1:]
    size = HEADINGS.LENGTHS.get(found[2]) if found[2] else HEADINGS.LENGTHS.get("".join(stated), 1)
    return size and float(found[1].replace(",", ".")) * size
