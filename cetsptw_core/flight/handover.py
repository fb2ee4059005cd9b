"""The time on the ground between sorties: a battery swap, and any drive to another launch site."""

from collections.abc import Iterable
from math import inf

from cetsptw_core.flight.pace import Course
from cetsptw_core.problem import Prepared


def free_after(prepared: Prepared, landings: Iterable[tuple[Course, float]], drone: int, depot: int) -> float:
    """When a drone can launch at a depot, after those sorties. The crew drives on once all have landed."""
    depots, swap_s = prepared.problem.depots, prepared.geography.mission.aircraft.swap_s
    free = prepared.problem.opens + (depots.seconds_between(depots.first, depot) if depots else 0.0)
    for course, landing in landings:
        if depots and course.route.depot != depot:
            free = max(free, landing + swap_s + depots.seconds_between(course.route.depot, depot))
        elif course.drone == drone:
            free = max(free, landing + swap_s)
    return free


class Deadlines:
    """By when each sortie must land for the later ones to launch in time. Ask from the last sortie on."""

    def __init__(self, prepared: Prepared, last_landing: float) -> None:
        self._depots, self._swap_s = prepared.problem.depots, prepared.geography.mission.aircraft.swap_s
        self._depot, self._all, self._by_drone = -1, last_landing, dict[int, float]()

    def of(self, course: Course) -> float:
        if self._depots and course.route.depot != self._depot and self._by_drone:
            self._all = min(self._by_drone.values(), default=inf) - self._depots.seconds_between(
                course.route.depot, self._depot
            )
            self._by_drone = {}
        self._depot = course.route.depot
        return self._by_drone.get(course.drone, self._all)

    def launches_by(self, course: Course, latest: float) -> None:
        self._by_drone[course.drone] = latest - self._swap_s
