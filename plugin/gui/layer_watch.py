"""Tells when the layers that a mission is made from change."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox

from .layer_box import LayerBox


class LayerWatch(QObject):
    """The first box holds the targets, whose selection counts while `selected_only` is ticked."""

    edited = pyqtSignal()

    def __init__(self, parent: QObject, boxes: list[LayerBox], selected_only: QCheckBox) -> None:
        super().__init__(parent)
        self._boxes, self._selected_only = boxes, selected_only
        self._watched: list[QgsVectorLayer] = []
        # Saving edits, or leaving a layer with none, signals as an edit does, and changes nothing.
        self._quiet = QTimer(self)
        self._quiet.setSingleShot(True)
        for box in boxes:
            box.switched.connect(self._watch)

    def _watch(self) -> None:
        for layer in self._watched:
            with suppress(RuntimeError):  # the layer may be gone
                for signal, slot in self._links(layer):
                    signal.disconnect(slot)
        layers = {box.currentLayer() for box in self._boxes}
        self._watched = [layer for layer in layers if layer is not None]
        for layer in self._watched:
            for signal, slot in self._links(layer):
                signal.connect(slot)

    def _links(self, layer: QgsVectorLayer) -> list[tuple[Any, Any]]:
        edits = (layer.layerModified, layer.subsetStringChanged, layer.crsChanged)
        return [
            *((signal, self._changed) for signal in edits),
            (layer.selectionChanged, self._selection_changed),
            (layer.beforeCommitChanges, self._saving),
            (layer.beforeRollBack, self._discarding),
        ]

    def _changed(self) -> None:
        if not self._quiet.isActive():
            self.edited.emit()

    def _saving(self) -> None:
        self._quiet.start(0)

    def _discarding(self) -> None:
        if self.sender().isModified():
            self.edited.emit()
        self._quiet.start(0)

    def _selection_changed(self) -> None:
        if self._selected_only.isChecked() and self.sender() is self._boxes[0].currentLayer():
            self._changed()
