"""What the summary says of the launch sites, the driving and the sun."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from cetsptw_core.errors import some
from cetsptw_core.geo.sun import night_warnings
from cetsptw_core.model import Sortie
from cetsptw_core.problem import Prepared
from cetsptw_core.problem.impossible import clock
from cetsptw_core.problem.walls import OFF_THE_TERRAIN


def day_notes(prepared: Prepared, sorties: Sequence[Sortie]) -> Iterator[str]:
    geography, mission, depots = prepared.geography, prepared.geography.mission, prepared.problem.depots
    if depots and sorties:
        stays = [site for site, _ in groupby(sortie.site or 0 for sortie in sorties)]
        drive_s = sum(depots.seconds_between(a, b) for a, b in pairwise([depots.first, *stays]))
        names = ", ".join(repr(mission.launch_sites[site].name) for site in stays[:12]) + " and so on" * (
            len(stays) > 12
        )
        yield (
            f"Launch sites: {len(set(stays))} of {len(mission.launch_sites):,} are used, in the order "
            f"{names}. Driving takes {drive_s / 60:.0f} min, at {mission.settings.drive_speed:g} km/h."
        )
    if mission.settings.sun_above is not None:
        yield (
            f"For the sun to be {mission.settings.sun_above:g}° high, flights keep to the hours from "
            f"{clock(mission, geography.opens_s)} to {clock(mission, geography.closes_s)}."
        )


def day_warnings(prepared: Prepared, sorties: Sequence[Sortie]) -> Iterator[str]:
    mission, unusable = prepared.geography.mission, prepared.clients.walls.unusable
    yield from night_warnings(mission, sorties)
    if (terrain := prepared.geography.terrain) and terrain.is_copernicus:
        # Terrain is downloaded only for the sites that are near enough to be of use.
        unusable = {index: reason for index, reason in unusable.items() if reason != OFF_THE_TERRAIN}
    if unusable:
        names = [mission.launch_sites[index].name for index in unusable]
        yield f"Launch site {some(names)} cannot be used. The first is {next(iter(unusable.values()))}."
