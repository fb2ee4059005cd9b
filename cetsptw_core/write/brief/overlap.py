"""How many photos show each part of the mapped areas, as the check counts them."""

import numpy as np
import shapely

from cetsptw_core.check.overlap import mapped, planned_shots
from cetsptw_core.geo.plane import Plane
from cetsptw_core.model import Plan

# The least number of photos in each class, and its colour.
CLASSES = ((0, "#d7301f"), (2, "#fdbb84"), (4, "#fff3b0"), (6, "#c2e699"), (9, "#78c679"))


def overlap_shapes(plan: Plan, plane: Plane) -> list[tuple[str, shapely.Geometry]]:
    """By colour, where in the plane it goes."""
    mission = plan.mission
    areas = [target for target in mission.targets if mission.action_of(target) == "map"]
    shots, found = planned_shots(mission, plan.sorties), []
    for target in areas:
        points = mapped(mission, target, shots, most=max(1_000, 15_000 // len(areas)))
        places, counts = points.places[points.on_the_grid], points.counts[points.on_the_grid]
        classes = np.searchsorted([least for least, _ in CLASSES], counts, side="right") - 1
        for number in np.unique(classes):
            area = points.around(places[classes == number])
            drawn = shapely.transform(
                area, lambda xy, chart=points.chart: plane.project(np.column_stack(chart.unproject(xy)))
            )
            found.append((CLASSES[number][1], drawn))
    return found
