"""The Result tab: summary, sorties, heights, playback, changes and export."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from ..catalogue import FORMATS, without_flags
from ..engine.client import Message
from ..i18n import tr
from ..mission.results import Result
from .exporting import PLAN_FILE
from .playback import Playback
from .profile import ProfileView
from .timeline import RED, Timeline, clock
from .widgets import Notice, add_menu, distance, duration, plain_label, show_text, tinted, tool_button

_PLAY, _PAUSE = "/temporal_navigation/forward.svg", "/temporal_navigation/pause.svg"


class ResultView(QWidget):
    export_wanted = pyqtSignal(str)
    targets_chosen = pyqtSignal(list)  # their rows of the summary

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.path: Path | None = None
        self.summary: Message = {}
        self.figures = {key: QLabel() for key in ("length", "time", "batteries", "served")}
        self.captions = {key: QLabel() for key in self.figures}
        self.story, self.warnings, self.timeline = plain_label(), Notice(most_lines=2), Timeline()
        self.profile, self.playback, self.clock = ProfileView(canvas), Playback(canvas, self), QLabel()
        self.outdated = plain_label(tr("The mission has changed since this was planned."))
        self.outdated.setStyleSheet(tinted("QLabel", "warning"))
        self.outdated.setMargin(4)
        self.play = tool_button(tr("Play"), _PLAY, tr("Play the flight on the map"))
        self.play.setCheckable(True)
        self.stop = tool_button("", "/mActionStop.svg", tr("Stop playing, and show the whole flight"))
        self.details = tool_button(
            "", "/mActionPropertiesWidget.svg", tr("Leeway, and all that the plan relies on")
        )
        self.brief = tool_button(
            tr("Brief"), "/mActionNewReport.svg", tr("Open the flight brief in your browser")
        )
        self.keep = QCheckBox(tr("Keep"))
        self.keep.setToolTip(tr("Keep this result when you plan again, to compare the two"))
        self.export = tool_button(
            tr("Export"), "/mActionSharingExport.svg", tr("Write files for your flight app")
        )
        for button in (self.stop, self.details):
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        labels = {name: f"{tr(entry['label'])} ({entry['extension']})…" for name, entry in FORMATS.items()}
        labels[PLAN_FILE] = tr("Plan GeoPackage (.gpkg)…")
        # `qgc` stands for one of the two that name their firmware, and a pilot should choose knowingly.
        entries = {
            text: partial(self.export_wanted.emit, name) for name, text in labels.items() if name != "qgc"
        }
        add_menu(self.export, entries, first_on_click=False)
        self._lay_out()
        self.timeline.targets_chosen.connect(self._select_targets)
        self.timeline.sortie_chosen.connect(self._show_profile)
        self.play.toggled.connect(self._play)
        self.stop.clicked.connect(self.playback.stop)
        self.playback.moved.connect(self._show_moment)
        self.details.clicked.connect(self._show_details)
        self.keep.clicked.connect(self._keep)
        self._show_moment(None, "")

    def result(self) -> Result | None:
        """The one shown, if it is still in the project."""
        return next((each for each in Result.all(QgsProject.instance()) if each.path == self.path), None)

    def show_result(self, result: Result | None) -> None:
        self.playback.stop()
        self.path = None
        self.timeline.clear()
        self.profile.show_sortie(0, [], QColor())
        if result is None:
            return
        summary = self.summary = result.summary
        self.path = result.path
        sorties, wanted = len(summary["sorties"]), sum(not row.get("set_aside") for row in summary["targets"])
        words = (tr("Battery"), tr("Batteries")) if summary["endurance_s"] else (tr("Sortie"), tr("Sorties"))
        shown = {
            "length": (distance(summary["length_m"]), tr("Length")),
            "time": (duration(summary["duration_s"]), tr("Time")),
            "batteries": (str(sorties), words[sorties != 1]),
            "served": (f"{summary['served']}/{wanted}", tr("Served")),
        }
        for key, (figure, caption) in shown.items():
            self.figures[key].setText(figure)
            self.captions[key].setText(caption)
        self.figures["served"].setStyleSheet("" if summary["served"] == wanted else f"color: {RED.name()}")
        self.story.setText(_story(summary))
        unsafe = summary.get("hazards", [])
        lines = [*unsafe, *(warning for warning in summary["warnings"] if warning not in unsafe)]
        self.warnings.say(without_flags("\n".join(lines)), "error" if unsafe else "warning")
        self.timeline.show_plan(summary, _sortie_colours(result, sorties))
        self._show_profile(min(1, sorties))
        self.outdated.setVisible(result.outdated)
        self.keep.setChecked(result.kept)
        self.play.setEnabled(bool(sorties))

    def outdate(self) -> None:
        for result in Result.all(QgsProject.instance()):
            result.outdate()
        self.outdated.show()

    def add_tools(self, *buttons: QToolButton) -> None:
        for place, button in enumerate(buttons):
            self._tools.insertWidget(place, button)

    def dispose(self) -> None:
        self.playback.stop()
        self.profile.dispose()

    def _lay_out(self) -> None:
        figures = QGridLayout()
        figures.setVerticalSpacing(0)
        figures.setHorizontalSpacing(10)
        for column, (key, figure) in enumerate(self.figures.items()):
            font = figure.font()
            font.setBold(True)
            font.setPointSizeF(font.pointSizeF() * 1.25)
            figure.setFont(font)
            figures.addWidget(figure, 0, column, Qt.AlignmentFlag.AlignCenter)
            figures.addWidget(self.captions[key], 1, column, Qt.AlignmentFlag.AlignCenter)
        figures.addWidget(self.details, 0, len(self.figures), 2, 1, Qt.AlignmentFlag.AlignRight)
        self._tools, actions = QHBoxLayout(), QHBoxLayout()
        self._tools.addStretch()
        self._tools.addWidget(self.keep)
        for widget in (self.play, self.stop, self.clock):
            actions.addWidget(widget)
        actions.addStretch()
        actions.addWidget(self.brief)
        actions.addWidget(self.export)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 4)
        for each in (layout, self._tools, actions):
            each.setSpacing(3)
        layout.addWidget(self.outdated)
        layout.addLayout(figures)
        layout.addWidget(self.story)
        layout.addWidget(self.warnings)
        layout.addWidget(self.timeline, 2)
        layout.addWidget(self.profile, 1)
        layout.addLayout(self._tools)
        layout.addLayout(actions)

    def _select_targets(self, indices: list[int]) -> None:
        result = self.result()
        coverage = result.layers().get("coverage") if result else None
        if coverage is None:
            return
        coverage.selectByIds([index + 1 for index in indices])
        self.targets_chosen.emit([self.summary["targets"][index] for index in indices])
        place = self._canvas.mapSettings().layerToMapCoordinates(coverage, coverage.boundingBoxOfSelected())
        if indices and not self._canvas.extent().contains(place.center()):
            self._canvas.panToSelected(coverage)

    def _show_profile(self, sortie: int) -> None:
        if (result := self.result()) and sortie not in (0, self.profile.sortie):
            self.profile.show_sortie(sortie, result.profile(sortie), _sortie_colours(result, sortie)[-1])

    def _show_details(self) -> None:
        lines = [self.summary.get("leeway"), *self.summary["notes"], *self.summary["warnings"]]
        show_text(self, without_flags("\n".join(filter(None, lines))))

    def _play(self, playing: bool) -> None:
        self.play.setText(tr("Pause") if playing else tr("Play"))
        self.play.setIcon(QgsApplication.getThemeIcon(_PAUSE if playing else _PLAY))
        result = self.result()
        if playing and result and (span := result.time_range()) is not None:
            self.playback.play(span)
        else:
            self.playback.pause()

    def _show_moment(self, share: float | None, time: str) -> None:
        self.timeline.show_moment(share)
        self.clock.setText(time)
        self.stop.setVisible(share is not None)
        if share is None:
            self.play.setChecked(False)

    def _keep(self, kept: bool) -> None:
        if result := self.result():
            result.keep(kept)
            QgsProject.instance().setDirty(True)


def _story(summary: Message) -> str:
    if not summary["sorties"] and not any(row["reason"] for row in summary["targets"]):
        return tr("Nothing is left to fly.")
    if not summary["sorties"]:
        return tr("No target can be served. The list says why.")
    launch, centres = summary["sorties"][0]["launch"], summary["centres_length_m"]
    lines = [
        tr("Launch {day} at {time} (UTC{zone}).").format(
            day=launch[:10], time=clock(launch), zone=launch[-6:]
        )
    ]
    if centres and centres - summary["length_m"] >= 1:
        saved = centres - summary["length_m"]
        text = tr("{distance} ({share:.0%}) shorter than flying to each target.")
        lines.append(text.format(distance=distance(saved), share=saved / centres))
    if spare := [sortie["late_s"] for sortie in summary["sorties"] if sortie.get("late_s") is not None]:
        lines[0] += " " + tr("It can slip by {time}.").format(time=duration(min(spare)))
    if summary.get("ranges"):
        lines.append(without_flags(summary["ranges"]))
    if summary["closest_approach_m"] is not None:
        lines.append(
            tr("Drones stay {distance} apart or more.").format(
                distance=distance(int(summary["closest_approach_m"]))
            )
        )
    return "\n".join(lines)


def _sortie_colours(result: Result, count: int) -> list[QColor]:
    """As the map has them: the colour of the top line in each of the flight path's legend entries."""
    layer = result.layers().get("flight_path")
    entries = layer.renderer().legendSymbolItems() if layer is not None and layer.renderer() else []
    lines = [
        [part for part in e.symbol().symbolLayers() if part.layerType() == "SimpleLine"]
        for e in entries
        if e.symbol()
    ]
    colours = [parts[-1].color() for parts in lines if parts] or [QColor(0, 114, 206)]
    return [colours[number % len(colours)] for number in range(count)]
