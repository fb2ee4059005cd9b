"""Fly a course by the clock. Earliness goes into slower flight first, and hovering last."""

from collections.abc import Mapping
from copy import copy
from math import inf
from typing import Self

from cetsptw_core.flight.points import CoursePoint, Hit
from cetsptw_core.motion.legs import Passage
from cetsptw_core.motion.ramps import greatest
from cetsptw_core.problem import Prepared

SLOWEST_MS = 2.0
_NOISE_S = 1e-4


class Times:
    """The times, speeds and stops at each waypoint of a flight. Times count from the start of the mission.

    `aims` are the times before which hits should not be served. With none, the flight is as quick as it can
    be.
    """

    def __init__(
        self, prepared: Prepared, points: list[CoursePoint], launch: float, aims: Mapping[Hit, float]
    ) -> None:
        self._clients, self._motion, self._points, self._aims = (
            prepared.clients,
            prepared.geography.motion,
            points,
            aims,
        )
        firmware, last = self._motion.firmware, len(points) - 2
        self.arrive, self.depart = [launch] * len(points), [launch] * len(points)
        self.speeds = [point.speed for point in points]
        self.through = [point.may_pass for point in points]
        self.passages: dict[int, Passage] = {}  # by the waypoint left, from the climb to the approach
        self.service: dict[Hit, float] = {}
        self.arrive[1] = launch + firmware.take_off_s(points[0].leg.rise_m)
        free_from = 1  # no waypoint after this one has anything to do with a window yet
        for index in range(1, last + 1):
            self._leave(index)
            if is_slowed := index > free_from and self._early_s(index) > _NOISE_S:
                self._slow_down(free_from, index)
            if self.through[index] and self._is_before_ready(index):
                self._stop_at(free_from, index)
            if not self.through[index]:
                self._hover(index)
            if is_slowed or points[index].served or self.depart[index] > self.arrive[index]:
                free_from = index
        self.arrive[-1] = self.depart[-1] = self.depart[last] + firmware.landing_s(-points[last].leg.rise_m)

    def later(self, seconds: float) -> Self:
        """The same flight, launched that much later."""
        moved = copy(self)
        moved.arrive, moved.depart = (
            [time + seconds for time in times] for times in (self.arrive, self.depart)
        )
        moved.service = {hit: time + seconds for hit, time in self.service.items()}
        return moved

    def _leave(self, index: int) -> None:
        """Serve a waypoint's clients with no waiting, and fly the leg from it."""
        time = self.arrive[index]
        for hit in self._points[index].served:
            self.service[hit], time = time, time + self._clients.service.item(hit.client)
        self._fly_on(index, time)

    def _fly_on(self, index: int, time: float) -> None:
        point, ahead = self._points[index : index + 2]
        self.depart[index] = time
        if ahead.kind == "land":
            return
        onward = ahead.leg if self.through[index + 1] else None
        flown = self._motion.firmware.fly(self.passages.get(index - 1), point.leg, self.speeds[index], onward)
        self.passages[index], self.arrive[index + 1] = flown, time + flown.seconds
        for hit in point.passed:
            self.service[hit] = time + flown.passing_s(point.share_at(hit))

    def _hover(self, index: int) -> None:
        point, time = self._points[index], self.arrive[index]
        left = self.depart[index]
        for hit in point.served:
            self.service[hit] = time = max(time, self._aims.get(hit, -inf))
            time += self._clients.service.item(hit.client)
        opens = (left + self._aims[hit] - self.service[hit] for hit in point.passed if hit in self._aims)
        if (time := max([time, *opens])) > left:
            self._fly_on(index, time)

    def _hits(self, index: int) -> list[Hit]:
        return [*self._points[index].served, *self._points[index].passed]

    def _early_s(self, index: int) -> float:
        """How much later a waypoint should be reached, without making any of its clients late."""
        if not (aims := self._aims):
            return -inf
        hits = self._hits(index)
        early = max((aims[hit] - self.service[hit] for hit in hits if hit in aims), default=-inf)
        if early <= 0:
            return early
        # A client that is served sooner must not pay for a later one's wait: that is hovered away afterwards.
        first = self._points[index].served[:1]
        if first and not self.through[index]:
            return aims.get(first[0], -inf) - self.service[first[0]]
        return min(
            early,
            *(self._clients.due[hit.client] - self.service[hit] for hit in self._points[index].served),
            inf,
        )

    def _is_before_ready(self, index: int) -> bool:
        """Whether a client would be served before its window opens. Only that is worth a stop."""
        waited_for = (hit for hit in self._hits(index) if hit in self._aims)
        return any(self.service[hit] < self._clients.ready[hit.client] - _NOISE_S for hit in waited_for)

    def _stop_at(self, first: int, last: int) -> None:
        """Stop at a waypoint. That takes time too, so the legs before it are timed again."""
        self.through[last] = False
        self._cap_speed(first, last, inf)
        if self._early_s(last) > _NOISE_S:
            self._slow_down(first, last)

    def _cap_speed(self, first: int, last: int, cap: float) -> None:
        for index in range(first, last):
            self.speeds[index] = min(cap, self._points[index].speed)
            self._fly_on(index, self.depart[index] if index == first else self.arrive[index])
        self._leave(last)

    def _slow_down(self, first: int, last: int) -> None:
        """Cap the speed between two waypoints, so as not to be early at the second or late on the way."""
        passed = [hit for index in range(first, last) for hit in self._points[index].passed]
        deadlines = [max(self._clients.due[hit.client], self.service[hit]) + _NOISE_S / 2 for hit in passed]

        def too_slow_s(pace: float) -> float:
            self._cap_speed(first, last, 1 / pace)
            late = (self.service[hit] - due for hit, due in zip(passed, deadlines, strict=True))
            return max([-self._early_s(last) - _NOISE_S / 2, *late])

        fastest = max(SLOWEST_MS, *(point.speed for point in self._points[first:last]))
        too_slow_s(greatest(too_slow_s, 1 / SLOWEST_MS, 1 / fastest, within=_NOISE_S / 2))
