"""The dock, which ties the form, the engine, the results and the project together."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsWkbTypes
from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QTabWidget, QVBoxLayout, QWidget
from qgis.utils import iface

from ..engine.client import Message
from ..engine.service import Engine
from ..errors import PlannerError
from ..i18n import tr
from ..mission import samples
from ..mission.choices import Choices
from ..mission.files import bring_along
from ..mission.history import History
from ..mission.results import Result
from ..mission.selection import features_of
from ..mission.targets import new_target_layer
from ..paths import new_file
from .activity import Activity, log
from .changes import Changes
from .exporting import export, is_wanted, open_brief
from .form import MissionForm
from .overlay import Overlay, zoom_to
from .preview import Preview
from .result_view import ResultView
from .setup_card import SetupCard
from .task import Task
from .widgets import add_menu, tool_button

_MISSION, _RESULT = 0, 1


class Panel(QgsDockWidget):
    def __init__(self, engine: Engine) -> None:
        super().__init__(tr("Flight Planner"), iface.mainWindow())
        self.setObjectName("CetsptwPanel")
        self._engine, self._project = engine, QgsProject.instance()
        canvas = iface.mapCanvas()
        self.form, self.results, self.activity = MissionForm(canvas), ResultView(canvas), Activity()
        self.card, self.tabs, self.overlay = SetupCard(engine.environment), QTabWidget(), Overlay(canvas)
        self._preview = Preview(canvas, self.form, self.overlay)
        self._warming: Task | None = None
        self._plan_after_set_up = self._edited_since_plan = False
        self._may_save = self._edited = self._layers_edited = False
        self._history, self._planned_with = History(self._project), Choices()
        self.changes = Changes(canvas, engine, self.form, self.results, self.activity)
        self.undo = tool_button(
            tr("Undo"), "/mActionUndo.svg", tr("Back to the plan and the mission as they were")
        )
        self.results.add_tools(self.changes.move, self.changes.mark, self.changes.logs, self.undo)
        self._lay_out()
        self._connect()
        self._read_project()

    def plan(self) -> None:
        choices, shown = self.form.choices(), self.results.result()
        try:
            request = choices.request(self._project)
            output = new_file(self._project, "plan")
        except PlannerError as error:
            self.tabs.setCurrentIndex(_MISSION)
            self.activity.fail(error)
            return
        self._plan_after_set_up = not self._engine.ready
        if self._plan_after_set_up:
            self.card.refresh(busy=False)
            self.activity.notice.say(
                tr("Press “{button}” first. Your flight is planned straight after.").format(
                    button=self.card.set_up.text()
                )
            )
            return
        self._edited_since_plan = False
        if shown and shown.outdated and _but_for_edits(choices) == _but_for_edits(self._planned_with):
            request.last_route = self.results.summary.get("route", [])
        work = partial(request.run, self._engine, output=output)
        self.activity.run(tr("Planning the flight"), work, partial(self._show_plan, output, choices))

    def dispose(self) -> None:
        self._save_choices()
        self.activity.abandon()
        if self._warming is not None:
            self._warming.abandon()
        self.results.dispose()
        self.changes.tool.dispose()
        self.form.dispose()
        self.overlay.dispose()

    def _lay_out(self) -> None:
        self.sample = tool_button(
            tr("Open sample mission"), "/mActionFileOpen.svg", tr("A made-up mission to try")
        )
        add_menu(
            self.sample, {samples.title(n): partial(self._open_sample, n) for n in samples.names()}, True
        )
        self.new_layer = tool_button(
            tr("New target layer"), "/mActionNewVectorLayer.svg", tr("Draw your own targets")
        )
        kinds = QgsWkbTypes.Type
        shapes = {tr("Points"): kinds.Point, tr("Lines"): kinds.LineString, tr("Areas"): kinds.Polygon}
        add_menu(
            self.new_layer, {text: partial(self._new_layer, kind) for text, kind in shapes.items()}, True
        )
        starters = QHBoxLayout()
        starters.setContentsMargins(4, 4, 4, 4)
        starters.addWidget(self.sample)
        starters.addWidget(self.new_layer)
        starters.addStretch()
        scroll = self._scroll = QgsScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(self.form)
        mission = QVBoxLayout()
        mission.setContentsMargins(0, 0, 0, 0)
        mission.setSpacing(0)
        mission.addLayout(starters)
        mission.addWidget(scroll)
        self.tabs.addTab(_holding(mission), tr("Mission"))
        self.tabs.addTab(self.results, tr("Result"))
        layout = QVBoxLayout()
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.card)
        layout.addWidget(self.activity)
        self.setWidget(_holding(layout))

    def _connect(self) -> None:
        """To methods of this widget only, which Qt disconnects when the widget is deleted."""
        self.form.changed.connect(self._note_edit)
        self.form.targets.switched.connect(self._warm_up)
        self.form.watch.edited.connect(self._note_layer_edit)
        self.form.doubted.connect(self._doubt)
        self.changes.made.connect(self._plan_the_change)
        self.changes.reviewing.connect(self._before_review)
        self.undo.clicked.connect(self._undo)
        self.results.brief.clicked.connect(self._open_brief)
        self.results.targets_chosen.connect(self._select_features)
        self.card.wanted.connect(self._set_up)
        self.activity.plan.clicked.connect(self.plan)
        self.activity.busy_changed.connect(self._show_busy)
        self.activity.route_improved.connect(self.overlay.show_route)
        self.results.export_wanted.connect(self._export)
        self.tabs.currentChanged.connect(self._show_preview)
        self.visibilityChanged.connect(self._shown_or_hidden)
        self._project.readProject.connect(self._read_project)
        self._project.writeProject.connect(self._saving)
        self._project.cleared.connect(self._leave_project)
        self._project.projectSaved.connect(self._project_saved)
        self._project.layersRemoved.connect(self._layers_removed)
        iface.currentLayerChanged.connect(self._follow_layer)

    def _leave_project(self) -> None:
        self.activity.abandon()
        self._read_project()

    def _read_project(self) -> None:
        self._may_save = self._edited = False
        self.activity.notice.hide()
        try:
            self.form.show_choices(Choices.load(self._project))
        except PlannerError as error:
            self.activity.fail(error)
        else:
            # Never over settings that this release cannot read.
            self._may_save = True
        self._history.clear()
        self._planned_with = self.form.choices()
        result = next(iter(Result.all(self._project)), None)
        self._layers_edited = bool(result and result.outdated)  # or its choices, which are not known
        self._show_result(result)
        self.card.refresh(busy=self.activity.task is not None)

    def _note_edit(self) -> None:
        if self._may_save:
            self._edited = self._edited_since_plan = True
            self.results.outdate()
            self._project.setDirty(True)

    def _note_layer_edit(self) -> None:
        self._layers_edited = True

    def _save_choices(self) -> None:
        """Not on each edit: closing a project edits the form, and its home would pass to the next project."""
        if self._edited:
            self.form.choices().save(self._project)

    def _saving(self) -> None:
        """QGIS writes the layers' sources after this."""
        self._save_choices()
        may_save, self._may_save = self._may_save, False  # a layer that changes its file is no edit
        choices = self.form.choices()
        try:
            if moves := bring_along(self._project):
                self._history.follow(moves)
                self.results.path = self.results.path and moves.get(self.results.path, self.results.path)
                self.form.show_choices(choices)
        except PlannerError as error:
            self.activity.fail(error)
        finally:
            self._may_save = may_save

    def _project_saved(self) -> None:
        self._history.unsaved.clear()

    def _doubt(self, text: str) -> None:
        if self._may_save:
            self.activity.notice.say(text, "warning")

    def _plan_the_change(self) -> None:
        self._note_edit()
        self.plan()

    def _before_review(self, track: str) -> None:
        if result := self.results.result():
            self._history.remember(result, self.form.choices(), outdated=result.outdated, track=track)
            self.undo.setEnabled(True)

    def _undo(self) -> None:
        if self._history and self.activity.task is None:
            result, self._planned_with, outdated = self._history.undo(self.results.result())
            self.form.show_choices(self._planned_with)
            self._note_edit()
            result.outdate(outdated)
            self.activity.notice.hide()
            self._show_result(result)
            self.tabs.setCurrentIndex(_RESULT)

    def _select_features(self, rows: list[Message]) -> None:
        """Unless the selection is the mission."""
        if (
            layer := self.form.targets.currentLayer()
        ) is not None and not self.form.selected_only.isChecked():
            layer.selectByIds(features_of(layer, rows))

    def _layers_removed(self) -> None:
        if self.results.result() is None:
            self._show_result(None)

    def _follow_layer(self, layer: QgsMapLayer | None) -> None:
        for result in Result.all(self._project):
            if layer in result.layers().values() and result != self.results.result():
                self._show_result(result)

    def _shown_or_hidden(self) -> None:
        self._show_preview()
        self.card.refresh(busy=self.activity.task is not None)
        self._warm_up()

    def _show_preview(self) -> None:
        self._preview.set_shown(self.isUserVisible() and self.tabs.currentIndex() == _MISSION)

    def _show_busy(self, busy: bool) -> None:
        self.card.refresh(busy)
        for button in (self.results.export, self.results.brief, self.changes.mark, self.changes.logs):
            button.setEnabled(not busy)

    def _warm_up(self) -> None:
        """Load the engine while the user fills in the form, which also shows early if it is broken."""
        wanted = self.isUserVisible() and self.form.targets.layer_id()
        if wanted and self._warming is None and self._engine.client.child is None and self._engine.ready:
            self._warming = Task(
                tr("Starting the flight planner"), partial(self._engine.request, command="prepare")
            )
            self._warming.ended.connect(self._warmed)
            self._warming.start()

    def _warmed(self) -> None:
        self._warming = None
        self.card.refresh(busy=self.activity.task is not None)

    def _set_up(self, python: str) -> None:
        self.activity.run(
            tr("Setting up the engine"), partial(self._engine.set_up, python=python), self._set_up_done
        )

    def _set_up_done(self, _: None) -> None:
        self.activity.notice.say(tr("The engine is ready."))
        if self._plan_after_set_up:
            self.plan()
        else:
            self._warm_up()

    def _open_sample(self, name: str) -> None:
        choices = samples.open_sample(self._project, name)
        self.form.show_choices(choices)
        self._scroll.ensureVisible(0, 0)
        self.activity.notice.say(tr("This sample is ready. Press “Plan flight”."))
        # QGIS sets the CRS and extent of an empty project after its first layers have arrived.
        QTimer.singleShot(0, self._zoom_to_mission)

    def _zoom_to_mission(self) -> None:
        if (layer := self.form.targets.currentLayer()) is not None:
            zoom_to(iface.mapCanvas(), layer, self.form.home.point(), samples.only_samples(self._project))

    def _new_layer(self, kind: QgsWkbTypes.Type) -> None:
        try:
            layer = new_target_layer(self._project, kind)
        except PlannerError as error:
            self.activity.fail(error)
            return
        self.form.targets.setLayer(layer)
        iface.setActiveLayer(layer)
        layer.startEditing()
        iface.actionAddFeature().trigger()
        self.activity.notice.say(tr("Click the map to add targets. You can plan without saving them first."))

    def _show_plan(self, path: Path, choices: Choices, summary: Message) -> None:
        if shown := self.results.result():
            # Edits to the layers themselves are QGIS's to undo.
            stays_outdated = shown.outdated and (self._layers_edited or choices == self._planned_with)
            self._history.remember(shown, self._planned_with, outdated=stays_outdated)
        self._planned_with, self._layers_edited = choices, False
        for earlier in Result.all(self._project):
            if earlier.kept:
                earlier.group.setItemVisibilityChecked(False)
                earlier.group.setExpanded(False)
            else:
                earlier.remove(self._project)
        self._history.unsaved.add(path)
        name = tr("Flight plan {time}").format(time=f"{datetime.now():%H:%M:%S}")
        self._show_result(Result.add(self._project, path, summary, name))
        if self._edited_since_plan:
            self.results.outdate()
        self.tabs.setCurrentIndex(_RESULT)
        log("\n".join(summary["notes"]))

    def _show_result(self, result: Result | None) -> None:
        try:
            self.results.show_result(result)
        except PlannerError as error:
            self.activity.fail(error)
            result = None
        self.tabs.setTabEnabled(_RESULT, result is not None)
        self.undo.setEnabled(bool(self._history))

    def _export(self, format_name: str) -> None:
        if (result := self.results.result()) and is_wanted(self.activity, result):
            export(self._engine, self.activity, result.path, format_name)

    def _open_brief(self) -> None:
        if (result := self.results.result()) and is_wanted(self.activity, result):
            open_brief(self._engine, self.activity, result.path)


def _but_for_edits(choices: Choices) -> Choices:
    """And but for the start, which moves on as the day goes."""
    return replace(choices, edits={}, settings=choices.settings | {"start": None})


def _holding(layout: QVBoxLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget
