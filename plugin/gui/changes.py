"""The pilot's changes to a result: pins, targets set aside, and what the logs say was flown."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog

from ..catalogue import without_flags
from ..engine.client import Message
from ..engine.service import Engine
from ..errors import PlannerError
from ..i18n import tr
from ..mission.results import add_track
from ..paths import new_file
from .activity import Activity
from .form import MissionForm
from .pin_tool import PinTool
from .result_view import ResultView
from .widgets import add_menu, tool_button


class Changes(QObject):
    """It alters the form's `edits`, which are part of the mission."""

    made = pyqtSignal()  # and to be planned at once
    reviewing = pyqtSignal(str)  # before the edits that a log brings, with the id of its track's layer

    def __init__(
        self, canvas: QgsMapCanvas, engine: Engine, form: MissionForm, results: ResultView, activity: Activity
    ) -> None:
        super().__init__(results)
        self._canvas, self._engine, self._form = canvas, engine, form
        self._results, self._activity = results, activity
        self.move = tool_button(
            tr("Move"), "/mActionMoveFeaturePoint.svg", tr("Drag a visit on the map, to pin it there")
        )
        self.move.setCheckable(True)
        self.tool = PinTool(canvas, results.result)
        self.tool.setButton(self.move)
        self._earlier_tool: QgsMapTool | None = None
        self.mark = tool_button(
            tr("Mark"), "/mActionToggleEditing.svg", tr("Change the targets selected in the list")
        )
        marks = {
            tr("Skip"): partial(self._mark, {"set_aside": "skipped"}),
            tr("Flown"): partial(self._mark, {"set_aside": "flown"}),
            tr("Plan as usual (unpin, bring back)"): partial(self._mark, None),
        }
        add_menu(self.mark, marks, first_on_click=False)
        results.timeline.addActions(self.mark.menu().actions())
        self.logs = tool_button(
            tr("Logs"), "/mActionAddGpsLayer.svg", tr("Mark what was really flown, and show its track")
        )
        add_menu(
            self.logs,
            {tr("Logs or tracks…"): self._ask_logs, tr("A folder of photos…"): self._ask_photos},
            False,
        )
        self.move.clicked.connect(self._toggle_tool)
        self.tool.pinned.connect(self._pin)

    def _toggle_tool(self, moving: bool) -> None:
        if moving:
            self._earlier_tool = self._canvas.mapTool()
            self._canvas.setMapTool(self.tool)
        elif self._earlier_tool:
            self._canvas.setMapTool(self._earlier_tool)
        else:
            self._canvas.unsetMapTool(self.tool)

    def _is_possible(self) -> bool:
        if self._activity.task is None and "route" not in self._results.summary:
            self._activity.notice.say(tr("This result is from an earlier release. Plan it again first."))
        return self._activity.task is None and "route" in self._results.summary

    def _edit(self, row: Message, change: dict[str, Any] | None) -> None:
        earlier = self._form.edits.pop(row["key"], {})
        if change:
            self._form.edits[row["key"]] = earlier | change

    def _pin(self, index: int, lon: float, lat: float) -> None:
        if self._is_possible():
            self._edit(self._results.summary["targets"][index], {"pin": [round(lon, 8), round(lat, 8)]})
            self.made.emit()

    def _mark(self, change: dict[str, Any] | None) -> None:
        if not (chosen := self._results.timeline.chosen()):
            self._activity.notice.say(tr("Select some targets in the list first."))
        elif self._is_possible():
            for index in chosen:
                self._edit(self._results.summary["targets"][index], change)
            self.made.emit()

    def _ask_logs(self) -> None:
        kinds = tr("Logs and tracks") + " (*.tlog *.bin *.BIN *.ulg *.gpx *.csv);;" + tr("All files") + " (*)"
        self._review(QFileDialog.getOpenFileNames(self.logs, tr("What was flown"), "", kinds)[0])

    def _ask_photos(self) -> None:
        self._review(list(filter(None, [QFileDialog.getExistingDirectory(self.logs, tr("The photos"))])))

    def _review(self, logs: list[str]) -> None:
        if not (logs and self._is_possible()):
            return
        try:
            track = new_file(QgsProject.instance(), "track")
        except PlannerError as error:
            self._activity.fail(error)
            return
        files: Message = {
            "plan": str(self._results.path),
            "logs": logs,
            "track": str(track),
            "remaining": None,
        }
        work = partial(self._engine.request, command="review", **files)
        self._activity.run(
            tr("Reading what was flown"), work, partial(self._reviewed, self._results.summary, track)
        )

    def _reviewed(self, summary: Message, track: Path, found: Message) -> None:
        self.reviewing.emit(add_track(QgsProject.instance(), track) if track.exists() else "")
        rows = summary["targets"]
        for index in found["served"]:
            self._edit(rows[index], {"set_aside": "flown"})
        for index, shape in found["left"]:
            self._edit(rows[index], {"left": shape})
        self._form.changed.emit()
        text = tr("Flown: {served} of {all}.").format(served=len(found["served"]), all=len(rows))
        text += " " + tr("Set the next start, and press “Plan flight” for the rest.") * bool(
            found["remaining"]
        )
        lines = [text, *found["warnings"], *found["flights"]]
        self._activity.notice.say(without_flags("\n".join(lines)), "warning" if found["warnings"] else "info")
