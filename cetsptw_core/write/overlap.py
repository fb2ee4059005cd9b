"""How many photos show each part of the mapped areas, as the check counts them."""

import numpy as np
import shapely

from cetsptw_core.check.overlap import mapped, planned_shots
from cetsptw_core.geo.plane import Plane
from cetsptw_core.model import Plan
from cetsptw_core.store.styles import OVERLAP_CLASSES


def overlap_shapes(plan: Plan, plane: Plane) -> list[tuple[int, shapely.Geometry]]:
    """By the least number of photos of a class, where in the plane that is."""
    mission = plan.mission
    areas = [
        target for target in mission.targets if mission.action_of(target) == "map" and not target.set_aside
    ]
    shots, found = planned_shots(mission, plan.sorties), []
    for target in areas:
        points = mapped(mission, target, shots, most=max(1_000, 15_000 // len(areas)))
        places, counts = points.places[points.on_the_grid], points.counts[points.on_the_grid]
        classes = np.searchsorted([least for least, _ in OVERLAP_CLASSES], counts, side="right") - 1
        for number in np.unique(classes):
            area = points.around(places[classes == number])
            drawn = shapely.transform(
                area, lambda xy, chart=points.chart: plane.project(np.column_stack(chart.unproject(xy)))
            )
            found.append((OVERLAP_CLASSES[number][0], drawn))
    return found
