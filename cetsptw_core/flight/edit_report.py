"""What the summary says of the pilot's own changes: targets set aside, and pins."""

from collections.abc import Iterator, Sequence

from cetsptw_core.errors import some
from cetsptw_core.geo.plane import GEOD
from cetsptw_core.model import Mission, Sortie
from cetsptw_core.model.mission import SET_ASIDE

_OFF_ITS_PIN_M = 1.5


def edit_notes(mission: Mission) -> Iterator[str]:
    for word in SET_ASIDE:
        if names := [target.name for target in mission.targets if target.set_aside == word]:
            yield f"Set aside as {word}: {some(names)}."
    if mission.last_route:
        yield "The search began from the last route. Give --time-limit for one that may leave it far behind."


def pin_warnings(mission: Mission, sorties: Sequence[Sortie]) -> Iterator[str]:
    moved = [
        target.name
        for visit in (visit for sortie in sorties for visit in sortie.visits)
        if (pin := (target := mission.targets[visit.target]).pinned_at)
        and GEOD.inv(pin.lon, pin.lat, visit.lon, visit.lat)[2] > _OFF_ITS_PIN_M
    ]
    if moved:
        yield (
            f"The pin of {some(list(dict.fromkeys(moved)))} is out of range, in the way of something, or on "
            "a survey or an orbit. A point is served from the nearest place that will do."
        )
