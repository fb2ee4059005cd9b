"""Keeps the range rings and home on the map in step with the form."""

from __future__ import annotations

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QTimer

from ..mission.guess import metres
from .form import MissionForm
from .overlay import MOST_RINGS, Overlay

_SETTLE_MS = 150


class Preview(QObject):
    def __init__(self, canvas: QgsMapCanvas, form: MissionForm, overlay: Overlay) -> None:
        super().__init__(form)
        self._form, self._overlay = form, overlay
        self._shown = False
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._draw)
        form.changed.connect(self.refresh)
        canvas.extentsChanged.connect(self._moved)
        canvas.destinationCrsChanged.connect(self.refresh)

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._draw()

    def refresh(self) -> None:
        if self._shown:
            self._timer.start(_SETTLE_MS)

    def _moved(self) -> None:
        layer = self._form.targets.currentLayer()
        if layer is not None and layer.featureCount() > MOST_RINGS:
            self.refresh()

    def _draw(self) -> None:
        form, choices = self._form, self._form.choices()
        layer = form.targets.currentLayer() if self._shown else None
        default = metres(choices.settings.get("range"), "")
        layer = layer if choices.matters("range") else None
        self._overlay.show_rings(layer, choices.selected_only, choices.columns["range_m"], default)
        self._overlay.show_places([form.home.point(), form.land.point()] if self._shown else [])
