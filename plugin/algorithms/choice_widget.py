"""Shows a parameter's codes by their names in Processing's dialogs. Scripts and models keep the codes."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingParameterDefinition
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsGui, QgsProcessingGui
from qgis.PyQt.QtWidgets import QComboBox

from ..catalogue import choice_labels
from ..i18n import tr
from ..mission.features import plain


class _Wrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def createWidget(self) -> QComboBox:
        parameter, self._box = self.parameterDefinition(), QComboBox()
        if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
            self._box.addItem(tr("Automatic"), "")
        for code, text in choice_labels(parameter.name().lower()).items():
            self._box.addItem(text, code)
        self._box.setEditable(parameter.type() == "string")  # for the path of a file
        self._box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self._box.setToolTip(parameter.toolTip())
        self._box.currentTextChanged.connect(lambda: self.widgetValueHasChanged.emit(self))
        return self._box

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        code = str(plain(value) or "")
        self._box.setCurrentIndex(max(0, self._box.findData(code)))
        if self._box.findData(code) < 0:
            self._box.setEditText(code)

    def widgetValue(self) -> str | None:
        index = self._box.findText(self._box.currentText())
        return (self._box.currentText() if index < 0 else self._box.itemData(index)) or None


class NamedChoice:
    """Processing wants a class, and takes what it gives. In a model, the widget stays QGIS's own."""

    def __new__(cls, parameter: QgsProcessingParameterDefinition, dialog: Any, *cell: int) -> Any:
        if hasattr(dialog, "childId"):
            registry = QgsGui.processingGuiRegistry()
            wrapper = registry.createModelerParameterWidget(
                dialog.model, dialog.childId, parameter, dialog.context
            )
        else:
            kinds = QgsProcessingGui.WidgetType
            wrapper = _Wrapper(parameter, kinds.Batch if "Batch" in type(dialog).__name__ else kinds.Standard)
        wrapper.setDialog(dialog)
        return wrapper
