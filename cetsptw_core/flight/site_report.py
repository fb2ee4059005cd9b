"""What a plan relies on at its site, counted so that a wrong input shows, and what to beware of there."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from cetsptw_core.errors import some
from cetsptw_core.geo.way_home import WayHome, return_warnings
from cetsptw_core.model import Sortie
from cetsptw_core.model.site import HEADROOM_M, USUAL_STANDOFF_M
from cetsptw_core.problem import Prepared
from cetsptw_core.problem.geography import Geography
from cetsptw_core.problem.zones import AUTHORISED

_BELOW_THE_SEA_M = -2.0  # less is the noise of a coast
_ELEVATIONS_DIFFER_M = 30.0
_MOST_SAMPLES = 50_000


def site_notes(prepared: Prepared, sorties: Sequence[Sortie]) -> Iterator[str]:
    geography, mission, lifted = prepared.geography, prepared.geography.mission, prepared.sites.walls.lifted
    if mission.zones:
        count, reasons = len(mission.zones) - len(lifted), Counter(lifted.values())
        others = ", ".join(f"{number:,} {reason}" for reason, number in reasons.most_common())
        yield f"Zones: {count:,} {'applies' if count == 1 else 'apply'}." + f" Not applied: {others}." * bool(
            others
        )
    if names := [mission.zones[index].name for index, reason in lifted.items() if reason == AUTHORISED]:
        yield f"You are taken to be authorised to fly in {', '.join(map(repr, dict.fromkeys(names)))}."
    if mission.fly_within is not None:
        yield f"The flight stays {mission.margin_m:g} m inside the area of --fly-within."
    kept = [each.standoff_m for each in geography.structures if each.standoff_m is not None]
    low = len(mission.structures()) - len(geography.structures)
    parts = [f"{len(kept):,} kept {_span(kept, 'g')} away, plus the margin"] if kept else []
    if parts := parts + [f"{low:,} low enough to fly over"] * bool(low):
        yield f"Structures: {'; '.join(parts)}."
    if geography.terrain:
        sea = mission.settings.sea_level
        water = "" if sea is None else f" Gaps and lower ground count as water at {sea:g} m."
        pads = (
            geography.pad_lonlat[sorted({sortie.site or 0 for sortie in sorties})]
            if sorties
            else geography.ends[:1]
        )
        yield (
            f"Terrain: {geography.terrain.name}, with cells of {geography.terrain.cell_m:.3g} m. "
            f"{'The launch sites are' if mission.launch_sites else 'Home is'} "
            f"{_span(geography.ground(pads, 'home').tolist())} above sea level.{water}"
        )
        yield from (file.note for file in geography.terrain.files if file.note)
    if sorties:
        launch = _span([point.alt_rel_m for sortie in sorties for point in sortie.waypoints[1:-1]])
        ground = _span([height for sortie in sorties for height in sortie.above_ground_m or ()])
        level = f"{ground} above ground" if geography.terrain else "the ground is taken to be level with it"
        home = _span([sortie.return_m or 0 for sortie in sorties])
        yield f"Heights: {launch} above launch, and {level}. Return height: {home} above launch."


def site_warnings(prepared: Prepared, sorties: Sequence[Sortie], returns: Sequence[WayHome]) -> Iterator[str]:
    geography = prepared.geography
    if undecided := prepared.sites.walls.undecided:
        yield (
            f"The heights of zone {some(undecided)} are above sea level, so with no terrain or "
            "home elevation "
            "it counts at every height. Give --dem or --home-elevation to have them judged."
        )
    if sorties:
        routes = [geography.plane.path([(w.lon, w.lat) for w in sortie.waypoints]) for sortie in sorties]
        yield from _of_structures(geography, routes)
        yield from _of_terrain(geography, sorties, routes)
        yield from return_warnings(geography.mission, returns)


def _of_structures(geography: Geography, routes: list[shapely.Geometry]) -> Iterator[str]:
    mission = geography.mission
    if off := [each.name for each in geography.structures if each.standoff_m is None and each.height_m]:
        yield (
            f"The top of {some(off)} is above the flight or near it, and its stand-off is turned off. The "
            "flight may go straight through it."
        )
    short = [
        each.name
        for each in geography.structures
        if each.target is not None
        and mission.targets[each.target].rotor_m
        and each.standoff_m
        and each.standoff_m < (mission.targets[each.target].rotor_m or 0) / 2 + HEADROOM_M
    ]
    if short:
        yield (
            f"The stand-off of {some(short)} lets the flight come within {HEADROOM_M:g} m of its rotor, "
            "or through it."
        )
    sided = [
        target.name for target in mission.targets if target.look_from is not None and not target.is_point
    ]
    if sided:
        yield f"Lines and polygons are surveyed whole, so the look_from of {some(sided)} is unused."
    unknown = [
        target
        for target in mission.targets
        if target.is_point
        and target.known_height_m is None
        and target.standoff_m is None
        and not target.rotor_m
    ]
    if unknown and mission.settings.standoff is None:
        corners = [shapely.get_coordinates(route) for route in routes]
        legs = np.concatenate(
            [np.stack([each, np.roll(each, -1, axis=0)], axis=1)[: max(1, len(each) - 1)] for each in corners]
        )
        places = shapely.points(
            geography.plane.project(shapely.get_coordinates([t.geometry for t in unknown]))
        )
        low, high = legs.min(axis=1) - USUAL_STANDOFF_M, legs.max(axis=1) + USUAL_STANDOFF_M
        leg, near = shapely.STRtree(places).query(shapely.box(*low.T, *high.T))
        close = near[shapely.distance(shapely.linestrings(legs)[leg], places[near]) < USUAL_STANDOFF_M]
        if len(close):
            yield (
                f"The flight passes within {USUAL_STANDOFF_M:g} m of being right over "
                f"{some([unknown[index].name for index in np.unique(close)])}, of unknown height. "
                "If any may be "
                "tall, give its height_m, or --standoff. If none is, --standoff 0 says so."
            )


def _of_terrain(
    geography: Geography, sorties: Sequence[Sortie], routes: list[shapely.Geometry]
) -> Iterator[str]:
    terrain, mission, settings = geography.terrain, geography.mission, geography.mission.settings
    if not terrain:
        return
    step = max(terrain.cell_m / 2, sum(route.length for route in routes) / _MOST_SAMPLES)
    places = geography.plane.unproject(shapely.get_coordinates(shapely.segmentize(routes, step)))
    if terrain.cell_m > mission.margin_m and (doubt := terrain.doubt_m(places)) > settings.terrain_tolerance:
        yield (
            f"The terrain's cells of {terrain.cell_m:.0f} m are too coarse for a tolerance of "
            f"{settings.terrain_tolerance:g} m on ground this rough: it may be about {doubt:.0f} m higher or "
            "lower than they say. Use finer terrain, or fly that much higher."
        )
    if settings.sea_level is None and (lowest := np.nanmin(terrain.heights(places))) < _BELOW_THE_SEA_M:
        yield (
            f"The terrain under the flight goes {-lowest:.0f} m below sea level. If that is the "
            "sea floor, the "
            "flight is too low by as much: give --sea-level 0."
        )
    home_m = terrain.heights(geography.ends[:1])[0]
    if settings.home_elevation is not None and abs(settings.home_elevation - home_m) > _ELEVATIONS_DIFFER_M:
        yield (
            f"--home-elevation is {settings.home_elevation:g} m, but the terrain, which is used, has home at "
            f"{home_m:.0f} m. Check its unit and CRS."
        )
    for sortie in sorties:
        highest = max(sortie.above_ground_m or (0.0,))
        if (
            highest
            > min(settings.ceiling, mission.altitude_of(sortie.drone) + settings.terrain_tolerance) + 0.1
        ):
            over = f", over the ceiling of {settings.ceiling:g} m" * (highest > settings.ceiling)
            yield (
                f"To clear steep ground beside it, sortie {sortie.number} flies {highest:.0f} m above the "
                f"ground below{over}."
            )


def _span(values: Sequence[float], spelled: str = "z.0f") -> str:
    least, most = (format(end(values), spelled) for end in (min, max))
    return f"{least} m" if least == most else f"{least} to {most} m"
