"""The choice of ground: downloaded terrain, a terrain layer, or the pilot's word that it is level."""

from __future__ import annotations

from qgis.core import Qgis, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ..catalogue import ground_labels
from ..i18n import tr
from .editors import narrow
from .layer_box import LayerBox


class GroundEditor(QWidget):
    """If its layer is removed it stays on "layer", so that planning stops until the user chooses again."""

    changed = pyqtSignal()

    def __init__(self, layers: LayerBox) -> None:
        super().__init__()
        self.box, self.offer, self._layers = narrow(QComboBox()), QPushButton(), layers
        for code, text in ground_labels().items():
            self.box.addItem(text, code)
        self.box.setToolTip(
            tr(
                "Downloading fetches Copernicus GLO-30 once, and tells its server which one-degree squares "
                "you plan in. Choose level ground only if you know that it is."
            )
        )
        self.offer.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for widget in (self.box, layers, self.offer):
            layout.addWidget(widget)
        self.box.currentIndexChanged.connect(self._show)
        self.box.currentIndexChanged.connect(self.changed)
        self.box.activated.connect(self._chosen)
        self.offer.clicked.connect(self._take_offer)
        layers.switched.connect(self._layer_switched)
        QgsProject.instance().layersAdded.connect(self._show)
        QgsProject.instance().layersRemoved.connect(self._show)
        self._show()

    def value(self) -> str:
        return self.box.currentData()

    def set_value(self, code: str) -> None:
        self.box.setCurrentIndex(max(0, self.box.findData(code)))

    def _offered(self) -> QgsMapLayer | None:
        """The first raster in the project that could hold heights: one band, and more than 256 values."""
        layers = map(self._layers.layer, range(self._layers.count()))
        return next(
            (
                layer
                for layer in layers
                if layer is not None
                and layer.isValid()
                and layer.providerType() == "gdal"
                and layer.bandCount() == 1
                and layer.dataProvider().dataType(1) != Qgis.DataType.Byte
            ),
            None,
        )

    def _show(self) -> None:
        is_layer, offered = self.value() == "layer", self._offered()
        self._layers.setVisible(is_layer)
        self.offer.setVisible(offered is not None and not is_layer)
        if offered is not None:
            self.offer.setText(tr("Use “{layer}”").format(layer=offered.name().replace("&", "&&")))

    def _chosen(self) -> None:
        if self.value() == "layer" and not self._layers.layer_id():
            self._take_offer()

    def _take_offer(self) -> None:
        self._layers.setLayer(self._offered())
        self.set_value("layer")

    def _layer_switched(self, layer: QgsMapLayer | None) -> None:
        if layer is not None:
            self.set_value("layer")
