"""Holds a replayed flight to the targets of its sortie: range, window, hover and photo."""

import math
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from cetsptw_core.check.chart import Chart, shapes
from cetsptw_core.check.cover import covered_share, window_of
from cetsptw_core.check.ground import Ground, launch_heights, slant_spans
from cetsptw_core.check.overlap import Shots, mapped, planned_shots
from cetsptw_core.check.replay.fly import STEP_M, Flown
from cetsptw_core.check.replay.reach import Reach, arc_of, chord_of, distances_to, places_of, vectors
from cetsptw_core.check.report import Breach, Pass, worst_passes
from cetsptw_core.check.structures import is_on_its_side
from cetsptw_core.check.track import GEOD, Floats, Track, inverse
from cetsptw_core.model import Mission, Plan, Sortie, Target, Visit

CLOCK_S = 1.0  # several firmwares hold only whole seconds, so no file can keep time more closely
_ROUNDING_M = 0.03
_ROUNDING_S = 0.05


def judge_targets(plan: Plan, sortie: Sortie, flown: Flown) -> tuple[list[Pass], list[Breach]]:
    mission = plan.mission.as_flown(sortie)
    visits = sorted(sortie.visits, key=lambda visit: mission.seconds_at(visit.time))
    judge = _PointJudge(mission, sortie, flown, [v for v in visits if mission.targets[v.target].is_point])
    passes, breaches = judge.verdict()
    missed = {entry.target for entry in plan.missed}
    surveyed = {v.target: v for v in reversed(visits) if not mission.targets[v.target].is_point}
    others = [
        other
        for other in plan.sorties
        if other is not sortie and surveyed.keys() & {v.target for v in other.visits}
    ]
    tracks = [flown.track, *(_as_planned(mission, other) for other in others)]
    shots = Shots.joined([flown.shots, planned_shots(mission, others)])

    def share_of(target: Target, slack_m: float) -> float:
        if mission.action_of(target) == "map":
            return mapped(
                mission, target, shots, slack_m=max(mission.aircraft.acceptance_radius_m, 2.0) + 0.5
            ).share
        return covered_share(mission, target, tracks, slack_m=slack_m)

    for index in sorted(surveyed.keys() - missed):
        target = mission.targets[index]
        slack_m = _allowed_m(mission, target) - mission.range_of(target)
        share = share_of(_with_clock_error(mission, target), slack_m)
        in_range = share == 1 or share_of(replace(target, ready=None, due=None), slack_m) == 1
        closest_m, begun_s = _survey_pass(target, surveyed[index], flown.track)
        passes.append(Pass(index, closest_m, mission.time_at(begun_s), in_range, share == 1))
        if share < 1:
            fault = f"leaves {max(1 - share, 0.001):.1%} of {target.name!r} unsurveyed"
            message = f"Sortie {sortie.number} {fault}{' in its window' if in_range else ''}."
            breaches.append(Breach("window" if in_range else "coverage", message, index, sortie.number))
    wanted, lanes = len(planned_shots(mission, [sortie]).track), len({w.lane for w in sortie.waypoints})
    if len(flown.shots.track) < max(0.97 * wanted - lanes, min(wanted, 1)):
        message = f"Sortie {sortie.number} takes {len(flown.shots.track)} of its {wanted} mapping photos."
        breaches.append(Breach("coverage", message, sortie=sortie.number))
    return passes, breaches


def _survey_pass(target: Target, first: Visit, track: Track) -> tuple[float, float]:
    """How near the track comes to a line or polygon, and when it passes where the survey should begin."""
    chart = Chart(first.lon, first.lat)
    closest_m = shapely.distance(chart.draw(target.geometry), shapes(chart.steps(track))).min()
    beginning = vectors(np.array([first.lon]), np.array([first.lat]), np.array([[-np.inf, np.inf]]))[0]
    return float(closest_m), Reach(track).closest(beginning)[1]


def _allowed_m(mission: Mission, target: Target) -> float:
    """A range below the margin is flown to exactly, which for an aircraft means its acceptance radius."""
    range_m = mission.range_of(target)
    least_m = mission.aircraft.acceptance_radius_m if range_m < mission.margin_m or not range_m else 0.0
    return max(range_m, least_m) + _ROUNDING_M


def _allowed_times(mission: Mission, target: Target) -> tuple[float, float]:
    """The window, widened only if the plan keeps less than CLOCK_S inside it."""
    ready_s, due_s = window_of(mission, target)
    widening_s = max(0.0, CLOCK_S - min(mission.settings.time_margin, (due_s - ready_s) / 4))
    return ready_s - widening_s, due_s + widening_s


def _with_clock_error(mission: Mission, target: Target) -> Target:
    ready, due = (
        mission.time_at(at) if math.isfinite(at) else None for at in _allowed_times(mission, target)
    )
    return replace(target, ready=ready, due=due)


def _as_planned(mission: Mission, sortie: Sortie) -> Track:
    rows = [
        (w.lon, w.lat, w.alt_rel_m, mission.seconds_at(time))
        for w in sortie.waypoints
        for time in (w.arrive, w.depart)
    ]
    return Track(*np.array(rows).T).raised(launch_heights(mission, [sortie])[0])


class _PointJudge:
    def __init__(self, mission: Mission, sortie: Sortie, flown: Flown, visits: list[Visit]) -> None:
        self._mission, self._number, self._flown, self._visits = mission, sortie.number, flown, visits
        self._targets = [mission.targets[visit.target] for visit in visits]
        self._is_shot = [mission.action_of(target) != "pass" for target in self._targets]
        # An orbit only begins on its side.
        self._targets = [
            replace(t, look_from=None) if mission.action_of(t) == "orbit" else t for t in self._targets
        ]
        lon, lat = np.array([(t.geometry.x, t.geometry.y) for t in self._targets]).reshape(-1, 2).T
        self._places = vectors(lon, lat, slant_spans(mission, self._targets, Ground(mission)))
        self._planned = vectors(*np.array([(v.lon, v.lat, v.alt_rel_m) for v in visits]).reshape(-1, 3).T)
        self._reach = Reach(flown.track)
        self._photos = places_of(flown.photos)
        self._stops = places_of([stop for hover in flown.hovers for stop in hover])
        self._hover_of_stop = np.array([n for n, hover in enumerate(flown.hovers) for _ in hover], dtype=int)
        self._free_s = np.array([hover[0].begin_s for hover in flown.hovers])
        self._end_s = np.array([hover[-1].end_s for hover in flown.hovers])
        self._breaches: list[Breach] = []

    def verdict(self) -> tuple[list[Pass], list[Breach]]:
        passes = [self._judge(k) for k in range(len(self._visits))]
        if any(self._is_shot):
            self._judge_photos(passes)
        return worst_passes(passes), self._breaches

    def _judge(self, k: int) -> Pass:
        mission, target, place = self._mission, self._targets[k], self._places[k]
        allowed_m = chord_of(_allowed_m(mission, target))
        closest_m, when_s = self._reach.closest(place)
        in_range, in_window = closest_m <= allowed_m, False
        if in_range and target.look_from is not None and not self._is_seen_from_its_side(k, target.look_from):
            self._breach("side", k, f"but is never in range on the side of {target.look_from:g}°")
        if not in_range:
            range_m = mission.range_of(target)
            self._breach(
                "range", k, f"{arc_of(closest_m):.1f} m away at the closest, but its range is {range_m:g} m"
            )
        elif mission.service_of(target):
            when_s, in_window = self._serve(k, when_s)
        else:
            timely_m, timely_s = self._reach.closest(place, *_allowed_times(mission, target))
            in_window = timely_m <= allowed_m
            if in_window:
                when_s = timely_s
            else:
                self._window_breach(k, when_s)
        return Pass(self._visits[k].target, arc_of(closest_m), mission.time_at(when_s), in_range, in_window)

    def _serve(self, k: int, passed_s: float) -> tuple[float, bool]:
        """Give a target its share of a hover. Services at one spot come one after another."""
        target = self._targets[k]
        service_s, (ready_s, due_s) = self._mission.service_of(target), _allowed_times(self._mission, target)
        stops = self._in_range(self._stops, k)
        off_plan_m = np.linalg.norm(self._stops[stops] - self._planned[k], axis=1)
        near = self._hover_of_stop[stops[np.argsort(off_plan_m, kind="stable")]]
        starts = np.maximum(self._free_s[near], ready_s)
        fits = starts + service_s <= self._end_s[near] + _ROUNDING_S
        if (timely := np.flatnonzero(fits & (starts <= due_s))).size:
            self._free_s[near[timely[0]]] = starts[timely[0]] + service_s
            return float(starts[timely[0]]), True
        left_s = self._end_s[near] - self._free_s[near]
        if (untimely := near[left_s + _ROUNDING_S >= service_s]).size:
            free_s, last_s = self._free_s[untimely[0]], self._end_s[untimely[0]] - service_s
            start_s = float(free_s if free_s > due_s else last_s)
            self._window_breach(k, start_s)
            return start_s, False
        hover_s = left_s.max(initial=0.0)
        self._breach("service", k, f"with a hover of {hover_s:.1f} s, but it needs {service_s:g} s")
        return passed_s, False

    def _judge_photos(self, passes: list[Pass]) -> None:
        """Each target needs a shot of its own, in range, from `ready` to the end of a timely service."""
        taken_s = np.array([photo.begin_s for photo in self._flown.photos])
        pairs = []
        for k, target in enumerate(self._targets):
            first_s, last_s = _allowed_times(self._mission, target)
            last_s += self._mission.service_of(target)
            near = self._in_range(self._photos, k) if self._is_shot[k] else np.zeros(0, int)
            if self._mission.action_of(target) == "orbit":  # each from its own share of the circle
                radius_m = np.linalg.norm(self._planned[k, :3] - self._places[k, :3])
                off_m = np.linalg.norm(self._photos[near, :3] - self._planned[k, :3], axis=1)
                near = near[off_m <= max(radius_m * math.pi / self._mission.settings.shots, 1.0)]
            pairs += [(k, n) for n in near if first_s <= taken_s[n] <= last_s]
        places = tuple(np.array(pairs, dtype=np.int32).reshape(-1, 2).T)
        fits = csr_array((np.ones(len(pairs)), places), shape=(len(passes), len(taken_s) + 1))
        for k in np.flatnonzero(maximum_bipartite_matching(fits, "column") < 0).tolist():
            if passes[k].in_window and self._is_shot[k]:
                self._breach("photo", k, "but takes no photo of it in range and in time")

    def _is_seen_from_its_side(self, k: int, look_from: float) -> bool:
        """Inside its window, unless that is missed anyway."""
        target, track = self._targets[k], self._flown.track
        allowed_m = _allowed_m(self._mission, target)
        near = np.flatnonzero(
            inverse(target.geometry.x, target.geometry.y, track.lon, track.lat)[2] < allowed_m + 2 * STEP_M
        )
        stretches = (
            track[run[0] : run[-1] + 1].densified(0.25)
            for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
        )
        lon, lat, seconds = np.hstack([(each.lon, each.lat, each.seconds) for each in stretches])
        seen = inverse(target.geometry.x, target.geometry.y, lon, lat)[2] <= allowed_m
        first_s, last_s = _allowed_times(self._mission, target)
        timely = seen & (seconds >= first_s) & (seconds <= last_s)
        if timely.any() and not self._mission.service_of(target):  # a hover's side is judged with the hover
            seen = timely
        return bool((seen & is_on_its_side(look_from, target.geometry, lon, lat)).any())

    def _in_range(self, places: Floats, k: int) -> np.ndarray:
        """Of stops or photos, those in a target's range and on its side."""
        target = self._targets[k]
        found = np.flatnonzero(
            distances_to(self._places[k], places) <= chord_of(_allowed_m(self._mission, target))
        )
        if target.look_from is None or not len(found):
            return found
        x, y, z = places[found, :3].T
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, (1 - GEOD.es) * np.hypot(x, y))])
        return found[is_on_its_side(target.look_from, target.geometry, lon, lat)]

    def _window_breach(self, k: int, when_s: float) -> None:
        ready_s, due_s = window_of(self._mission, self._targets[k])
        fault = (
            f"{when_s - due_s:.1f} s after it is due"
            if when_s > due_s
            else f"{ready_s - when_s:.1f} s before it is ready"
        )
        self._breach("window", k, f"at {self._mission.time_at(when_s):%H:%M:%S}, {fault}")

    def _breach(self, kind: str, k: int, fault: str) -> None:
        message = f"Sortie {self._number} passes {self._targets[k].name!r} {fault}."
        self._breaches.append(Breach(kind, message, self._visits[k].target, self._number))
