"""A latitude and longitude that can be typed or picked on the map."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsCsException, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsMapToolEmitPoint
from qgis.PyQt.QtWidgets import QLineEdit, QToolButton

from ..i18n import tr
from .editors import Editor
from .overlay import to_degrees


class _Picker(QgsMapToolEmitPoint):
    """It picks on release. On the press, it would leave the release to the pan tool, which moves the map."""

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        event.accept()

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        self.canvasClicked.emit(event.mapPoint(), event.button())


class PlaceEditor(Editor):
    def __init__(self, canvas: QgsMapCanvas, placeholder: str) -> None:
        self.box, self.button = QLineEdit(), QToolButton()
        super().__init__(self.box, self.button)
        self.box.setPlaceholderText(placeholder)
        self.box.setToolTip(tr("Latitude, longitude in degrees (WGS 84)"))
        self.box.textChanged.connect(self.changed)
        self.button.setIcon(QgsApplication.getThemeIcon("/cursors/mCapturePoint.svg"))
        self.button.setToolTip(tr("Pick on the map"))
        self.button.setCheckable(True)
        self.button.clicked.connect(self._toggle)
        self._canvas = canvas
        self._earlier_tool: QgsMapTool | None = None
        self._tool = _Picker(canvas)
        self._tool.setButton(self.button)
        self._tool.canvasClicked.connect(self._picked)

    def value(self) -> str:
        return self.box.text().strip()

    def set_value(self, value: str) -> None:
        self.box.setText(value)
        self.box.setCursorPosition(0)

    def point(self) -> QgsPointXY | None:
        """For the map. The core reads more spellings than this does."""
        try:
            lat, lon = map(float, self.value().split(","))
        except ValueError:
            return None
        return QgsPointXY(lon, lat) if abs(lat) <= 90 and abs(lon) <= 180 else None

    def dispose(self) -> None:
        self._canvas.unsetMapTool(self._tool)
        self._tool.deleteLater()

    def _toggle(self, picking: bool) -> None:
        if picking:
            self._earlier_tool = self._canvas.mapTool()
            self._canvas.setMapTool(self._tool)
        elif self._earlier_tool:
            self._canvas.setMapTool(self._earlier_tool)
        else:
            self._canvas.unsetMapTool(self._tool)

    def _picked(self, point: QgsPointXY) -> None:
        try:
            point = to_degrees(self._canvas.mapSettings().destinationCrs()).transform(point)
        except QgsCsException:
            return  # off the edge of the world
        self.set_value(f"{point.y():.7f}, {(point.x() + 180) % 360 - 180:.7f}")
        self._toggle(False)
