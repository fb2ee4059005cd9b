"""Time a course. Earliness goes into a later launch first, slower flight next, and hovering last."""

from dataclasses import dataclass
from math import inf

import numpy as np

from cetsptw_core.flight.course import lay_course
from cetsptw_core.flight.points import Hit, Point
from cetsptw_core.geo.plane import Floats, distances
from cetsptw_core.motion import Motion
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.problem import Tour

SLOWEST_MS = 2.0


@dataclass(frozen=True)
class Times:
    """Seconds after the mission's start, and speeds, by waypoint."""

    arrive: list[float]
    depart: list[float]
    speeds: list[float]
    service: dict[Hit, float]


class Course:
    """One tour as one drone would fly it, and the launch times that suit it."""

    def __init__(self, prepared: Prepared, tour: Tour, drone: int) -> None:
        self.tour, self.drone = tour, drone
        self._sites, self._motion = prepared.sites, Motion(prepared.geography.mission)
        # The published method's points are all turns; straightening them would improve on it.
        stops = set(tour.order.tolist()) if prepared.geography.mission.settings.method == "pnstw" else set()
        while True:
            self.points = lay_course(prepared, tour, drone, stops)
            unpassable = self._unpassable(prepared)
            if not unpassable:
                break
            stops |= unpassable
        self.best_launch, self.last_launch, self.duration = self._launch_window()

    def times(self, launch: float, last_hold: float = 0.0) -> Times:
        """`last_hold` is a wait before the leg to the landing point, for another drone to clear it."""
        sites, points = self._sites, self.points
        times = Times([launch], [], [point.speed for point in points], {})
        free_from = 1  # no waypoint from this one on has anything to do with a window yet
        for index, point in enumerate(points):
            time = times.arrive[index]
            if point.served and sites.ready[point.served[0].site] > time and index > free_from:
                time = self._slow_down(times, free_from, index, sites.ready[point.served[0].site])
            for hit in point.served:
                times.service[hit] = time = max(time, sites.ready[hit.site])
                time += sites.service[hit.site]
            free_from = index if point.served else free_from
            opens = self._leaving_window(point)[0]
            if opens > time and index > free_from:
                time = self._slow_down(times, free_from, index, opens)
            held = max(time, opens) + (last_hold if index == max(1, len(points) - 3) else 0)
            free_from = index if held > time else free_from
            times.depart.append(held)
            if index < len(points) - 1:
                times.arrive.append(self._fly_leg(times, index))
        return times

    def _fly_leg(self, times: Times, index: int) -> float:
        point, speed, left = self.points[index], times.speeds[index], times.depart[index]
        for hit in point.passed:
            times.service[hit] = left + self._motion.passing_s(hit.flown, point.length, speed)
        return left + self._motion.leg_s(point.length, speed)

    def _slow_down(self, times: Times, first: int, last: int, wanted: float) -> float:
        """Cap the speed between two waypoints, to arrive as near to `wanted` as is not late for anything."""
        legs = range(first, last)
        passed = [hit for index in legs for hit in self.points[index].passed]
        deadlines = [max(self._sites.due[hit.site], times.service[hit]) for hit in passed]

        def fits(cap: float) -> bool:
            for index in legs:
                times.speeds[index] = min(cap, self.points[index].speed)
                times.arrive[index + 1] = self._fly_leg(times, index)
                if index + 1 < last:
                    times.depart[index + 1] = times.arrive[index + 1]
            on_time = all(times.service[hit] <= due for hit, due in zip(passed, deadlines, strict=True))
            return on_time and times.arrive[last] <= wanted

        slow, fast = SLOWEST_MS, max(SLOWEST_MS, self._motion.fastest)
        if not fits(slow):
            for _ in range(24):
                middle = (slow + fast) / 2
                slow, fast = (slow, middle) if fits(middle) else (middle, fast)
            fits(fast)
        return times.arrive[last]

    def _leaving_window(self, point: Point) -> tuple[float, float]:
        """When a waypoint may be left for the sites on its leg to be passed in their windows."""
        opens, closes = -inf, inf
        for hit in point.passed:
            after = self._motion.passing_s(hit.flown, point.length, point.speed)
            opens = max(opens, self._sites.ready[hit.site] - after)
            closes = min(closes, self._sites.due[hit.site] - after)
        return opens, closes

    def _unpassable(self, prepared: Prepared) -> set[int]:
        """Passed sites that need a waypoint after all: to wait at, or to be at the right height for."""
        sites, found = self._sites, set()
        for point in self.points:
            closes = inf
            for hit in point.passed:
                after = self._motion.passing_s(hit.flown, point.length, point.speed)
                if sites.ready[hit.site] - after > closes:
                    found.add(hit.site)
                    closes = inf
                closes = min(closes, sites.due[hit.site] - after)
        passed = [hit for point in self.points for hit in point.passed if sites.is_point[hit.site]]
        if prepared.geography.mission.settings.slant and prepared.geography.terrain and passed:
            mission = prepared.geography.mission
            for hit, distance in zip(passed, hit_distances(prepared, passed), strict=True):
                if distance > mission.range_of(mission.targets[sites.target[hit.site]]) - mission.margin_m:
                    found.add(hit.site)
        return found

    def _launch_window(self) -> tuple[float, float, float]:
        """The launch that saves all the waiting it can, the last that is on time, and the least duration."""
        sites = self._sites
        flown, no_wait, last = 0.0, -inf, inf  # `flown` leaves out waiting
        for point in self.points:
            windows = [
                (sites.ready[hit.site], sites.due[hit.site], sites.service[hit.site]) for hit in point.served
            ]
            leg_s = self._motion.leg_s(point.length, point.speed) if point.length else 0.0
            for ready, due, takes in [*windows, (*self._leaving_window(point), leg_s)]:
                no_wait, last = max(no_wait, ready - flown), min(last, due - flown)
                flown += takes
        best = min(no_wait, last)
        return best, last, flown + max(0.0, no_wait - best)


def hit_distances(prepared: Prepared, hits: list[Hit]) -> Floats:
    """From each hitting point to its site: over the ground, or in 3-D with a slant range."""
    mission, sites = prepared.geography.mission, [hit.site for hit in hits]
    found = distances(np.array([hit.lonlat for hit in hits]), prepared.sites.lonlat[sites])
    if not mission.settings.slant:
        return found
    heights = prepared.geography.ground(prepared.sites.lonlat[sites], "a target")
    heights += [mission.targets[target].height_m for target in prepared.sites.target[sites]]
    return np.hypot(found, [hit.height for hit in hits] - heights)
