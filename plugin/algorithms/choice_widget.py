"""Shows a parameter's codes by their names in Processing's dialogs. Scripts and models keep the codes."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingParameterDefinition
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsGui, QgsProcessingGui
from qgis.PyQt.QtCore import QMetaType
from qgis.PyQt.QtWidgets import QComboBox, QItemEditorFactory

from ..catalogue import choice_labels
from ..i18n import tr
from ..mission.features import plain


def _native_box() -> QComboBox:
    """One that Qt makes itself, with no pointer back to a Python object.

    QGIS's bindings wrap the result of `createWidget` anew, and free the first wrapper. A box made in Python
    would go on using that, and crash QGIS now and then.
    """
    box: QComboBox = QItemEditorFactory().createEditor(QMetaType.Type.Bool, None)
    box.clear()
    box.setFrame(True)
    return box


class _Wrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def createWidget(self) -> QComboBox:
        parameter, box = self.parameterDefinition(), _native_box()
        if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
            box.addItem(tr("Automatic"), "")
        for code, text in choice_labels(parameter.name().lower()).items():
            box.addItem(text, code)
        box.setEditable(parameter.type() == "string")  # for the path of a file
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.setToolTip(parameter.toolTip())
        box.currentTextChanged.connect(lambda: self.widgetValueHasChanged.emit(self))
        return box

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        code, box = str(plain(value) or ""), self.wrappedWidget()
        box.setCurrentIndex(max(0, box.findData(code)))
        if box.findData(code) < 0:
            box.setEditText(code)

    def widgetValue(self) -> str | None:
        box = self.wrappedWidget()
        index = box.findText(box.currentText())
        return (box.currentText() if index < 0 else box.itemData(index)) or None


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
