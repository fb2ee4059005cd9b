"""The height profile of one sortie, linked to the map by the cursor."""

from __future__ import annotations

from contextlib import suppress
from math import inf

from qgis.core import Qgis, QgsCsException, QgsFeature, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsVertexMarker
from qgis.PyQt.QtCore import QEvent, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ..i18n import tr
from ..mission.features import plain
from .overlay import to_degrees
from .timeline import RED
from .widgets import distance

_GROUND, _BELOW, _BESIDE = QColor(170, 150, 110), QColor(224, 138, 30), QColor(224, 138, 30, 80)
_LEFT_PX, _NEAR_PX = 44, 14


class ProfileView(QWidget):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.setMinimumHeight(64)
        self.setMaximumHeight(130)
        self._ink = QLabel(self)  # a theme colours labels, and leaves the palette of a plain widget alone
        self._ink.hide()
        self.setMouseTracking(True)
        self.setToolTip(
            tr(
                "Heights above the launch point: the ground, the flight, the ceiling (dashed), structures "
                "flown over (orange) and passed (pale), and the least clearance (the upright bar)."
            )
        )
        self._canvas, self.sortie, self._colour = canvas, 0, QColor()
        self._rows: list[dict[str, float]] = []
        self._places: list[QgsPointXY] = []  # in degrees
        self.at: int | None = None  # the row under the cursor
        self.marker = QgsVertexMarker(canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setIconSize(14)
        self.marker.setPenWidth(3)
        self.marker.hide()
        canvas.xyCoordinates.connect(self._follow_map)

    def show_sortie(self, number: int, features: list[QgsFeature], colour: QColor) -> None:
        self.sortie, self._colour = number, colour
        self._places = [feature.geometry().asPoint() for feature in features]
        self._rows = [
            {name: value for name in feature.fields().names() if (value := plain(feature[name])) is not None}  # type: ignore[misc]
            for feature in features
        ]
        self.setVisible(bool(features))
        self._point_at(None)

    def caption(self) -> str:
        if self.at is None:
            least = min(row["clearance_m"] for row in self._rows)
            return tr("Sortie {number}: least clearance {metres:.0f} m").format(
                number=self.sortie, metres=least
            )
        row = self._rows[self.at]
        return tr("After {distance}: {above:.0f} m above the ground").format(
            distance=distance(row["distance_m"]), above=row["flight_m"] - row["ground_m"]
        )

    def dispose(self) -> None:
        self._canvas.scene().removeItem(self.marker)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._rows:
            self._point_at(
                min(range(len(self._rows)), key=lambda k: abs(self._x(self._rows[k]) - event.pos().x()))
            )

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (rows := self._rows):
            return
        self._ink.ensurePolished()
        painter, ink = QPainter(self), self._ink.palette().windowText().color()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        top, foot = self.fontMetrics().height() + 4, self.height() - 1
        low = min(row["ground_m"] for row in rows) - 5
        highest = max(max(row["flight_m"], row["ceiling_m"], row.get("beside_m", -inf)) for row in rows)
        high = min(highest, max(row["flight_m"] for row in rows) + 150) + 5

        def at(row: dict[str, float], metres: float) -> QPointF:
            return QPointF(self._x(row), foot - (min(metres, high) - low) / (high - low) * (foot - top))

        def line(name: str) -> list[QPointF]:
            return [at(row, row[name]) for row in rows]

        for row, onward in zip(rows, rows[1:]):
            beside = inf if row["beside_unknown"] else row.get("beside_m")
            for metres, colour in ((beside, _BESIDE), (row.get("below_m"), _BELOW)):
                if metres is not None:
                    painter.fillRect(QRectF(at(row, metres), at(onward, low)).toRect(), colour)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(_GROUND)
        painter.drawPolygon(QPolygonF([at(rows[0], low), *line("ground_m"), at(rows[-1], low)]))
        for name, pen in (
            ("ceiling_m", QPen(RED, 1, Qt.PenStyle.DashLine)),
            ("flight_m", QPen(self._colour, 2)),
        ):
            painter.setPen(pen)
            if min(row[name] for row in rows) < high:
                painter.drawPolyline(QPolygonF(line(name)))
        painter.setPen(QPen(ink, 2))
        row = min(rows, key=lambda each: each["clearance_m"]) if self.at is None else rows[self.at]
        painter.drawLine(at(row, row["flight_m"]), at(row, row["flight_m"] - row["clearance_m"]))
        painter.drawText(0, top - 6, self.caption())
        for metres in (round(low + 5), round(high - 5)):
            y = min(max(at(rows[0], metres).y() + 4, top + 8), foot)
            painter.drawText(QPointF(0, y), f"{metres} m")

    def _x(self, row: dict[str, float]) -> float:
        return _LEFT_PX + row["distance_m"] / max(self._rows[-1]["distance_m"], 1) * (
            self.width() - _LEFT_PX - 2
        )

    def _on_the_map(self, place: QgsPointXY) -> QgsPointXY:
        return to_degrees(self._canvas.mapSettings().destinationCrs()).transform(
            place, Qgis.TransformDirection.Reverse
        )

    def _point_at(self, index: int | None) -> None:
        self.at = index
        self.marker.setVisible(index is not None)
        if index is not None:
            with suppress(QgsCsException):
                self.marker.setCenter(self._on_the_map(self._places[index]))
        self.update()

    def _follow_map(self, point: QgsPointXY) -> None:
        if not (self._places and self.isVisible()):
            return
        with suppress(QgsCsException):
            here = to_degrees(self._canvas.mapSettings().destinationCrs()).transform(point)
            nearest = min(range(len(self._places)), key=lambda k: self._places[k].sqrDist(here))
            pixels = self._on_the_map(self._places[nearest]).distance(point) / self._canvas.mapUnitsPerPixel()
            self._point_at(nearest if pixels < _NEAR_PX else None)
