"""The launch and landing points, and whether they and the targets can belong together."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import Plane
from cetsptw_core.model import LaunchSite, Mission, Obstacle, Position, Target, Zone
from cetsptw_core.read import limits
from cetsptw_core.read.columns import name_column
from cetsptw_core.read.faults import Faults
from cetsptw_core.read.headings import letters
from cetsptw_core.read.places import Places
from cetsptw_core.read.table import Table, labelled, name_text
from cetsptw_core.read.text import shown

_ROLES = dict.fromkeys(("", "home", "launch", "takeoff", "start"), "home")
_ROLES |= dict.fromkeys(("land", "landing"), "land") | {"reference": "reference"}
_EARTH_RADIUS_M = 6_371_000
_FAR_SITE_M = 20_000
_FAR_TARGET_M = 500_000
_MUCH_NEARER = 10
_PEOPLED = (-56, 72)  # latitudes


def read_home_layer(table: Table, crs: Any, wanted: set[str]) -> dict[str, Position]:
    """The layer's `home` and `land` points, of those wanted."""
    if not table.rows or not wanted:
        return {}
    places, faults = Places(table, {}, crs), Faults(table.source)
    role_column = next((column for column in table.columns if letters(column) == "role"), "")
    found: dict[str, Position] = {}
    for row in table.rows:
        given = row.cells.get(role_column) or ""
        role = _ROLES.get(letters(str(given)))
        if role is None:
            faults.add(f"{row.place}, role", f"{shown(given)} is not a role. Leave it empty, or write land")
        elif role in wanted:
            for point in places.of(row, row.place, faults):
                if not isinstance(point, shapely.Point):
                    faults.add(f"{row.place}, geometry", "is not a point. Make it one")
                elif role in found:
                    faults.add(
                        row.place, f"is a second {role} point. Keep one, and at most one with role = land"
                    )
                else:
                    found[role] = Position(lon=point.x, lat=point.y)
    faults.raise_any()
    return found


def read_launch_sites(tables: Iterable[Table], crs: Any) -> list[LaunchSite]:
    """Those with no name are numbered. An area, such as a car park, stands for a point inside it."""
    sites: list[LaunchSite] = []
    for table in tables:
        places, faults, named = (
            Places(table, {}, crs) if table.rows else None,
            Faults(table.source),
            name_column(table),
        )
        for row in table.rows:
            assert places
            name = name_text(row.cells[named]).strip() if named else ""
            for shape in places.of(row, labelled(row, name), faults):
                if "LineString" in shape.geom_type:
                    faults.add(
                        f"{labelled(row, name)}, geometry", "is a line. Give each launch site as a point"
                    )
                point, is_start = (
                    shape.representative_point(),
                    row.cells.get("is_start") in (True, "1", "true"),
                )
                own = name or f"Site {len(sites) + 1}"
                sites.append(
                    LaunchSite(
                        name=own,
                        lon=(point.x + 180) % 360 - 180 if abs(point.x) > 180 else point.x,
                        lat=point.y,
                        is_start=is_start,
                    )
                )
        faults.raise_any()
    if len(sites) > limits.MAX_LAUNCH_SITES:
        raise InputError(
            f"There are {len(sites):,} launch sites, and the limit is {limits.MAX_LAUNCH_SITES:,}. Keep "
            "those near the targets."
        )
    repeats = Counter(site.name for site in sites)  # files are told apart by these names
    return [
        replace(site, name=f"{site.name} ({number})") if repeats[site.name] > 1 else site
        for number, site in enumerate(sites, 1)
    ]


def starting_at(sites: Sequence[LaunchSite], home: Position) -> list[LaunchSite]:
    """The sites, with the crew at home, which becomes one of them."""
    gaps = _distances(np.array([(site.lon, site.lat) for site in sites]), home.lon, home.lat)
    found = [
        replace(site, is_start=bool(index == gaps.argmin() and gaps.min() < 1))
        for index, site in enumerate(sites)
    ]
    name = "Home" if all(site.name != "Home" for site in sites) else f"Home ({len(sites) + 1})"
    return (
        found
        if gaps.min() < 1
        else [*found, LaunchSite(name=name, lon=home.lon, lat=home.lat, is_start=True)]
    )


def nearest_site(sites: Sequence[LaunchSite], place: Position) -> Position:
    gaps = _distances(np.array([(site.lon, site.lat) for site in sites]), place.lon, place.lat)
    site = sites[int(gaps.argmin())]
    return Position(lon=site.lon, lat=site.lat)


def centre_of(targets: Sequence[Target]) -> Position:
    """The place with the least total distance to the targets' middles, which far-off ones barely move."""
    # By parts, since one shape may lie on both sides of the antimeridian.
    parts, owners = shapely.get_parts([target.geometry for target in targets], return_index=True)
    sizes = np.where(shapely.area(parts) > 0, shapely.area(parts), shapely.length(parts) + 1e-30)
    points = np.zeros((len(targets), 3))
    np.add.at(points, owners, _directions(shapely.get_coordinates(shapely.centroid(parts))) * sizes[:, None])
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    centre = points.mean(axis=0)
    for _ in range(200):  # Weiszfeld's iteration
        pull = 1 / np.maximum(np.linalg.norm(points - centre, axis=1), 1e-10)
        previous, centre = centre, np.average(points, axis=0, weights=pull)
        if np.linalg.norm(centre - previous) < 1e-10:
            break
    x, y, z = centre
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()
    return Position(lon=round(lon, 7), lat=round(lat, 7))


def clear_of_structures(mission: Mission) -> Position:
    """Home, or else the nearest place to it that is outside every stand-off."""
    home = mission.home
    kept = [each for each in mission.structures(room_to_launch=False) if each.standoff_m is not None]
    if not kept:
        return home
    plane, origin = Plane(home.lon, home.lat), shapely.Point(0, 0)
    shapes = plane.draw(np.array([each.geometry for each in kept], object))
    reach = 1.02 * (np.array([each.standoff_m for each in kept]) + 2 * mission.margin_m) + 1
    if not shapely.dwithin(origin, shapes, reach).any():
        return home
    blocked = next(
        part
        for part in shapely.get_parts(shapely.union_all(shapely.buffer(shapes, 1.01 * reach)))
        if part.intersects(origin)
    )
    lon, lat = plane.unproject(shapely.shortest_line(blocked.exterior, origin).coords[0])[0].tolist()
    return Position(lon=round(lon, 7), lat=round(lat, 7))


def check_extent(
    targets: Sequence[Target],
    places: Sequence[str],
    home: Position,
    landing: Position | None,
    faults: Faults,
    swap: str,
) -> None:
    """Refuse swapped coordinates, a lost minus sign, and a mission past the limit on its extent.

    `swap` has the flags that would read the file's coordinates the other way round.
    """
    vertices, owners = shapely.get_coordinates([target.geometry for target in targets], return_index=True)
    distances = _distances(vertices, home.lon, home.lat)
    if distances.min() > _FAR_SITE_M:
        _refuse_slip(
            "Home", home, vertices, "the nearest target", f"give {swap}" if swap else "swap them in the file"
        )
    if landing:
        _refuse_slip(
            "The landing point", landing, np.array([[home.lon, home.lat]]), "home", "swap those of home"
        )
    swapped = (distances > _FAR_TARGET_M) & (np.abs(vertices[:, 0]) <= 90)
    swapped &= _distances(vertices[:, ::-1], home.lon, home.lat) < _FAR_SITE_M
    for owner in np.unique(owners[swapped]):
        faults.add(
            places[owner], "is far off, but near home with latitude and longitude swapped. Swap them back"
        )
    for owner in np.unique(owners[~swapped & (distances > limits.MAX_EXTENT_M)]):
        faults.add(
            places[owner],
            f"is past the limit of {limits.MAX_EXTENT_M // 1000:,} km from home. Check its coordinates and "
            "their order, signs and CRS",
        )
    faults.raise_any()


def refuse_polar_guess(centre: Position, source: str, swap: str) -> None:
    """Columns that do not say which is latitude may be either way round, and few fly near the poles."""
    if not _PEOPLED[0] < centre.lat < _PEOPLED[1] and _PEOPLED[0] < centre.lon < _PEOPLED[1]:
        raise InputError(
            f"{source} does not say which column is latitude. As guessed, it lies at latitude "
            f"{centre.lat:.4f}, "
            f"longitude {centre.lon:.4f}. If that is swapped, give {swap}. If it is right, give --home "
            "LAT,LON."
        )


def check_zones_belong(zones: Sequence[Zone | Obstacle], home: Position) -> None:
    """Refuse zones with swapped coordinates, which would otherwise protect nothing."""
    corners = shapely.bounds([zone.geometry for zone in zones]).reshape(-1, 2)
    if zones and _distances(corners, home.lon, home.lat).min() > _FAR_TARGET_M > (
        _MUCH_NEARER * _distances(corners, home.lat, home.lon).min()
    ):
        raise InputError(
            "The no-fly zones or obstacles are far off, but near home with latitude and longitude "
            "swapped. Swap them back."
        )


def _refuse_slip(what: str, position: Position, others: NDArray[np.float64], other: str, remedy: str) -> None:
    lon, lat = position.lon, position.lat
    nearest = _distances(others, lon, lat).min()
    fault = f"{what} (latitude {lat:.10g}, longitude {lon:.10g}) is {nearest / 1000:,.0f} km from {other}"
    if nearest > _FAR_SITE_M and _distances(others, lat, lon).min() * _MUCH_NEARER < nearest:
        raise InputError(
            f"{fault}, but close with latitude and longitude swapped. Look it up on a map. If it is right, "
            f"{remedy}. If it is not, swap its own: --home and --land take LAT,LON."
        )
    mirrored = min(_distances(others, *place).min() for place in ((-lon, lat), (lon, -lat), (-lon, -lat)))
    if nearest > _FAR_TARGET_M and mirrored < _FAR_SITE_M:
        raise InputError(f"{fault}, but close with a sign changed. Write south and west as negative in both.")
    if nearest > limits.MAX_EXTENT_M:
        raise InputError(
            f"{fault}, past the limit of {limits.MAX_EXTENT_M // 1000:,} km. Check coordinates and CRS."
        )


def _directions(lon_lat: NDArray[np.float64]) -> NDArray[np.float64]:
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _distances(lon_lat: NDArray[np.float64], lon: float, lat: float) -> NDArray[np.float64]:
    """Metres on a sphere, which is near enough to tell a slip."""
    chords = np.linalg.norm(_directions(lon_lat) - _directions(np.array([[lon, lat]])), axis=1)
    return 2 * _EARTH_RADIUS_M * np.arcsin(np.minimum(chords / 2, 1))
