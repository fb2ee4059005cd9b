"""A choice of layer that changes only when the user changes it."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal

from ..i18n import tr
from ..mission.results import is_of_a_plan


class LayerBox(QgsMapLayerComboBox):
    """QGIS's own moves to a neighbour when its layer is removed, and signals as others come and go."""

    switched = pyqtSignal(object)

    def __init__(self, kind: QgsMapLayerProxyModel.Filter) -> None:
        super().__init__()
        self._chosen = ""
        self.setFilters(kind)
        self.setAllowEmptyLayer(True, tr("None"))
        self._restore()
        self.activated.connect(self._remember)
        QgsProject.instance().layersAdded.connect(self._restore)
        QgsProject.instance().layersRemoved.connect(self._restore)

    def layer_id(self) -> str:
        return self._chosen

    def setLayer(self, layer: QgsMapLayer | None) -> None:
        super().setLayer(layer)
        if self.currentLayer() is not layer:  # one that is not on offer
            super().setLayer(None)
        self._remember()

    def _remember(self) -> None:
        layer = self.currentLayer()
        earlier, self._chosen = self._chosen, "" if layer is None else layer.id()
        if self._chosen != earlier:
            self.switched.emit(layer)

    def _restore(self) -> None:
        self.setExceptedLayerList(list(filter(is_of_a_plan, QgsProject.instance().mapLayers().values())))
        self.setLayer(QgsProject.instance().mapLayer(self._chosen))
