"""A widget for each kind of setting that the core declares."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QTimeZone, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QCompleter,
    QDateTimeEdit,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QToolButton,
    QWidget,
)

from ..catalogue import Setting, choice_labels, label, slant_labels
from ..i18n import tr

_CLOCK = "yyyy-MM-ddTHH:mm:ss"


class Editor(QWidget):
    """Values are those that the core takes; `set_value` also takes them as text. None is "not set"."""

    changed = pyqtSignal()

    def __init__(self, *widgets: QWidget) -> None:
        super().__init__()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in widgets:
            layout.addWidget(widget, 0 if isinstance(widget, QCheckBox) and len(widgets) > 1 else 1)

    def value(self) -> Any:
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError


class NumberEditor(Editor):
    """A plain number is in the setting's unit. Anything else, such as 150 ft, goes to the core as typed."""

    typed = pyqtSignal()

    def __init__(self, setting: Setting) -> None:
        self.box = QLineEdit()
        super().__init__(self.box)
        self._whole, self._default = setting["kind"] == "integer", setting["default"]
        self._unit = str(setting["unit"]).replace("deg", "°")
        self.box.setMinimumWidth(70)
        self.show_default(self._default)
        self.box.textChanged.connect(self.changed)
        self.box.textEdited.connect(self.typed)
        self.box.editingFinished.connect(self._tidy)

    def show_default(self, value: float | str | None) -> None:
        """What holds while the box is empty."""
        self.box.setPlaceholderText(tr("Not set") if value is None else self._text(value))

    def value(self) -> float | str | None:
        text = self.box.text().strip()
        if not (found := re.fullmatch(rf"(-?\d+(?:\.\d*|,\d\d?)?) ?(?:{re.escape(self._unit)})?", text)):
            return text or self._default
        number = float(found[1].replace(",", "."))
        return int(number) if self._whole and number.is_integer() else number

    def set_value(self, value: Any) -> None:
        self.box.setText("" if value is None else str(value))
        if value is not None:
            self.box.setText(self._text(self.value() or 0))

    def _text(self, value: float | str) -> str:
        return value if isinstance(value, str) else f"{value:.10g} {self._unit}".strip().replace(" °", "°")

    def _tidy(self) -> None:
        was_blocked = self.box.blockSignals(True)
        self.set_value(self.value())
        self.box.blockSignals(was_blocked)


class SwitchEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        self.box = QCheckBox()
        super().__init__(self.box)
        self.box.toggled.connect(self.changed)

    def value(self) -> bool:
        return self.box.isChecked()

    def set_value(self, value: Any) -> None:
        self.box.setChecked(str(value).lower() == "true")


class ChoiceEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        self.box = narrow(QComboBox())
        super().__init__(self.box)
        if setting["default"] is None and setting["name"] != "aircraft":
            self.box.addItem(tr("Automatic"), None)
        for code, text in choice_labels(setting["name"]).items():
            self.box.addItem(text, code)
        self.box.currentIndexChanged.connect(self.changed)

    def value(self) -> str | None:
        return self.box.currentData()

    def set_value(self, value: Any) -> None:
        self.box.setCurrentIndex(max(0, self.box.findData(value)))


class SlantEditor(ChoiceEditor):
    """A switch that can also be left to the planner."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        for value, text in slant_labels().items():
            self.box.addItem(text, value)

    def set_value(self, value: Any) -> None:
        super().set_value({"true": True, "false": False}.get(str(value).lower()))


class JobEditor(Editor):
    """All four in view, since the rest of the form follows from it."""

    def __init__(self, setting: Setting) -> None:
        self.buttons = {code: QPushButton(text) for code, text in choice_labels("action").items()}
        super().__init__(*self.buttons.values())
        self.layout().setSpacing(1)
        hints = (
            tr("Come within range of each target, as to read a sensor"),
            tr("Stop in range of each point, and take a photo of it"),
            tr("Circle each point, taking photos"),
            tr("Cover each area or corridor with overlapping photos"),
        )
        for button, hint in zip(self.buttons.values(), hints):
            button.setCheckable(True)
            button.setAutoExclusive(True)
            button.setMinimumWidth(button.fontMetrics().horizontalAdvance(button.text()) + 16)
            button.setStyleSheet(
                "QPushButton:checked { background: #2a7fb8; color: white; border: none; padding: 4px }"
            )
            button.setToolTip(hint)
            button.toggled.connect(self.changed)

    def value(self) -> str:
        return next((code for code, button in self.buttons.items() if button.isChecked()), "pass")

    def set_value(self, value: Any) -> None:
        self.buttons.get(value, self.buttons["pass"]).setChecked(True)


class ProfileEditor(ChoiceEditor):
    """The named aircraft or cameras, then the user's own files, then the entry that asks for another."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._title = label(setting["name"])
        self.box.addItem(tr("From a TOML file…"), "")
        self._last: str | None = None
        self.box.activated.connect(self._chosen)

    def set_value(self, value: Any) -> None:
        if value and self.box.findData(value) < 0:
            self.box.insertItem(self.box.count() - 1, Path(value).name, value)
        self._last = value or self.box.itemData(0)
        super().set_value(self._last)

    def _chosen(self) -> None:
        chosen = self.value()
        if chosen == "":
            chosen = QFileDialog.getOpenFileName(self, self._title, "", "TOML (*.toml)")[0] or self._last
        self.set_value(chosen)


class TextEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        self.box = QLineEdit()
        super().__init__(self.box)
        self.box.setPlaceholderText({"overlap": "75, 70"}.get(setting["name"], ""))
        self.box.textChanged.connect(self.changed)

    def value(self) -> str | None:
        return self.box.text().strip() or None

    def set_value(self, value: Any) -> None:
        self.box.setText(value or "")


class WindEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        self.speed, self.bearing = QgsDoubleSpinBox(), QgsDoubleSpinBox()
        super().__init__(self.speed, self.bearing)
        self.speed.setDecimals(1)
        self.speed.setSuffix(" m/s")
        self.speed.setSpecialValueText(tr("Calm"))
        self.bearing.setDecimals(0)
        self.bearing.setRange(0, 360)
        self.bearing.setPrefix(tr("from") + " ")
        self.bearing.setSuffix("°")
        for box in (self.speed, self.bearing):
            box.setShowClearButton(False)
            box.setMinimumWidth(70)
            box.valueChanged.connect(self.changed)

    def value(self) -> str | None:
        return f"{self.speed.value():g},{self.bearing.value():g}" if self.speed.value() else None

    def set_value(self, value: Any) -> None:
        speed, bearing = map(float, (value or "0,0").split(","))
        self.speed.setValue(speed)
        self.bearing.setValue(bearing)


class TimeEditor(Editor):
    """A clock time in the mission's zone. The core applies the zone, and refuses a time that it skips."""

    def __init__(self, setting: Setting) -> None:
        self.used, self.box = QCheckBox(), QDateTimeEdit()
        super().__init__(self.used, self.box)
        self._required = setting["name"] == "start"
        if self._required:
            self.now = QToolButton()
            self.now.setText(tr("Now"))
            self.now.setToolTip(tr("In five minutes"))
            self.layout().addWidget(self.now)
        self.used.setHidden(self._required)
        self.box.setTimeSpec(Qt.TimeSpec.UTC)  # so that this computer's daylight saving cannot interfere
        self.box.setDisplayFormat("yyyy-MM-dd HH:mm")
        self.box.setCalendarPopup(True)
        self.used.toggled.connect(self.box.setEnabled)
        self.used.toggled.connect(self.changed)
        self.box.dateTimeChanged.connect(self.changed)

    def value(self) -> str | None:
        return self.box.dateTime().toString(_CLOCK) if self.used.isChecked() else None

    def set_value(self, value: Any) -> None:
        time = QDateTime(QDate.currentDate().addDays(1), QTime(9, 0), Qt.TimeSpec.UTC)
        if value:
            given = QDateTime.fromString(value, Qt.DateFormat.ISODate)
            time = QDateTime(given.date(), given.time(), Qt.TimeSpec.UTC)
        self.box.setDateTime(time)
        self.used.setChecked(self._required or bool(value))
        self.box.setEnabled(self.used.isChecked())


class ZoneEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        self.box = narrow(QComboBox())
        super().__init__(self.box)
        self.box.addItems([bytes(zone).decode() for zone in QTimeZone.availableTimeZoneIds()])
        self.box.setEditable(True)
        self.box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.box.completer().setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
        self.box.completer().setFilterMode(Qt.MatchFlag.MatchContains)
        self.box.currentTextChanged.connect(self.changed)

    def value(self) -> str | None:
        return self.box.currentText().strip() or None

    def set_value(self, value: Any) -> None:
        zone = value or bytes(QTimeZone.systemTimeZoneId()).decode()
        self.box.setCurrentIndex(self.box.findText(zone))
        self.box.setEditText(zone)


def narrow(box: QComboBox) -> QComboBox:
    """Keep a long entry from widening the whole panel."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
    return box


_BY_NAME = {
    "action": JobEditor,
    "aircraft": ProfileEditor,
    "camera": ProfileEditor,
    "timezone": ZoneEditor,
    "slant": SlantEditor,
}
_BY_KIND = {
    "number": NumberEditor,
    "integer": NumberEditor,
    "switch": SwitchEditor,
    "choice": ChoiceEditor,
    "time": TimeEditor,
    "wind": WindEditor,
}


def editor_for(setting: Setting) -> Editor:
    editor = (_BY_NAME.get(setting["name"]) or _BY_KIND.get(setting["kind"], TextEditor))(setting)
    editor.setToolTip(tr(setting["help"]))
    editor.set_value(setting["default"])
    return editor
