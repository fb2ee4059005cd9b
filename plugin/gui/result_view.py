"""The Result tab: summary, timeline, playback and export."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from ..catalogue import FORMATS, without_flags
from ..engine.client import Message
from ..i18n import tr
from ..mission.results import Result
from .exporting import PLAN_FILE
from .playback import Playback
from .timeline import RED, Timeline, clock
from .widgets import Notice, add_menu, distance, duration, plain_label, tinted, tool_button


class ResultView(QWidget):
    export_wanted = pyqtSignal(str)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._path: Path | None = None
        self.figures = {key: QLabel() for key in ("length", "time", "batteries", "served")}
        self.story, self.warnings, self.timeline = plain_label(), Notice(most_lines=4), Timeline()
        self.outdated = plain_label(tr("The mission has changed since this was planned."))
        self.outdated.setStyleSheet(tinted("QLabel", "warning"))
        self.outdated.setMargin(4)
        self.play = tool_button(
            tr("Play"), "/temporal_navigation/forward.svg", tr("Play the flight on the map")
        )
        self.play.setCheckable(True)
        self.playback = Playback(canvas, self)
        self.keep = QCheckBox(tr("Keep"))
        self.keep.setToolTip(tr("Keep this result when you plan again, to compare the two"))
        self.export = tool_button(
            tr("Export"), "/mActionSharingExport.svg", tr("Write files for your flight app")
        )
        labels = {name: f"{tr(entry['label'])} ({entry['extension']})…" for name, entry in FORMATS.items()}
        labels[PLAN_FILE] = tr("Plan GeoPackage (.gpkg)…")
        # `qgc` stands for one of the two that name their firmware, and a pilot should choose knowingly.
        entries = {
            text: partial(self.export_wanted.emit, name) for name, text in labels.items() if name != "qgc"
        }
        add_menu(self.export, entries, first_on_click=False)
        self._lay_out()
        self.timeline.target_chosen.connect(self._select_target)
        self.play.toggled.connect(self._play)
        self.playback.moved.connect(self.timeline.show_moment)
        self.keep.clicked.connect(self._keep)

    def result(self) -> Result | None:
        """The one shown, if it is still in the project."""
        return next(
            (result for result in Result.all(QgsProject.instance()) if result.path == self._path), None
        )

    def show_result(self, result: Result | None) -> None:
        self.play.setChecked(False)
        self._path = None
        if result is None:
            self.timeline.clear()
            return
        summary = result.summary
        self._path = result.path
        self.figures["length"].setText(distance(summary["length_m"]))
        self.figures["time"].setText(duration(summary["duration_s"]))
        self.figures["batteries"].setText(str(len(summary["sorties"])))
        self.figures["served"].setText(f"{summary['served']}/{len(summary['targets'])}")
        all_served = summary["served"] == len(summary["targets"])
        self.figures["served"].setStyleSheet("" if all_served else f"color: {RED.name()}")
        self.story.setText(_story(summary))
        self.warnings.say(without_flags("\n".join(summary["warnings"])), "warning")
        self.timeline.show_plan(summary, _sortie_colours(result, len(summary["sorties"])))
        self.outdated.setVisible(result.outdated)
        self.keep.setChecked(result.kept)
        self.play.setEnabled(bool(summary["sorties"]))

    def outdate(self) -> None:
        for result in Result.all(QgsProject.instance()):
            result.outdate()
        self.outdated.show()

    def _lay_out(self) -> None:
        figures = QGridLayout()
        figures.setVerticalSpacing(0)
        captions = (tr("Length"), tr("Time"), tr("Batteries"), tr("Served"))
        for column, figure in enumerate(self.figures.values()):
            font = figure.font()
            font.setBold(True)
            font.setPointSizeF(font.pointSizeF() * 1.25)
            figure.setFont(font)
            figures.addWidget(figure, 0, column, Qt.AlignmentFlag.AlignCenter)
            figures.addWidget(QLabel(captions[column]), 1, column, Qt.AlignmentFlag.AlignCenter)
        actions = QHBoxLayout()
        actions.addWidget(self.play)
        actions.addWidget(self.keep)
        actions.addStretch()
        actions.addWidget(self.export)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 8, 6, 6)
        layout.addWidget(self.outdated)
        layout.addLayout(figures)
        layout.addWidget(self.story)
        layout.addWidget(self.warnings)
        layout.addWidget(self.timeline, 1)
        layout.addLayout(actions)

    def _select_target(self, index: int) -> None:
        result = self.result()
        coverage = result.layers().get("coverage") if result else None
        if coverage is not None:
            coverage.selectByIds([index + 1])
            place = self._canvas.mapSettings().layerToMapCoordinates(
                coverage, coverage.boundingBoxOfSelected()
            )
            if not self._canvas.extent().contains(place.center()):
                self._canvas.panToSelected(coverage)

    def _play(self, playing: bool) -> None:
        result = self.result()
        span = result.time_range() if playing and result else None
        if span is None:
            self.playback.stop()
        else:
            self.playback.start(span)

    def _keep(self, kept: bool) -> None:
        if result := self.result():
            result.keep(kept)
            QgsProject.instance().setDirty(True)


def _story(summary: Message) -> str:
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
    if summary.get("leeway"):  # a result kept from an earlier version has none
        lines.append(summary["leeway"])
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
