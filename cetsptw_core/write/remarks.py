"""What is wrong with a sortie's file, in a form that lets it be said once for all sorties."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cetsptw_core.errors import numbered_sorties

_NAMES_SHOWN = 8


class Remark(NamedTuple):
    """`text` follows "Sorties 1 and 2: ". In it, `{most}` is their greatest `figure`, `{names}` all names."""

    text: str
    figure: float = 0.0
    names: tuple[str, ...] = ()


def merged(remarks: Iterable[tuple[int, Remark]]) -> list[str]:
    """One warning for each kind of remark. Each comes with the number of its sortie."""
    by_text: dict[str, dict[int, Remark]] = defaultdict(dict)
    for number, remark in remarks:
        by_text[remark.text][number] = remark
    warnings = []
    for text, alike in by_text.items():
        names = list(dict.fromkeys(name for remark in alike.values() for name in remark.names))
        listed = ", ".join(map(repr, names[:_NAMES_SHOWN]))
        listed += f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
        said = text.format(most=round(max(remark.figure for remark in alike.values())), names=listed)
        warnings.append(f"{numbered_sorties(list(alike))}: {said}")
    return warnings
