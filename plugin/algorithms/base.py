"""What the algorithms share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtGui import QIcon

from ..catalogue import without_flags
from ..engine.client import Job, Message
from ..engine.service import Engine
from ..errors import CancelledError, PlannerError
from ..i18n import tr
from ..paths import ICON

Values = dict[str, Any]


@contextmanager
def reported(feedback: QgsProcessingFeedback) -> Iterator[None]:
    """Turn the plugin's errors into Processing's."""
    try:
        yield
    except PlannerError as error:
        if error.details:
            feedback.pushConsoleInfo(error.details)
        raise QgsProcessingException(without_flags(str(error))) from None


class FeedbackJob(Job):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self._stage = ""
        self._warned: set[str] = set()

    def report(self, progress: Message) -> None:
        if progress["stage"] != self._stage:
            self._stage = progress["stage"]
            self.feedback.setProgressText(self._stage)
        self.warn(progress.get("warnings", ()))
        self.feedback.setProgress(100 * progress["fraction"])

    def cancelled(self) -> bool:
        return self.feedback.isCanceled()

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self.feedback.pushWarning(without_flags(warning))


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses do their work in `perform`."""

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self.engine = engine

    def perform(self, parameters: Values, context: QgsProcessingContext, job: FeedbackJob) -> Values:
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)(self.engine)

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def tags(self) -> list[str]:
        return tr("drone,uav,flight,mission,route,waypoints").split(",")

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        with reported(feedback), suppress(CancelledError):
            return self.perform(parameters, context, FeedbackJob(feedback))
        return {}

    def add(self, parameter: QgsProcessingParameterDefinition, hint: str, advanced: bool = False) -> None:
        parameter.setHelp(hint)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_plan_file(self) -> None:
        plan = QgsProcessingParameterFile("PLAN", tr("Plan"), fileFilter="GeoPackage (*.gpkg)")
        self.add(plan, tr("The GeoPackage that Plan flight wrote."))

    def path(self, parameters: Values, name: str, context: QgsProcessingContext) -> str | None:
        """Absolute, as the engine runs in a folder of its own."""
        if self.parameterDefinition(name).isDestination():
            given = self.parameterAsFileOutput(parameters, name, context)
        else:
            given = self.parameterAsFile(parameters, name, context)
        return str(Path(given).absolute()) if given else None
