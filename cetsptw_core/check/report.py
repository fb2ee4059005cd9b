"""What a check finds."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Breach:
    """One broken promise. `kind` is a word for programs, `message` a sentence for people."""

    kind: str
    message: str
    target: int | None = None  # index into the mission's targets
    sortie: int | None = None  # its number


@dataclass(frozen=True)
class Pass:
    """How near the flight comes to one target, and when."""

    target: int  # index into the mission's targets
    closest_m: float
    time: datetime | None
    in_range: bool
    in_window: bool


@dataclass(frozen=True)
class Report:
    """The outcome of replaying a plan or a mission file."""

    breaches: tuple[Breach, ...] = ()
    passes: tuple[Pass, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.breaches


def worst_passes(passes: list[Pass]) -> list[Pass]:
    """One for each target. An orbit is only as good as its worst photo."""
    found: dict[int, Pass] = {}
    for entry in passes:
        if entry.target not in found or not (entry.in_range and entry.in_window):
            found[entry.target] = entry
    return list(found.values())
