"""The one engine that the panel and the Processing algorithms share."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from urllib.parse import quote

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsSettings
from qgis.PyQt.QtCore import QLockFile
from qgis.PyQt.QtNetwork import QNetworkProxy

from ..errors import BrokenEngineError, PlannerError
from ..i18n import tr
from ..paths import PLUGIN, user_folder
from .client import Client, Job, Message
from .environment import Environment, State
from .interpreter import candidates

_CHOSEN_PYTHON = "cetsptw/python"


class Engine:
    """Its methods block, so call them from a task or an algorithm."""

    def __init__(self) -> None:
        self.environment = Environment(user_folder() / "engine", PLUGIN)
        self.client = Client(lambda: self.environment.start(os.environ))

    @property
    def ready(self) -> bool:
        return self.environment.state() == State.READY

    def request(self, job: Job, command: str, **arguments: object) -> Message:
        if not self.ready:
            raise PlannerError(
                tr("The engine is not set up. Do that in the Flight Planner panel, or run Set up engine.")
            )
        try:
            return self.client.request({"command": command, **arguments}, job)
        except BrokenEngineError:
            self.close()
            self.environment.mark_broken()
            raise

    def set_up(self, job: Job, python: str = "") -> None:
        """Install the engine. A Python that is given and works is remembered for later updates."""
        user_folder().mkdir(parents=True, exist_ok=True)
        lock = QLockFile(str(user_folder() / "engine.lock"))
        lock.setStaleLockTime(0)  # stale only once its owner has ended
        if not lock.tryLock(0):
            raise PlannerError(tr("The engine is already being set up, perhaps by another QGIS."))
        variables = {**os.environ, **({"PIP_PROXY": proxy()} if proxy() else {})}
        try:
            self.close()
            self.environment.set_up([Path(python)] if python else _pythons(), variables, job)
        finally:
            lock.unlock()
        if python:
            QgsSettings().setValue(_CHOSEN_PYTHON, python)

    def close(self) -> None:
        self.client.close()


def _pythons() -> list[Path]:
    chosen = QgsSettings().value(_CHOSEN_PYTHON, "")
    found = candidates(sys.platform, Path(sys.prefix), Path(QgsApplication.applicationFilePath()), os.environ)
    return [Path(chosen), *found] if chosen else found


def proxy() -> str:
    """The address of the proxy set in QGIS. If it is empty, downloads follow the system's."""
    server = QgsNetworkAccessManager.instance().fallbackProxy()
    if not server.hostName() or server.type() == QNetworkProxy.ProxyType.NoProxy:
        return ""
    scheme = "socks5h" if server.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    login = f"{quote(server.user(), safe='')}:{quote(server.password(), safe='')}@" if server.user() else ""
    return f"{scheme}://{login}{server.hostName()}:{server.port()}"
