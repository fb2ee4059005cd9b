"""Plays a flight with the Temporal Controller."""

from __future__ import annotations

from qgis.core import QgsDateTimeRange, QgsInterval, QgsTemporalNavigationObject
from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QDateTime, QObject, pyqtSignal

_FRAMES = 300
_FRAMES_PER_SECOND = 10


class Playback(QObject):
    moved = pyqtSignal(object, str)  # the share of the flight played, or None once it is off; and its clock

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.controller = sip.cast(canvas.temporalController(), QgsTemporalNavigationObject)
        self._canvas = canvas
        self._span: QgsDateTimeRange | None = None
        self.controller.updateTemporalRange.connect(self._advanced)
        canvas.temporalRangeChanged.connect(self._drop_stale_range)
        self._drop_stale_range()

    def play(self, span: QgsDateTimeRange) -> None:
        """From where it was paused, or else from the start."""
        controller, modes = self.controller, QgsTemporalNavigationObject.NavigationMode
        if self._span is None or controller.navigationMode() != modes.Animated:
            self._span = span
            controller.setNavigationMode(modes.Animated)
            controller.setTemporalExtents(span)
            controller.setFrameDuration(QgsInterval(max(1, span.begin().secsTo(span.end()) // _FRAMES)))
            controller.setFramesPerSecond(_FRAMES_PER_SECOND)
            controller.setLooping(True)
            controller.rewindToStart()
        controller.playForward()

    def pause(self) -> None:
        if self._span is not None:
            self.controller.pause()

    def stop(self) -> None:
        """Switch the time filter off, or part of the flight would stay hidden."""
        if self._span is not None:
            self._span = None
            self.controller.pause()
            self.controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.NavigationOff)
            self.moved.emit(None, "")

    def _advanced(self, frame: QgsDateTimeRange) -> None:
        if self._span is not None:
            begin = self._span.begin()
            share = min(1, begin.secsTo(frame.end()) / begin.secsTo(self._span.end()))
            self.moved.emit(share, frame.end().toString("HH:mm:ss"))

    def _drop_stale_range(self) -> None:
        """A new project resets the controller's hours, and QGIS then filters by them although it is off."""
        is_off = self.controller.navigationMode() == QgsTemporalNavigationObject.NavigationMode.NavigationOff
        if is_off and self._canvas.mapSettings().isTemporal():
            self._canvas.setTemporalRange(QgsDateTimeRange(QDateTime(), QDateTime()))
