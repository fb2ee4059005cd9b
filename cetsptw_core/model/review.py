"""What a review finds: each target and each flight, against the plan."""

from dataclasses import dataclass
from datetime import datetime

from cetsptw_core.model.mission import Mission


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one target."""

    name: str
    served: bool
    reason: str = ""  # why it is not
    closest_m: float
    time: datetime | None = None  # of its service, or else of the closest pass; None without a clock
    late_s: float | None = None  # after its due time, or negative before it is ready; None if not judged
    photo: bool | None = None  # None if it needs none, or the logs record none
    share: float | None = None  # of a survey or an orbit


@dataclass(frozen=True, kw_only=True)
class FlightFlown:
    """One flight in the logs. The comparison is over as much of its sortie as it followed."""

    log: str
    path: tuple[tuple[float, float], ...]  # (lon, lat)
    duration_s: float
    launch: datetime | None = None
    sortie: int | None = None  # the number of the one that it follows, if any
    share: float = 0.0  # of that sortie's time
    planned_s: float | None = None  # to the last waypoint that it reached
    flown_s: float | None = None
    battery_percent: float | None = None  # used
    advice: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Review:
    """`left` is the mission of what remains, or None if nothing does."""

    targets: tuple[Outcome, ...]
    flights: tuple[FlightFlown, ...]
    left: Mission | None
    warnings: tuple[str, ...] = ()

    @property
    def served(self) -> list[str]:
        return [each.name for each in self.targets if each.served]

    @property
    def remaining(self) -> list[str]:
        return [each.name for each in self.targets if not each.served]
