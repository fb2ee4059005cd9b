"""Passing drawings on the map: range rings, home and the route so far. None of them enters the project."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import tau

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsDistanceArea,
    QgsExpression,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ..mission.features import plain
from ..mission.guess import metres
from ..mission.request import expression_of, field_index

_WGS84 = "EPSG:4326"
MOST_RINGS = 1000  # of those in view; more would slow the map and show nothing
_RING_STEPS = 48
_BACK = Qgis.TransformDirection.Reverse


def to_degrees(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
    return QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem(_WGS84), QgsProject.instance())


def zoom_to(canvas: QgsMapCanvas, layer: QgsVectorLayer, home: QgsPointXY | None, reproject: bool) -> None:
    """Show a mission. With `reproject`, the project takes the local UTM zone, in which ranges look round."""
    project = QgsProject.instance()
    if reproject:
        near = home if home is not None else to_degrees(layer.crs()).transform(layer.extent().center())
        zone = (32600 if near.y() >= 0 else 32700) + int(near.x() + 180) // 6 % 60 + 1
        project.setCrs(QgsCoordinateReferenceSystem(f"EPSG:{zone}"))
    crs = canvas.mapSettings().destinationCrs()
    with suppress(QgsCsException):
        request = QgsFeatureRequest().setDestinationCrs(crs, project.transformContext())
        shapes = [feature.geometry() for feature in layer.getFeatures(request)]
        extent = QgsGeometry.collectGeometry(shapes).boundingBox()
        if home is not None:
            extent.combineExtentWith(to_degrees(crs).transform(home, _BACK))
        canvas.setExtent(extent.buffered(0.16 * max(extent.width(), extent.height())))
        canvas.refresh()


class Overlay:
    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.rings = self._band(QgsWkbTypes.GeometryType.PolygonGeometry, QColor(42, 127, 184), 1)
        self.rings.setFillColor(QColor(42, 127, 184, 40))
        self.route = self._band(QgsWkbTypes.GeometryType.LineGeometry, QColor(242, 106, 27), 3)
        self.places = self._band(QgsWkbTypes.GeometryType.PointGeometry, QColor("white"), 2)
        self.places.setFillColor(QColor(242, 106, 27))
        self.places.setIcon(QgsRubberBand.IconType.ICON_FULL_DIAMOND)
        self.places.setIconSize(16)

    def show_places(self, points: Iterable[QgsPointXY | None]) -> None:
        _draw(self.places, [QgsGeometry.fromPointXY(point) for point in points if point is not None])

    def show_route(self, paths: Sequence[Sequence[Sequence[float]]]) -> None:
        _draw(
            self.route, [QgsGeometry.fromPolylineXY([QgsPointXY(*point) for point in path]) for path in paths]
        )

    def show_rings(
        self, layer: QgsVectorLayer | None, selected: bool, column: str, default: float | None
    ) -> None:
        if layer is None or not layer.crs().isValid():
            _draw(self.rings, [])
            return
        request = QgsFeatureRequest().setLimit(MOST_RINGS)
        if selected:
            request.setFilterFids(layer.selectedFeatureIds())
        elif layer.featureCount() > MOST_RINGS:
            request.setFilterRect(
                self._canvas.mapSettings().mapToLayerCoordinates(layer, self._canvas.extent())
            )
        index = field_index(layer.fields(), column)
        heading = layer.fields()[index].name() if index >= 0 else ""
        expression = expression_of(QgsExpression.quotedColumnRef(heading) if heading else column or "NULL")
        context, transform = layer.createExpressionContext(), to_degrees(layer.crs())
        earth = QgsDistanceArea()
        earth.setEllipsoid("WGS84")
        rings = []
        for feature in layer.getFeatures(request):
            context.setFeature(feature)
            value = plain(expression.evaluate(context))
            reach = default if value in (None, "") else metres(value, heading)
            if reach and feature.hasGeometry():
                with suppress(QgsCsException):
                    geometry = feature.geometry()
                    geometry.transform(transform)
                    rings += _surround(geometry, reach, earth)
        _draw(self.rings, rings)

    def dispose(self) -> None:
        for band in (self.rings, self.route, self.places):
            self._canvas.scene().removeItem(band)

    def _band(self, kind: QgsWkbTypes.GeometryType, colour: QColor, width: int) -> QgsRubberBand:
        band = QgsRubberBand(self._canvas, kind)
        band.setStrokeColor(colour)
        band.setWidth(width)
        band.kind = kind
        return band


def _draw(band: QgsRubberBand, geometries: list[QgsGeometry]) -> None:
    band.reset(band.kind)
    if geometries:
        with suppress(QgsCsException):
            band.setToGeometry(QgsGeometry.collectGeometry(geometries), QgsCoordinateReferenceSystem(_WGS84))


def _surround(geometry: QgsGeometry, reach: float, earth: QgsDistanceArea) -> list[QgsGeometry]:
    """All within `reach` metres on the ground, whatever the map's projection."""
    if geometry.type() == QgsWkbTypes.GeometryType.PointGeometry:
        return [_ring(QgsPointXY(point), reach, earth) for point in geometry.vertices()]
    middle = geometry.boundingBox().center()
    plane = f"PROJ:+proj=aeqd +lat_0={middle.y():.1f} +lon_0={middle.x():.1f} +datum=WGS84"
    transform = to_degrees(QgsCoordinateReferenceSystem(plane))
    geometry.transform(transform, _BACK)
    around = geometry.buffer(reach, _RING_STEPS // 4)
    around.transform(transform)
    return [around]


def _ring(centre: QgsPointXY, reach: float, earth: QgsDistanceArea) -> QgsGeometry:
    points = [
        earth.computeSpheroidProject(centre, reach, tau * step / _RING_STEPS) for step in range(_RING_STEPS)
    ]
    # Kept on the centre's side of the antimeridian.
    unwrapped = [QgsPointXY(centre.x() + (p.x() - centre.x() + 180) % 360 - 180, p.y()) for p in points]
    return QgsGeometry.fromPolygonXY([unwrapped])
