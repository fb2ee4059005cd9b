"""The Mission tab: layers, fields and settings."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import (
    QgsCollapsibleGroupBoxBasic,
    QgsFieldExpressionWidget,
    QgsMapCanvas,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QVBoxLayout, QWidget

from ..catalogue import SETTINGS, label, roles
from ..i18n import tr
from ..mission.choices import Choices
from ..mission.guess import guess_columns
from .editors import editor_for, narrow
from .layer_box import LayerBox
from .place import PlaceEditor


class MissionForm(QWidget):
    changed = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        kinds = QgsMapLayerProxyModel.Filter
        self.targets = self._layer_box(
            kinds.HasGeometry, tr("Points to visit, or lines and areas to survey.")
        )
        self.no_fly = self._layer_box(kinds.PolygonLayer, tr("Polygons to fly round, at every height."))
        self.terrain = self._layer_box(kinds.RasterLayer, tr(SETTINGS["dem"]["help"]))
        self.terrain.setExcludedProviders(["wms", "arcgismapserver"])
        self.selected_only = QCheckBox(tr("Selected features only"))
        self.home = PlaceEditor(canvas, tr("Latitude, longitude"))
        self.land = PlaceEditor(canvas, tr("Home"))
        self.columns = {role: QgsFieldExpressionWidget() for role in roles()}
        self.editors = {name: editor_for(setting) for name, setting in SETTINGS.items() if name != "dem"}
        self._lay_out()
        for role, widget in self.columns.items():
            widget.setAllowEmptyFieldName(True)
            widget.setToolTip(
                roles()[role][1] + " " + tr("Choose a field, or type a constant or an expression.")
            )
            narrow(widget.findChild(QComboBox))
            widget.fieldChanged.connect(self.changed)
        for editor in (self.home, self.land, *self.editors.values()):
            editor.changed.connect(self.changed)
        self.selected_only.toggled.connect(self.changed)
        self._watched: list[QgsVectorLayer] = []
        self.targets.switched.connect(self._guess_columns)
        self.targets.switched.connect(self._watch_layers)
        self.no_fly.switched.connect(self._watch_layers)

    def choices(self) -> Choices:
        settings = {name: editor.value() for name, editor in self.editors.items()}
        return Choices(
            targets=self.targets.layer_id(),
            selected_only=self.selected_only.isChecked(),
            columns={role: widget.currentText().strip() for role, widget in self.columns.items()},
            home=self.home.value(),
            land=self.land.value(),
            no_fly=self.no_fly.layer_id(),
            terrain=self.terrain.layer_id(),
            settings={name: value for name, value in settings.items() if value is not None},
        )

    def show_choices(self, choices: Choices) -> None:
        layer = QgsProject.instance().mapLayer
        self.targets.setLayer(layer(choices.targets))
        self.no_fly.setLayer(layer(choices.no_fly))
        self.terrain.setLayer(layer(choices.terrain))
        self.selected_only.setChecked(choices.selected_only)
        self._show_columns(choices.columns)
        self.home.set_value(choices.home)
        self.land.set_value(choices.land)
        settings = {"timezone": _zone_of(choices.settings.get("start", "")), **choices.settings}
        for name, editor in self.editors.items():
            editor.set_value(settings.get(name, SETTINGS[name]["default"]))

    def dispose(self) -> None:
        self.home.dispose()
        self.land.dispose()

    def _lay_out(self) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        rest = dict(self.editors)

        def settings(*names: str) -> list[tuple[str, QWidget]]:
            return [(label(name), rest.pop(name)) for name in names]

        def columns(*names: str) -> list[tuple[str, QWidget]]:
            return [(roles()[name][0], self.columns[name]) for name in names]

        targets = [(tr("Layer"), self.targets), ("", self.selected_only), *columns("range_m")]
        targets += [*settings("range"), *columns("ready", "due")]
        flight = [(tr("Home"), self.home), *settings("start", "timezone", "aircraft")]
        more_fields = [*columns("name", "service_s"), *settings("service"), *columns("priority", "height_m")]
        site = [(tr("No-fly zones"), self.no_fly), (label("dem"), self.terrain)]
        flight += settings(*(name for name in rest if not SETTINGS[name]["advanced"]))
        self.groups = [
            _group(tr("Targets"), targets),
            _group(tr("Flight"), flight),
            _group(tr("Site"), site),
            _group(tr("More target fields"), more_fields, folded=True),
            _group(tr("More settings"), [(tr("Land at"), self.land), *settings(*rest)], folded=True),
        ]
        for group in self.groups:
            layout.addWidget(group)
        layout.addStretch()
        # One width of caption, so that the columns line up. The last group's are too long to join in.
        captions = [caption for group in self.groups[:-1] for caption in group.findChildren(QLabel)]
        width = max(caption.sizeHint().width() for caption in captions)
        for caption in captions:
            caption.setMinimumWidth(width)

    def _layer_box(self, kind: QgsMapLayerProxyModel.Filter, hint: str) -> LayerBox:
        box = narrow(LayerBox(kind))
        box.setToolTip(hint)
        box.switched.connect(self.changed)
        return box

    def _watch_layers(self) -> None:
        """An edit of the targets or zones is a change of the mission too."""
        for layer in self._watched:
            with suppress(RuntimeError):  # the layer may be gone
                for signal, slot in self._links(layer):
                    signal.disconnect(slot)
        layers = {box.currentLayer() for box in (self.targets, self.no_fly)}
        self._watched = [layer for layer in layers if layer is not None]
        for layer in self._watched:
            for signal, slot in self._links(layer):
                signal.connect(slot)

    def _links(self, layer: QgsVectorLayer) -> list[tuple[Any, Any]]:
        edits = (layer.layerModified, layer.subsetStringChanged, layer.crsChanged, layer.afterRollBack)
        return [
            *((signal, self.changed) for signal in edits),
            (layer.selectionChanged, self._selection_changed),
        ]

    def _selection_changed(self) -> None:
        if self.selected_only.isChecked():
            self.changed.emit()

    def _guess_columns(self, layer: QgsVectorLayer | None) -> None:
        for widget in self.columns.values():
            widget.setLayer(layer)
        self._show_columns(guess_columns(layer)[0] if layer is not None else {})

    def _show_columns(self, columns: dict[str, str]) -> None:
        for role, widget in self.columns.items():
            widget.setField(columns.get(role, ""))
            widget.setEnabled(self.targets.currentLayer() is not None)


def _zone_of(start: str) -> str | None:
    offset = re.search(r"[+-]\d\d:\d\d$", start)
    return offset and f"UTC{offset[0]}"


def _group(title: str, rows: list[tuple[str, QWidget]], folded: bool = False) -> QWidget:
    group = QgsCollapsibleGroupBoxBasic(title)
    form = QFormLayout(group)
    form.setVerticalSpacing(3)
    form.setContentsMargins(6, 4, 6, 6)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for text, widget in rows:
        form.addRow(text, widget)
    group.setCollapsed(folded)
    return group
