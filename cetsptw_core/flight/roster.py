"""Give each sortie a drone and a launch time, so that no two drones meet."""

from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise

from cetsptw_core.flight.handover import Deadlines
from cetsptw_core.flight.hurry import course_of
from cetsptw_core.flight.launch import free_at, launched
from cetsptw_core.flight.pace import Course
from cetsptw_core.flight.track import Flight
from cetsptw_core.problem import Prepared
from cetsptw_core.solver.problem import Route
from cetsptw_core.solver.timetable import queued_launches

_MOST_SHIFTS = 3  # of the drones' heights
_MOST_URGENT = 4  # sorties that are given their launch times out of turn


def rosters(prepared: Prepared, route: Route) -> Iterator[list[Flight]]:
    """The solver's own sharing of the sorties and then, with several drones, one that keeps them all busy.

    The rest are for when those break a limit. They keep the solver's launch times, since one choice that
    differs can hold up the whole day; give the shorter climbs to other drones; and give way to a late sortie.
    """
    laid: dict[tuple[int, int], Course] = {}

    def course(index: int, drone: int) -> Course:
        if (index, drone) not in laid:
            laid[index, drone] = course_of(prepared, route[index], drone)
        return laid[index, drone]

    # The drones that fly take the lowest heights.
    used = sorted({tour.drone for tour in route})
    courses = [course(index, used.index(tour.drone) + 1) for index, tour in enumerate(route)]
    yield (flights := _in_turn(prepared, courses, []))
    if prepared.problem.drones == 1 or len(route) < 2:
        return
    yield _shared_out(prepared, courses, course)
    launches = queued_launches(prepared.problem, route)
    for shift in range(0 if launches else 1, min(len(used), _MOST_SHIFTS)):
        drones = [(used.index(tour.drone) + shift) % len(used) + 1 for tour in route]
        shifted = [course(index, drone) for index, drone in enumerate(drones)]
        yield _in_turn(prepared, shifted, [], dict(zip(shifted, launches, strict=False)))
    urgent: list[Course] = []
    for _ in range(_MOST_URGENT):
        late = next((f.course for f in flights if f.launch > f.course.last_launch), None)
        if late is None or late in urgent:
            return
        urgent.append(late)
        yield (flights := _in_turn(prepared, courses, urgent))


def eased(prepared: Prepared, flights: list[Flight]) -> list[Flight]:
    """The same sorties, with their visits away from the ends of their windows."""
    problem, flights = prepared.problem, sorted(flights, key=lambda flight: flight.launch)
    deadlines = Deadlines(
        prepared, max(f.landing for f in flights) if problem.minimise_time else problem.horizon
    )
    courses = []
    for course in (flight.course for flight in reversed(flights)):
        land_by = deadlines.of(course)
        courses.append(course.eased(land_by))
        deadlines.launches_by(course, min(course.last_launch, land_by - course.quickest_s) - 1)
    again: list[Flight] = []
    for course in reversed(courses):
        again.append(launched(prepared, course, again))
    return again


def _in_turn(
    prepared: Prepared,
    courses: list[Course],
    urgent: list[Course],
    planned: dict[Course, float] | None = None,
) -> list[Flight]:
    flights: list[Flight] = []
    waiting = list(courses)
    while waiting:
        firsts = {course.drone: course for course in reversed(waiting[: _stays(waiting).count(0)])}.values()
        course = min(
            firsts,
            key=lambda c: (
                c not in urgent,
                max(free_at(prepared, flights, c.drone, c.tour.pad), c.best_launch),
                c.drone,
            ),
        )
        waiting.remove(course)
        flights.append(launched(prepared, course, flights, planned[course] if planned else None))
    return flights


def _shared_out(
    prepared: Prepared, courses: list[Course], course: Callable[[int, int], Course]
) -> list[Flight]:
    """The most urgent and then the longest sortie first, each to the drone that is free soonest."""
    flights: list[Flight] = []
    urgency = [
        (stay, c.last_launch, max(0, c.best_launch), -c.duration)
        for stay, c in zip(_stays(courses), courses, strict=True)
    ]
    for index in sorted(range(len(courses)), key=urgency.__getitem__):
        drones, wanted = range(1, prepared.problem.drones + 1), courses[index].best_launch
        drone = min(
            drones, key=lambda drone: max(wanted, free_at(prepared, flights, drone, courses[index].tour.pad))
        )
        flights.append(launched(prepared, course(index, drone), flights))
    return flights


def _stays(courses: list[Course]) -> list[int]:
    """For each, how many times the crew has moved before it."""
    return list(accumulate((a.tour.pad != b.tour.pad for a, b in pairwise(courses)), initial=0))
