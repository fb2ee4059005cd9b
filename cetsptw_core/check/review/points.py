"""Whether each point target was served: in range, in its window, for long enough, and photographed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from cetsptw_core.check.ground import Ground, slant_spans
from cetsptw_core.check.review.evidence import Evidence, Points, joined
from cetsptw_core.check.review.photos import Photos
from cetsptw_core.check.structures import is_on_its_side
from cetsptw_core.check.track import Floats, inverse
from cetsptw_core.model import Target
from cetsptw_core.model.review import Outcome

_CLOCK_S = 1.0
_STEP_M = 1.0
_ITS_OWN_M = 10.0  # a photo this near where one was planned is that one
_UNTIMELY = 1e6


@dataclass(frozen=True)
class _Seen:
    """A target from the points near it."""

    index: np.ndarray
    metres: Floats
    in_range: np.ndarray  # and on its side


class _Sightings:
    def __init__(self, evidence: Evidence, points: Points) -> None:
        self.points, self._evidence, self._tree = points, evidence, KDTree(points.xy)

    def of(self, target: Target, span: Floats) -> _Seen:
        mission, track = self._evidence.mission, self.points.track
        place = self._evidence.chart.project(*np.array([target.geometry.coords[0][:2]]).T)[0]
        # A range below the margin is flown to as closely as the aircraft can.
        allowed_m = max(mission.range_of(target), mission.margin_m)
        within_m = 1.01 * max(allowed_m, self._tree.query(place)[0] if len(track) else 0) + 1
        index = np.array(sorted(self._tree.query_ball_point(place, within_m)), int)
        metres = inverse(target.geometry.x, target.geometry.y, track.lon[index], track.lat[index])[2]
        metres = np.hypot(metres, track.alt_rel_m[index] - track.alt_rel_m[index].clip(*span))
        in_range = metres <= allowed_m + 0.05
        if target.look_from is not None and mission.action_of(target) != "orbit":
            in_range &= is_on_its_side(target.look_from, target.geometry, track.lon[index], track.lat[index])
        return _Seen(index, metres, in_range)


def point_outcomes(evidence: Evidence, photos: Photos) -> dict[int, Outcome]:
    mission = evidence.mission
    targets = {index: target for index, target in enumerate(mission.targets) if target.is_point}
    spans = dict(zip(targets, slant_spans(mission, list(targets.values()), Ground(mission)), strict=True))
    stretches = [_dense(evidence, part) for flight in evidence.flights for part in flight.stretches()]
    # Photos alone show where the aircraft was at those moments.
    flown = _Sightings(evidence, joined([*stretches, evidence.photos]))
    runs = np.repeat(np.arange(len(stretches)), [len(each) for each in stretches])
    runs = np.append(runs, -1 - np.arange(len(evidence.photos)))
    found = {k: _passed(evidence, t, flown.points, flown.of(t, spans[k]), runs) for k, t in targets.items()}
    shot = {index: target for index, target in targets.items() if mission.action_of(target) != "pass"}
    for index, taken in _assigned(evidence, photos, shot, spans).items():
        found[index] = _photographed(evidence, photos, targets[index], found[index], taken)
    return found


def _dense(evidence: Evidence, points: Points) -> Points:
    track = points.track.densified(_STEP_M)
    xy = evidence.chart.project(track.lon, track.lat)
    return Points(track, xy, np.full(len(xy), np.nan), np.full(len(xy), points.is_timed[0]))


def _passed(evidence: Evidence, target: Target, points: Points, seen: _Seen, runs: np.ndarray) -> Outcome:
    if not len(seen.index):
        return Outcome(name=target.name, served=False, reason="nothing was flown", closest_m=np.inf)
    mission, seconds, nearest = evidence.mission, points.track.seconds, seen.index[seen.metres.argmin()]
    outcome = Outcome(
        name=target.name,
        served=False,
        reason="never in range" + " on its side" * bool(seen.metres.min() <= mission.range_of(target)),
        closest_m=float(seen.metres.min()),
        time=evidence.time_at(seconds[nearest], points.is_timed[nearest]),
    )
    inside = seen.index[seen.in_range]
    service_s = mission.settings.service if target.service_s is None else target.service_s
    stays = []
    for stay in np.split(inside, np.flatnonzero((np.diff(inside) > 1) | (np.diff(runs[inside]) != 0)) + 1):
        if not len(stay):
            return outcome
        # A photo says nothing of how long the aircraft stayed, so it is believed only where no track is.
        is_bare = runs[stay[0]] < 0 and not (runs[inside] >= 0).any() and mission.action_of(target) != "pass"
        first_s, last_s = (
            seconds[stay[0]],
            seconds[stay[-1]] - (0 if is_bare else max(0, service_s - _CLOCK_S)),
        )
        ready_s, due_s = evidence.window(target, points.is_timed[stay[0]])
        closest_s = seconds[stay[seen.metres[np.searchsorted(seen.index, stay)].argmin()]]
        begun_s = np.clip(
            np.clip(first_s if service_s else closest_s, ready_s, due_s), first_s, max(first_s, last_s)
        )
        late_s = begun_s - np.clip(begun_s, ready_s, due_s)
        stays.append((max(0.0, first_s - last_s), abs(late_s), late_s, begun_s, points.is_timed[stay[0]]))
    short_s, _, late_s, begun_s, is_timed = min(stays)
    outcome = replace(outcome, time=evidence.time_at(begun_s, is_timed))
    if short_s:
        stayed_s = max(0.0, service_s - _CLOCK_S - short_s)
        return replace(outcome, reason=f"in range for {stayed_s:.0f} s, of the {service_s:g} s that it needs")
    return _timely(outcome, target, float(late_s), is_timed)


def _timely(outcome: Outcome, target: Target, late_s: float, is_timed: bool) -> Outcome:
    fault = f"{late_s:.0f} s after it was due" if late_s > 0 else f"{-late_s:.0f} s before it was ready"
    is_judged, served = is_timed and (target.ready or target.due), abs(late_s) <= _CLOCK_S
    return replace(
        outcome, served=served, reason="" if served else fault, late_s=late_s if is_judged else None
    )


def _late_s(evidence: Evidence, target: Target, taken: Points, photo: int) -> float:
    """A photo may come at the end of a service that began in time."""
    ready_s, due_s = evidence.window(target, taken.is_timed[photo])
    seconds = taken.track.seconds[photo]
    return float(seconds - np.clip(seconds, ready_s, due_s + evidence.mission.service_of(target)))


def _assigned(
    evidence: Evidence, photos: Photos, targets: dict[int, Target], spans: dict[int, Floats]
) -> dict[int, list[int]]:
    """By target, its photos. Each photo serves one target, and one share of an orbit."""
    taken, found = photos.taken, {index: list[int]() for index in targets}
    if not len(taken) or not targets:
        return found
    sightings, shots = _Sightings(evidence, taken), evidence.mission.settings.shots
    from_any = (
        KDTree(photos.planned.xy).query(taken.xy)[0] if len(photos.planned) else np.full(len(taken), np.inf)
    )
    wanted: list[int] = []
    pairs: list[tuple[int, int, float]] = []
    for index, target in targets.items():
        seen, own = sightings.of(target, spans[index]), photos.planned[photos.owners == index]
        near, metres = seen.index[seen.in_range], seen.metres[seen.in_range]
        off = KDTree(own.xy).query(taken.xy[near])[0] if len(own) else np.full(len(near), 2 * _ITS_OWN_M)
        is_free = (off <= _ITS_OWN_M) | (from_any[near] > _ITS_OWN_M)
        shares = np.zeros(len(near), int)
        if is_orbit := evidence.mission.action_of(target) == "orbit":
            places = joined([own, taken[near]]).track
            turns = inverse(target.geometry.x, target.geometry.y, places.lon, places.lat)[0] * shots / 360
            shares = np.round(turns[len(own) :] - turns[:1]).astype(int) % shots
        for photo, share, cost in zip(
            near[is_free], shares[is_free], (off + metres / 1e3)[is_free], strict=True
        ):
            is_late = abs(_late_s(evidence, target, taken, photo)) > _CLOCK_S
            pairs.append((len(wanted) + share, photo, min(cost, 1e3) + _UNTIMELY * is_late))
        wanted += [index] * (shots if is_orbit else 1)
    for want, photo in _cheapest_matching(pairs, len(wanted), len(taken)):
        found[wanted[want]].append(photo)
    return found


def _cheapest_matching(pairs: list[tuple[int, int, float]], wants: int, photos: int) -> list[tuple[int, int]]:
    """Of the largest ones. Each group of rivals is solved by itself, which keeps the tables small."""
    want, photo, cost = np.reshape(pairs, (-1, 3)).T
    want, photo = want.astype(int), photo.astype(int)
    links = coo_array((np.ones(len(pairs)), (want, wants + photo)), shape=(wants + photos,) * 2)
    groups, matched = connected_components(links, directed=False)[1][want], []
    for group in np.unique(groups):
        (rows, row), (columns, column) = (
            np.unique(a[groups == group], return_inverse=True) for a in (want, photo)
        )
        gains = np.zeros((len(rows), len(columns)))
        gains[row, column] = 1.5 * _UNTIMELY - cost[groups == group]
        matched += [
            (rows[a], columns[b]) for a, b in zip(*linear_sum_assignment(-gains), strict=True) if gains[a, b]
        ]
    return matched


def _photographed(
    evidence: Evidence, photos: Photos, target: Target, passed: Outcome, own: list[int]
) -> Outcome:
    is_orbit, taken = evidence.mission.action_of(target) == "orbit", photos.taken
    needed = evidence.mission.settings.shots if is_orbit else 1
    is_known = photos.is_recorded[own].all() if own else not evidence.unrecorded
    outcome = replace(
        passed, photo=bool(own) if is_known else None, share=len(own) / needed if is_orbit else None
    )
    if len(own) < needed:
        fault = (
            f"{len(own)} of the {needed} photos of its orbit were taken"
            if own
            else "no photo of it was taken"
        )
        return replace(outcome, served=False, reason=fault if own or passed.served else passed.reason)
    if not passed.served and passed.late_s is None and not passed.reason.startswith("never"):
        return outcome
    worst = max(own, key=lambda photo: abs(_late_s(evidence, target, taken, photo)))
    outcome = replace(outcome, time=evidence.time_at(taken.track.seconds[worst], taken.is_timed[worst]))
    return _timely(outcome, target, _late_s(evidence, target, taken, worst), taken.is_timed[worst])
