"""Spend no waypoint on a visit that needs no stop, if a straight leg past it serves as well."""

from itertools import pairwise

import numpy as np

from cetsptw_core.flight.points import Hit, Point
from cetsptw_core.geo.plane import Floats, along, distances
from cetsptw_core.problem import Prepared
from cetsptw_core.problem.sites import SLACK_M
from cetsptw_core.solver.problem import Integers


def drop_passed(prepared: Prepared, points: list[Point], stops: set[int]) -> list[Point]:
    """The waypoints that are left. `stops` are sites that must keep theirs."""
    sites, xy = prepared.sites, np.array([point.xy for point in points])
    needs_point = (sites.service > 0) | (sites.reach <= SLACK_M)
    fixed = [
        p.kind != "visit" or any(needs_point[h.site] or h.site in stops for h in p.served) for p in points
    ]
    # Split each stretch at the point that strays farthest until it can be flown straight...
    legs: dict[int, tuple[int, list[Hit]]] = {}
    pending = list(pairwise(np.flatnonzero(fixed).tolist()))
    while pending:
        a, b = pending.pop()
        if (hits := _fly_straight(prepared, points[a : b + 1])) is not None:
            legs[a] = b, hits
            continue
        strays = _beside(xy[a], xy[b], xy[a + 1 : b])[1]
        split = a + 1 + int(np.argmax(strays)) if strays.max() > SLACK_M else (a + b) // 2
        pending += [(a, split), (split, b)]
    # ...and then take back the splits that later ones have made needless.
    kept, a = [], 0
    while a in legs:
        b, hits = legs[a]
        while not fixed[b] and (longer := _fly_straight(prepared, points[a : legs[b][0] + 1])) is not None:
            b, hits = legs[b][0], longer
        points[a].passed = hits
        kept.append(points[a])
        a = b
    return [*kept, points[-1]]


def _fly_straight(prepared: Prepared, points: list[Point]) -> list[Hit] | None:
    """Where the leg from the first point to the last serves the sites of those between; None if it cannot."""
    start, end, sites = points[0], points[-1], prepared.sites
    served = np.array([hit.site for point in points[1:-1] for hit in point.served], np.int64)
    if not len(served):
        return []
    were_at = np.array([point.xy for point in points[1:-1] for _ in point.served])
    shares = _touching(prepared, served, were_at, start.xy, end.xy)
    if shares is None or not sites.airspace.clear(start.xy, end.xy):
        return None
    flown = shares * distances(start.lonlat, end.lonlat)
    places = along(start.lonlat, end.lonlat, flown)
    # A long geodesic parts from the plane's straight line.
    if (distances(places, sites.lonlat[served]) > sites.reach[served]).any():
        return None
    return [Hit(int(served[k]), places[k], flown=flown[k]) for k in np.argsort(flown, kind="stable")]


def _touching(prepared: Prepared, sites: Integers, were_at: Floats, a: Floats, b: Floats) -> Floats | None:
    """The shares of a leg at which it is in reach of each site, nearest to where that was served."""
    nearest, gaps = _beside(a, b, prepared.sites.middles[sites])
    spare = (prepared.sites.reach[sites] - SLACK_M / 4) ** 2 - gaps**2
    if (spare < 0).any():
        return None
    half = np.sqrt(spare) / max(np.hypot(*(b - a)), 1e-9) * ((nearest > 0) & (nearest < 1))
    return np.clip(_beside(a, b, were_at)[0], nearest - half, nearest + half)


def _beside(a: Floats, b: Floats, points: Floats) -> tuple[Floats, Floats]:
    """For each point, the share of a leg at which it is nearest, and how near that is."""
    leg, offsets = b - a, points - a
    shares = np.clip(offsets @ leg / (leg @ leg + 1e-30), 0, 1)
    return shares, np.hypot(*(offsets - shares[:, None] * leg).T)
