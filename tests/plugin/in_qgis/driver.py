"""Run by `qgis --code`. Takes each step in turn, records how it went, and quits QGIS."""

import faulthandler
import importlib
import json
import os
import sys
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QLabel
from qgis.utils import iface

FOUNDATIONS = ("first_use.step_install_from_the_zip", "first_use.step_set_up_the_engine_and_get_the_plan")


def watch_for_dialogs(faults):
    """A dialog that no step answers would block the run for ever."""
    seen = []

    def look():
        dialog = QApplication.activeModalWidget()
        if dialog is not None and dialog in seen:
            faults.append(f"Unanswered dialog: {[label.text() for label in dialog.findChildren(QLabel)]}")
            dialog.close()
        seen[:] = [dialog]

    timer = QTimer()
    timer.timeout.connect(look)
    timer.start(15_000)
    return timer


def take_steps():
    orders = json.loads(os.environ["CETSPTW_TEST"])
    sys.dont_write_bytecode = True
    sys.path.insert(0, orders["code"])
    faulthandler.enable(sys.__stderr__)
    outcomes, unhandled = {}, []
    # An error in a slot would otherwise open a dialog and let the step pass.
    sys.excepthook = lambda *error: unhandled.append("".join(traceback.format_exception(*error)))
    qgis.utils.showException = lambda *error, **_: sys.excepthook(*error[:3])
    watchdog = watch_for_dialogs(unhandled)
    try:
        user = importlib.import_module("user").User(Path(orders["folder"]), orders["zip"])
        for step in orders["steps"]:
            module, function = step.split(".")
            try:
                getattr(importlib.import_module(module), function)(user)
                user.pause(0.05)
            except Exception:
                unhandled.append(traceback.format_exc() + user.state())
            outcomes[step] = "\n".join(dict.fromkeys(unhandled)) or "passed"
            unhandled.clear()
            (user.folder / "outcomes.json").write_text(json.dumps(outcomes))
            if outcomes[step] != "passed" and step in FOUNDATIONS:
                break
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    # A question on quitting means that something was left running.
    watchdog.timeout.connect(lambda: unhandled and sys.__stderr__.write(unhandled[0]) and os._exit(1))
    watchdog.setParent(iface.mainWindow())
    for layer in QgsProject.instance().mapLayers().values():
        if layer.isEditable():
            layer.rollBack()
    QgsProject.instance().setDirty(False)
    QTimer.singleShot(0, iface.actionExit().trigger)


QTimer.singleShot(500, take_steps)
