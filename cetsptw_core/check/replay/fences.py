"""Whether a flight keeps to the fences in its own file. An autopilot stops at them, or will not start."""

import numpy as np
import shapely

from cetsptw_core.check.chart import Chart
from cetsptw_core.check.replay.flight import Fence
from cetsptw_core.check.report import Breach
from cetsptw_core.check.track import Track
from cetsptw_core.polygons import made_valid


def fence_breaches(fences: list[Fence], track: Track, sortie: int) -> list[Breach]:
    if not fences:
        return []
    chart = Chart(float(track.lon[0]), float(track.lat[0]))
    line = shapely.linestrings(chart.project(track.lon, track.lat))
    path = line if line.length else shapely.get_point(line, 0)
    breaches, allowed = [], []
    for number, fence in enumerate(fences, 1):
        points = chart.project(*np.array(fence.points).T)
        if fence.radius_m is None:
            shape = made_valid(shapely.polygons(points))
        else:
            shape = shapely.points(points[0]).buffer(fence.radius_m, quad_segs=64)
        if fence.inclusion:
            allowed.append(shape)
        elif shape.intersects(path):
            breaches.append(f"crosses fence {number} of its own file")
    if allowed and not shapely.covers(allowed, path).all():
        breaches.append("leaves the inclusion fence of its own file")
    return [Breach("fence", f"Sortie {sortie} {fault}.", sortie=sortie) for fault in breaches]
