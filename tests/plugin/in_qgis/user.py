"""What a user can do in the desktop, through its own widgets."""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import qgis.utils
from qgis.core import Qgis, QgsApplication, QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QEventLoop, QMetaObject, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox, QScrollArea
from qgis.utils import iface

PACKAGE = "cetsptw_planner"


class User:
    def __init__(self, folder, plugin_zip):
        self.folder, self.zip = folder, plugin_zip
        self.project, self.canvas = QgsProject.instance(), iface.mapCanvas()
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)

    @property
    def plugin(self):
        return qgis.utils.plugins[PACKAGE]

    @property
    def panel(self):
        return self.plugin.panel

    @property
    def form(self):
        return self.panel.form

    @property
    def notice(self):
        return self.panel.activity.notice.text()

    @property
    def result(self):
        return self.panel.results.result()

    def state(self):
        return f"The panel says: {self.notice}" if PACKAGE in qgis.utils.plugins else ""

    def pause(self, seconds):
        loop = QEventLoop()
        QTimer.singleShot(int(seconds * 1000), loop.quit)
        loop.exec()

    def wait(self, condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            self.pause(0.02)

    def wait_until_idle(self, seconds=180):
        self.wait(lambda: self.panel.activity.task is None, seconds)

    def click(self, widget):
        self.pause(0.02)
        assert widget.isVisible() and widget.isEnabled()
        if self.form.isAncestorOf(widget):
            self.panel.findChild(QScrollArea).ensureWidgetVisible(widget)
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton)

    def choose(self, button, text):
        (action,) = [action for action in button.menu().actions() if action.text().startswith(text)]
        action.trigger()

    def set(self, **settings):
        for name, value in settings.items():
            self.form.editors[name].set_value(value)

    def plan(self):
        """Press the button and wait. Returns the summary, or None if the panel shows an error."""
        self.click(self.panel.activity.plan)
        self.wait_until_idle()
        return None if self.notice else self.result.summary

    def type(self, box, text):
        self.click(box)
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Tab)
        self.pause(0.05)

    def pick(self, box, text):
        """From a drop-down list."""
        self.click(box)
        index, view = box.model().index(box.findText(text), 0), box.view()
        view.scrollTo(index)
        self.pause(0.5)  # a list ignores a click that comes as soon as a double one would
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualRect(index).center())
        assert box.currentText() == text

    def pixel(self, lon, lat):
        from cetsptw_planner.gui.overlay import to_degrees

        transform = to_degrees(self.canvas.mapSettings().destinationCrs())
        place = transform.transform(QgsPointXY(lon, lat), Qgis.TransformDirection.Reverse)
        return self.canvas.getCoordinateTransform().transform(place).toQPointF().toPoint()

    def click_map(self, lon, lat, button=Qt.MouseButton.LeftButton):
        QTest.mouseClick(self.canvas.viewport(), button, pos=self.pixel(lon, lat))
        self.pause(0.05)

    def hover(self, widget, position):
        nothing = Qt.MouseButton.NoButton
        event = QMouseEvent(
            QEvent.Type.MouseMove, QPointF(position), nothing, nothing, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(widget, event)

    def rows(self):
        """The result's list, by each group's heading."""
        timeline = self.panel.results.timeline
        groups = map(timeline.topLevelItem, range(timeline.topLevelItemCount()))
        return {group.text(0): [group.child(k) for k in range(group.childCount())] for group in groups}

    def click_row(self, item, keys=Qt.KeyboardModifier.NoModifier):
        timeline = self.panel.results.timeline
        timeline.scrollToItem(item)
        QTest.mouseClick(
            timeline.viewport(), Qt.MouseButton.LeftButton, keys, timeline.visualItemRect(item).center()
        )

    def export(self, label, path, replace=None):
        self.through_dialogs(self.panel.results.export, label, path, replace)

    def through_dialogs(self, button, label, path, replace=None):
        """Choose from a menu, type the name into the dialog, and answer a question if one comes."""

        def answer():
            dialog = QApplication.activeModalWidget()
            if isinstance(dialog, QFileDialog):
                dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
                QMetaObject.invokeMethod(dialog, "accept")
            elif isinstance(dialog, QMessageBox):
                asked.append(dialog.text())
                buttons = QMessageBox.StandardButton
                dialog.button(buttons.Yes if replace else buttons.No).click()

        asked, timer = [], QTimer()
        timer.timeout.connect(answer)
        timer.start(30)
        self.choose(button, label)
        self.wait_until_idle()
        timer.stop()
        assert bool(asked) == (replace is not None), asked

    def new_project(self):
        for layer in self.project.mapLayers().values():
            if layer.isEditable():
                layer.rollBack()
        iface.newProject(False)
        self.pause(0.1)

    def add_layer(self, definition, rows, name="Made up"):
        """A scratch layer from rows of WKT and attributes."""
        layer = QgsVectorLayer(definition, name, "memory")
        assert layer.dataProvider().addFeatures([self.feature(layer, *row) for row in rows])[0]
        return self.project.addMapLayer(layer)

    def feature(self, layer, wkt, *attributes):
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        for index, value in enumerate(attributes):
            feature[index] = value
        return feature

    def start_mission(self, layer):
        self.form.targets.setLayer(layer)
        self.form.home.set_value("48, 11")
        self.form.ground.set_value("flat")
        self.set(start="2027-05-04T09:00", timezone="Europe/Berlin", range=40, iterations=200)

    def stored(self, query, path=None):
        """Rows of a plan's file, read without QGIS."""
        with closing(sqlite3.connect(path or self.result.path)) as database:
            return database.execute(query).fetchall()

    def settle(self):
        self.pause(0.4)
        self.wait(lambda: not self.canvas.isDrawing())

    def screenshot(self, name, widget=None):
        if folder := os.environ.get("CETSPTW_SCREENSHOTS"):
            iface.messageBar().clearWidgets()
            self.settle()
            self.wait(lambda: self.panel.activity.task or not QgsApplication.taskManager().countActiveTasks())
            Path(folder).mkdir(parents=True, exist_ok=True)
            (widget or iface.mainWindow()).grab().save(str(Path(folder, f"qgis-{name}.png")))
