"""Works out which sortie a file is, from where it goes, since it may have been edited and renamed."""

import re

import numpy as np
from scipy.spatial import KDTree

from cetsptw_core.check.replay.flight import Flight
from cetsptw_core.check.track import Floats, earth_centred
from cetsptw_core.model import Plan, Sortie

_WEIGHT_OF_TIME = 0.1  # lets the holds tell apart sorties that share a path
_ALIKE = 0.1


def likeliest_sortie(plan: Plan, flight: Flight, duration_s: float, name: str) -> tuple[Sortie, list[str]]:
    """The sortie, and notes on the choice. A number in the file's name only settles a tie."""
    if len(plan.sorties) == 1:
        return plan.sorties[0], []
    written = _points([(node.lon, node.lat, node.alt_m) for node in flight.nodes])
    tree = KDTree(written)

    def difference(sortie: Sortie) -> float:
        planned = _points([(w.lon, w.lat, w.alt_rel_m) for w in sortie.waypoints])
        gaps = np.concatenate([tree.query(planned)[0], KDTree(planned).query(written)[0]])
        # Logarithms, so that one waypoint moved far counts for less than many that do not match.
        lag_s = abs(duration_s - sortie.duration_s)
        return float(np.log1p(gaps).mean() + _WEIGHT_OF_TIME * np.log1p(lag_s))

    launch = flight.mission.flown_from
    differences = [
        difference(s) if plan.mission.from_site(s.site).flown_from is launch else np.inf for s in plan.sorties
    ]
    alike = [s for s, d in zip(plan.sorties, differences, strict=True) if d <= min(differences) + _ALIKE]
    numbered = re.search(r"-(\d{2,4})(?:-from-[-\w]+)?\.[^.]*$", name)
    named = next((s for s in plan.sorties if numbered and s.number == int(numbered[1])), None)
    sortie = named if named is not None and named in alike else plan.sorties[int(np.argmin(differences))]
    time = sortie.launch.isoformat(" ", "seconds")
    notes = [f"The file is replayed as sortie {sortie.number} of {len(plan.sorties)}, launched at {time}."]
    if named is not None and named is not sortie:
        notes.append(
            f"Its name says sortie {named.number}, but its route is more like sortie {sortie.number}."
        )
    elif named is None and len(alike) > 1:
        notes.append(
            "Several sorties fly alike. To choose one, end the file's name in its number, as in -02."
        )
    return sortie, notes


def likeliest_site(plan: Plan, flight: Flight) -> int | None:
    """Of the launch sites that are used, the one that the file lands nearest to."""
    last = _points([(flight.nodes[-1].lon, flight.nodes[-1].lat, 0.0)])
    gaps = np.linalg.norm(
        _points([(s.waypoints[0].lon, s.waypoints[0].lat, 0.0) for s in plan.sorties]) - last, axis=1
    )
    return plan.sorties[int(gaps.argmin())].site


def _points(places: list[tuple[float, float, float]]) -> Floats:
    return earth_centred(*np.array(places).T)
