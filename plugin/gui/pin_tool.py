"""Drag a visit on the map, to pin it there."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from qgis.core import QgsCsException, QgsFeatureRequest, QgsPointXY, QgsProject, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..mission.results import Result
from .overlay import to_degrees

_GRIP_PX, _LEAST_DRAG_PX = 12, 3


class PinTool(QgsMapTool):
    pinned = pyqtSignal(int, float, float)  # the target's index, longitude and latitude

    def __init__(self, canvas: QgsMapCanvas, result: Callable[[], Result | None]) -> None:
        super().__init__(canvas)
        self._result = result
        self._held: tuple[int, QgsPointXY] | None = None
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._band.setStrokeColor(QColor(242, 106, 27))
        self._band.setWidth(3)
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        result, canvas, point = self._result(), self.canvas(), event.mapPoint()
        if result is None or (visits := result.layers().get("visits")) is None:
            return
        request = QgsFeatureRequest(QgsRectangle(point, point).buffered(_GRIP_PX * canvas.mapUnitsPerPixel()))
        request.setDestinationCrs(
            canvas.mapSettings().destinationCrs(), QgsProject.instance().transformContext()
        )
        rows = result.summary["targets"]
        near = [(each["target_fid"] - 1, each.geometry().asPoint()) for each in visits.getFeatures(request)]
        movable = (each for each in near if rows[each[0]].get("movable"))
        self._held = min(movable, key=lambda each: each[1].distance(point), default=None)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)
        for point in (self._held[1], event.mapPoint()) if self._held else ():
            self._band.addPoint(point)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        held, self._held, canvas = self._held, None, self.canvas()
        self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)
        if held and held[1].distance(event.mapPoint()) > _LEAST_DRAG_PX * canvas.mapUnitsPerPixel():
            with suppress(QgsCsException):
                place = to_degrees(canvas.mapSettings().destinationCrs()).transform(event.mapPoint())
                self.pinned.emit(held[0], (place.x() + 180) % 360 - 180, place.y())

    def dispose(self) -> None:
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._band)
        self.deleteLater()
