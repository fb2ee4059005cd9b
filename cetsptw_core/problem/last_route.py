"""An earlier plan's solution, as a start for the search on a mission that has changed a little."""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from cetsptw_core.model import Plan
from cetsptw_core.model.mission import RouteStop
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.problem import Route, Solution

_SAME_PLACE_M = 0.5
_FEW, _SMALL_SHARE = 5, 0.25  # of the clients, new or gone


def stops_of(plan: Plan) -> tuple[RouteStop, ...]:
    mission, found = plan.mission, []
    for sortie in plan.sorties:
        points, places = sortie.waypoints, []
        for visit in sortie.visits:
            target = mission.targets[visit.target]
            if target.is_point:
                aim = (
                    (visit.lon, visit.lat)
                    if mission.action_of(target) == "orbit"
                    else target.geometry.coords[0]
                )
                places.append((visit.waypoint, visit.lon, visit.lat, *aim[:2]))
        # Lanes that follow on with no gap share a waypoint, so each is known by its first.
        places += [
            (index, point.lon, point.lat, point.lon, point.lat)
            for index, point in enumerate(points)
            if point.lane and point.lane != points[index - 1].lane
        ]
        for _, lon, lat, for_lon, for_lat in sorted(places, key=lambda place: place[0]):
            found.append(
                RouteStop(
                    sortie.number, sortie.drone, lon, lat, for_lon, for_lat, points[0].lon, points[0].lat
                )
            )
    return tuple(found)


def last_route(prepared: Prepared) -> Solution | None:
    """The earlier plan's solution, with the clients that still exist. None if too much has changed."""
    geography, problem, clients = prepared.geography, prepared.problem, prepared.clients
    stops = np.array(geography.mission.last_route, float)
    if not len(stops) or not problem.size:
        return None
    visited, aims, launches = (geography.plane.project(stops[:, first : first + 2]) for first in (2, 4, 6))
    is_stretch = np.isin(np.arange(problem.size), list(clients.stretches))
    own = np.where(is_stretch[:, None], problem.centres, geography.plane.project(clients.aims))
    ends = np.vstack([own, np.where(is_stretch[:, None], problem.far_ends, own)])
    routes: dict[int, list[tuple[int, int, np.ndarray]]] = defaultdict(list)
    taken: set[int] = set()
    for stop, near in enumerate(KDTree(ends).query_ball_point(aims, _SAME_PLACE_M, return_sorted=True)):
        if (end := next((each for each in near if each % problem.size not in taken), None)) is not None:
            taken.add(client := end % problem.size)
            offset = visited[stop] - problem.centres[client]
            point = problem.centres[client] + offset * min(
                1.0, problem.radii[client] / (np.hypot(*offset) + 1e-9)
            )
            routes[int(stops[stop, 0])].append((stop, client, ends[end] if is_stretch[client] else point))
    gone = (len(stops) - len(taken)) * (not geography.mission.does("orbit"))
    if max(problem.size - len(taken), gone) > max(_FEW, _SMALL_SHARE * problem.size) or not taken:
        return None
    return tuple(
        Route(
            np.array([client for _, client, _ in route], np.int64),
            np.array([point for _, _, point in route]),
            int(stops[route[0][0], 1] - 1) % problem.drones,
            int(np.hypot(*(geography.depots - launches[route[0][0]]).T).argmin()),
        )
        for route in routes.values()
    )
