"""The time on the ground between sorties: a battery swap, and any drive to another launch site."""

from collections.abc import Iterable
from math import inf

from cetsptw_core.flight.pace import Course
from cetsptw_core.problem import Prepared


def free_after(prepared: Prepared, landings: Iterable[tuple[Course, float]], drone: int, pad: int) -> float:
    """When a drone can launch at a pad, after those sorties. The crew drives on once all have landed."""
    pads, swap_s = prepared.problem.pads, prepared.geography.mission.aircraft.swap_s
    free = prepared.problem.opens + (pads.seconds_between(pads.first, pad) if pads else 0.0)
    for course, landing in landings:
        if pads and course.tour.pad != pad:
            free = max(free, landing + swap_s + pads.seconds_between(course.tour.pad, pad))
        elif course.drone == drone:
            free = max(free, landing + swap_s)
    return free


class Deadlines:
    """By when each sortie must land for the later ones to launch in time. Ask from the last sortie on."""

    def __init__(self, prepared: Prepared, last_landing: float) -> None:
        self._pads, self._swap_s = prepared.problem.pads, prepared.geography.mission.aircraft.swap_s
        self._pad, self._all, self._by_drone = -1, last_landing, dict[int, float]()

    def of(self, course: Course) -> float:
        if self._pads and course.tour.pad != self._pad and self._by_drone:
            self._all = min(self._by_drone.values(), default=inf) - self._pads.seconds_between(
                course.tour.pad, self._pad
            )
            self._by_drone = {}
        self._pad = course.tour.pad
        return self._by_drone.get(course.drone, self._all)

    def launches_by(self, course: Course, latest: float) -> None:
        self._by_drone[course.drone] = latest - self._swap_s
