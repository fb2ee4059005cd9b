"""What QGIS loads and unloads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction
from qgis.utils import iface

from .algorithms.provider import Provider
from .engine.service import Engine
from .i18n import tr
from .paths import ICON, PLUGIN


class Plugin:
    """`qgis_process` calls only `initProcessing`, and has no `iface`."""

    def __init__(self) -> None:
        self.engine = Engine()
        self.provider: Provider | None = None
        self.action: QAction | None = None
        self.panel: Any = None
        self._translator = QTranslator()
        if self._translator.load(QgsApplication.locale(), str(PLUGIN / "translations")):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider(self.engine)
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .gui.panel import Panel

        self.initProcessing()
        self.panel = Panel(self.engine)
        # QGIS remembers whether the panel was open. The first time it is, so that a new user finds it.
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.action = QAction(QIcon(ICON), tr("CETSP-TW Flight Planner"), iface.mainWindow())
        self.panel.setToggleVisibilityAction(self.action)
        self.action.setChecked(self.panel.isUserVisible())
        iface.addToolBarIcon(self.action)
        iface.vectorMenu().addAction(self.action)

    def unload(self) -> None:
        if self.panel is not None:
            self.panel.dispose()
            iface.removeToolBarIcon(self.action)
            iface.removeDockWidget(self.panel)
            # At once, so that no signal of the project can reach a module that is gone.
            sip.delete(self.panel)
            sip.delete(self.action)
            self.panel = self.action = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
        self.engine.close()
        QCoreApplication.removeTranslator(self._translator)
