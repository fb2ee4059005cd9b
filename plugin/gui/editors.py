"""A widget for each kind of setting that the core declares."""

from __future__ import annotations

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
    QWidget,
)

from ..catalogue import AIRCRAFT, FORMATS, Setting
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
    def __init__(self, setting: Setting) -> None:
        self.box = QgsDoubleSpinBox()
        super().__init__(self.box)
        self._whole = setting["kind"] == "integer"
        self._least = setting["minimum"]
        self.box.setDecimals(0 if self._whole else 2 if 0 < self._least < 0.1 else 1)
        self.box.setSuffix(f" {setting['unit']}".rstrip())
        self.box.setMinimumWidth(70)
        if setting["default"] is None:
            self.box.setRange(self._least - 1, setting["maximum"])
            from_aircraft = "aircraft's" in setting["help"]
            self.box.setClearValue(
                self._least - 1, tr("From the aircraft") if from_aircraft else tr("Not set")
            )
        else:
            self.box.setRange(self._least, setting["maximum"])
            self.box.setClearValue(setting["default"])
        self.box.valueChanged.connect(self.changed)

    def value(self) -> float | None:
        if self.box.specialValueText() and self.box.value() == self.box.minimum() < self._least:
            return None
        return round(self.box.value()) if self._whole else self.box.value()

    def set_value(self, value: Any) -> None:
        self.box.setValue(self.box.minimum() if value is None else float(value))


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
        words = {
            "pass": tr("Come within range"),
            "photo": tr("Stop and take a photo"),
            "distance": tr("Shortest flight"),
            "time": tr("Earliest landing"),
        }
        if setting.get("name") == "turns":
            words = {"stop": tr("Stop at each waypoint"), "pass": tr("Fly through")}
        words.update({name: tr(entry["label"]) for name, entry in FORMATS.items()})
        if "default" in setting and setting["default"] is None:
            self.box.addItem(tr("As suits the aircraft"), None)
        for choice in setting["choices"]:
            self.box.addItem(words.get(choice, choice), choice)
        self.box.currentIndexChanged.connect(self.changed)

    def value(self) -> str | None:
        return self.box.currentData()

    def set_value(self, value: Any) -> None:
        self.box.setCurrentIndex(max(0, self.box.findData(value)))


class AircraftEditor(ChoiceEditor):
    """The named profiles, then the user's own files, then the entry that asks for another."""

    def __init__(self, setting: Setting) -> None:
        super().__init__({"choices": AIRCRAFT})
        for index, figures in enumerate(AIRCRAFT.values()):
            battery = (
                tr("{minutes:g} min on a full battery")
                if figures["endurance_min"]
                else tr("no endurance stated")
            )
            hint = f"{figures['speed_ms']:g} m/s, {battery.format(minutes=figures['endurance_min'])}"
            self.box.setItemData(index, hint, Qt.ItemDataRole.ToolTipRole)
        self.box.addItem(tr("From a TOML file…"))
        self._last: str | None = None
        self.box.activated.connect(self._chosen)

    def set_value(self, value: Any) -> None:
        if value and self.box.findData(value) < 0:
            self.box.insertItem(self.box.count() - 1, Path(value).name, value)
        self._last = value or next(iter(AIRCRAFT))
        super().set_value(self._last)

    def _chosen(self) -> None:
        chosen = self.value() or QFileDialog.getOpenFileName(self, tr("Aircraft"), "", "TOML (*.toml)")[0]
        self.set_value(chosen or self._last)


class TextEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        self.box = QLineEdit()
        super().__init__(self.box)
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


_BY_NAME = {"aircraft": AircraftEditor, "timezone": ZoneEditor}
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
