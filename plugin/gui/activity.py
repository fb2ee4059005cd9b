"""The foot of the panel: the main button, and the progress or message of the work in hand."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QVBoxLayout, QWidget

from ..catalogue import without_flags
from ..engine.client import Job, Message
from ..errors import CancelledError, PlannerError
from ..i18n import tr
from ..paths import ICON
from .task import Task
from .widgets import Notice, distance, plain_label


def log(text: str) -> None:
    QgsMessageLog.logMessage(text, tr("Flight Planner"), Qgis.MessageLevel.Info, False)


class Activity(QWidget):
    """Runs one task at a time."""

    busy_changed = pyqtSignal(bool)
    route_improved = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.task: Task | None = None
        self._has_route = False
        self.notice, self.stage, self.bar = Notice(most_lines=5), plain_label(), QProgressBar()
        self.plan, self.stop = QPushButton(QIcon(ICON), tr("Plan flight")), QPushButton()
        self.plan.setStyleSheet("QPushButton { font-weight: bold; padding: 6px }")
        self.bar.setTextVisible(False)
        row = QHBoxLayout()
        row.addWidget(self.plan, 1)
        row.addWidget(self.bar, 1)
        row.addWidget(self.stop)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.notice)
        layout.addWidget(self.stage)
        layout.addLayout(row)
        self.stop.clicked.connect(self._stop)
        self._set_task(None)

    def run(self, description: str, work: Callable[[Job], Any], then: Callable[[Any], None]) -> None:
        if self.task is not None:
            return
        task = Task(description, work)
        task.reported.connect(self._report)
        task.ended.connect(lambda outcome: self._end(outcome, then))
        self.notice.hide()
        self.stage.setText(description)
        self._set_task(task)
        task.start()

    def fail(self, error: PlannerError) -> None:
        text = without_flags(str(error))
        if error.details:
            log(f"{text}\n{error.details}")
            text += "\n" + tr("Details: View > Panels > Log Messages > Flight Planner.")
        self.notice.say(text, "error")

    def abandon(self) -> None:
        if self.task is not None:
            self.task.abandon()
            self._set_task(None)

    def _set_task(self, task: Task | None) -> None:
        self.task, self._has_route = task, False
        self.plan.setVisible(task is None)
        for widget in (self.stage, self.bar, self.stop):
            widget.setVisible(task is not None)
        self.bar.setRange(0, 0)
        self._label_stop()
        self.route_improved.emit([])
        self.busy_changed.emit(task is not None)

    def _report(self, progress: Message) -> None:
        if self.task is None:
            return
        if progress.get("warnings"):
            self.notice.say(without_flags("\n".join(progress["warnings"])), "warning")
        stage = progress["stage"][:1].upper() + progress["stage"][1:]
        if progress.get("length_m") is not None:
            stage = tr("{stage}: {length} so far").format(stage=stage, length=distance(progress["length_m"]))
        self.stage.setText(stage)
        self.bar.setRange(0, 100)
        self.bar.setValue(round(100 * progress["fraction"]))
        if progress.get("paths"):
            self._has_route = True
            self._label_stop()
            self.route_improved.emit(progress["paths"])

    def _can_keep(self) -> bool:
        return self._has_route and self.task is not None and not self.task.stopping

    def _label_stop(self) -> None:
        self.stop.setText(tr("Stop") if self._can_keep() else tr("Cancel"))
        self.stop.setToolTip(tr("Stop searching, and keep the best route so far") if self._can_keep() else "")

    def _stop(self) -> None:
        if self.task is None:
            return
        if self._can_keep():
            self.task.stopping = True
            self._label_stop()
        else:
            self.task.cancel()

    def _end(self, outcome: Any, then: Callable[[Any], None]) -> None:
        self._set_task(None)
        if isinstance(outcome, CancelledError):
            self.notice.say(tr("Cancelled."))
        elif isinstance(outcome, PlannerError):
            self.fail(outcome)
        else:
            self.notice.hide()  # an early warning, which the result repeats
            then(outcome)
