"""Zones, obstacles and the area to fly within. One that cannot be read stops the plan."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from cetsptw_core.errors import InputError
from cetsptw_core.geo.plane import Plane, around
from cetsptw_core.model import Obstacle, Zone
from cetsptw_core.model.site import standoff_for
from cetsptw_core.polygons import segmentized
from cetsptw_core.read import limits
from cetsptw_core.read.columns import Column, name_column, role_columns
from cetsptw_core.read.faults import BadValue, Faults
from cetsptw_core.read.headings import LENGTHS, letters
from cetsptw_core.read.nearby import Nearby
from cetsptw_core.read.places import Places
from cetsptw_core.read.quantities import is_empty, quantity
from cetsptw_core.read.shapes import Converter
from cetsptw_core.read.structures import SIZE_ROLES, settle_sizes, size_of
from cetsptw_core.read.table import Row, Table, labelled, name_text
from cetsptw_core.read.zone_limits import ZoneLimits

_ROUND_M = 0.25  # between a circle and the polygon that stands for it
_THINNEST_M = 0.05
_NO_AREA = (
    "is a point or line, but a zone needs an area. Give it a radius, give --clearance, or use --obstacles"
)


class SiteReader:
    """Gathers what some tables say of a site. `crs` serves those that name none."""

    def __init__(self, crs: Any, *, has_clearance: bool) -> None:
        self._crs, self._has_clearance = crs, has_clearance
        self.zones: list[Zone] = []
        self.obstacles: list[Obstacle] = []
        self.notes: list[str] = []
        self._boundaries: list[Geometry] = []

    @property
    def fly_within(self) -> Geometry | None:
        """An autopilot keeps inside every one of its inclusion fences, so the plan does too."""
        if not self._boundaries:
            return None
        if not (common := reduce(shapely.intersection, self._boundaries)).area:
            raise InputError("The areas to fly within have nothing in common. Keep one of them.")
        parts = [part for part in shapely.get_parts(common) if part.area]
        return shapely.multipolygons(parts) if common.geom_type == "GeometryCollection" else common

    def add(self, option: str, table: Table, nearby: Nearby | None = None) -> None:
        """`option` says what the table is given as: `no_fly`, `obstacles` or `fly_within`."""
        layer = _Layer(table, self._crs, None if option == "fly_within" else nearby)
        if option == "obstacles":
            self._add_obstacles(layer)
        else:
            self._add_areas(layer, inside=option == "fly_within")
        layer.faults.raise_any()
        self.notes += layer.notes()
        shapes = [zone.geometry for zone in self.zones] + [each.geometry for each in self.obstacles]
        if sum(shapely.get_num_coordinates(shapes)) > limits.MAX_VERTICES:
            raise InputError(
                f"The no-fly zones and obstacles are past the limit of {limits.MAX_VERTICES:,} "
                "vertices. Simplify "
                "them, or clip them to the area flown."
            )

    def _add_areas(self, layer: "_Layer", *, inside: bool) -> None:
        known, areas, said = (
            set(self.zones),
            list[Geometry](),
            ZoneLimits(layer.table),
        )  # a plan made again has its zones already
        for position, (row, names, shapes) in enumerate(layer.features(closing=True), 1):
            fence = row.cells.get("inclusion")
            keeps_in = fence if isinstance(fence, bool) else inside
            if said.is_facility_map:
                airport = name_text(said.cell(row.cells, "apt1name", "apt1faaid")) or "Facility map"
                cell = name_text(said.cell(row.cells, "objectid") or position)
                names = [
                    f"{airport}, {name_text(said.cell(row.cells, 'ceiling'))} ft cell {cell}",
                    airport,
                    cell,
                ]
            for shape in shapes:
                with layer.faults.at(labelled(row, names[0]), "geometry"):
                    area = self._area(layer, row, shape, keeps_in)
                    if keeps_in:
                        (self._boundaries if fence else areas).append(area)
                        continue
                    name, *aliases = dict.fromkeys([names[0] or f"zone {position}", *names[1:]])
                    zone = Zone(name=name, geometry=area, aliases=tuple(aliases), **said.of(row.cells))
                    self.zones += [zone] * (zone not in known)
            if keeps_in and not inside:
                layer.remarks.append(
                    f"{layer.table.source}: {names[0]} is an inclusion fence, so the flight stays inside it."
                )
        layer.faults.raise_any()
        if areas:
            self._boundaries.append(shapely.union_all(areas) if len(areas) > 1 else areas[0])
        if inside and not self._boundaries:
            raise InputError(f"{layer.table.source} has no area to fly within. Give --fly-within a polygon.")
        if said.doubtful:
            layer.remarks.append(
                f"{layer.table.source}: the heights or dates of {said.doubtful:,} zone(s) were not "
                "understood, so "
                "they count without those limits."
            )
        if said.is_facility_map:
            layer.remarks.append(
                f"{layer.table.source} is an FAA facility map, so a cell is kept out of only above "
                "its CEILING. "
                "Flying below that still needs an authorisation."
            )

    def _area(self, layer: "_Layer", row: Row, shape: Geometry, keeps_in: bool) -> Geometry:
        if shapely.get_dimensions(shape) == 2:
            return shape
        radius = layer.radius(row)
        if not radius and keeps_in:
            raise BadValue(
                "is a point or line, but --fly-within needs an area. Give it a radius, or draw a polygon"
            )
        if not (radius or self._has_clearance):
            raise BadValue(_NO_AREA)
        return _widened(shape, radius or _THINNEST_M, outward=not keeps_in)

    def _add_obstacles(self, layer: "_Layer") -> None:
        columns, rows = role_columns(layer.table, SIZE_ROLES), []
        for position, (row, names, shapes) in enumerate(layer.features(closing=False), 1):
            sizes: dict[str, Any] = {}
            for role, column in columns.items():
                with layer.faults.at(labelled(row, names[0]), column.name):
                    cell = row.cells[column.name]
                    sizes[role] = None if is_empty(cell) else size_of(role, cell, column)
            with layer.faults.at(labelled(row, names[0]), "radius"):
                sizes["standoff_m"] = layer.radius(row)
            rows.append((names[0] or f"obstacle {position}", sizes, shapes))
        layer.faults.raise_any()
        layer.remarks += settle_sizes([row[:2] for row in rows])
        known = set(self.obstacles)
        for name, sizes, shapes in rows:
            # Files of obstacles write 0 for a height that is not known.
            figures: dict[str, Any] = {"height_m": sizes.get("height_m") or None}
            figures["standoff_m"] = standoff_for(sizes["standoff_m"], sizes.get("rotor_m"))
            found = (Obstacle(name=name, geometry=shape, **figures) for shape in shapes)
            self.obstacles += [obstacle for obstacle in found if obstacle not in known]


class _Layer:
    def __init__(self, table: Table, crs: Any, nearby: Nearby | None) -> None:
        self.table, self.faults, self.remarks = table, Faults(table.source), list[str]()
        if nearby:
            self.table = nearby.thinned(table, self._spread)
        self._places = Places(self.table, {}, crs) if self.table.rows else None

    def features(self, *, closing: bool) -> Iterator[tuple[Row, list[str], list[Geometry]]]:
        """Each row with its names, of which the first may be empty, and its shapes."""
        named = name_column(self.table)
        others = [
            column for column in self.table.columns if letters(column) in ("identifier", "id", "aliases")
        ]
        for row in self.table.rows:
            assert self._places
            own = _texts(row.cells[named]) if named else []
            names = [*own, *(text for column in others for text in _texts(row.cells[column]))] or [""]
            shaped = row._replace(geometry=_closed(row.geometry)) if closing else row
            yield row, names, self._places.of(shaped, labelled(row, names[0]), self.faults)

    def radius(self, row: Row) -> float | None:
        """The greatest of its radius, stand-off and clearance."""
        cells = ((row.cells[column.name], column.unit) for column in self._radius_columns)
        radii = [quantity(cell, LENGTHS, unit) for cell, unit in cells if not is_empty(cell)]
        if radii and not 0 <= min(radii) <= max(radii) <= limits.MAX_RANGE_M:
            raise BadValue(f"has a radius that is not from 0 to {limits.MAX_RANGE_M:,} m. Check its unit")
        return max(radii, default=None)

    def notes(self) -> list[str]:
        far = (
            f"{self.table.source}: {self.table.far:,} more, over {limits.NEAR_M // 1000} km from the "
            "mission, are left out."
        )
        return [
            *(self._places.notes() if self._places else self.table.notes),
            *[far] * bool(self.table.far),
            *self.remarks,
        ]

    @cached_property
    def _radius_columns(self) -> list[Column]:
        found = []
        for heading in self.table.columns:
            alone = Table(self.table.source, [heading.lower().replace("clearance", "standoff")], [])
            found += [
                Column(heading, each.unit) for each in role_columns(alone, ("range_m", "standoff_m")).values()
            ]
        return found

    def _spread(self, row: Row) -> float:
        with suppress(BadValue, InputError):
            return 0.0 if shapely.get_dimensions(row.geometry) == 2 else self.radius(row) or 0.0
        return math.inf


def _texts(value: Any) -> list[str]:
    """A name, or those of a list in several languages, English first. A GIS keeps such a list as JSON."""
    if isinstance(value, str) and value.startswith(("[{", '["', "[ {")):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    entries = [
        each if isinstance(each, Mapping) else {"text": each}
        for each in (value if isinstance(value, list) else [value])
    ]
    entries.sort(key=lambda entry: not str(entry.get("lang")).startswith("en"))
    return [text for entry in entries if (text := name_text(entry.get("text")))]


def _closed(geometry: Geometry | None) -> Geometry | None:
    """A boundary drawn as a closed line, as the area inside it."""
    if isinstance(geometry, shapely.LineString) and geometry.is_closed and len(geometry.coords) > 3:
        return shapely.Polygon(geometry.coords)
    return geometry


def _widened(shape: Geometry, metres: float, *, outward: bool) -> Geometry:
    """A polygon that holds all within a distance of a point or line or, if not `outward`, nothing else."""
    quarter = max(2 if metres < 1 else 8, math.ceil(math.pi / 4 * math.sqrt(metres / (2 * _ROUND_M))))
    metres /= math.cos(math.pi / 4 / quarter) if outward else 1
    places = shapely.get_coordinates(shape)
    if len(places) == 1:
        drawn = shapely.Polygon(
            around(places, np.linspace(360, 0, 4 * quarter, endpoint=False), np.array([metres]))[0]
        )
    else:
        plane = Plane(*places[len(places) // 2])
        wide = plane.project_shape(shape).buffer(metres + 0.02 * outward, quad_segs=quarter)
        drawn = shapely.transform(segmentized(wide, 200), plane.unproject)
    return Converter(None).convert(drawn)[0]
