"""Review flight."""

from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
)

from ..i18n import tr
from .base import Algorithm, FeedbackJob, Values


class ReviewFlight(Algorithm):
    def name(self) -> str:
        return "review"

    def displayName(self) -> str:
        return tr("Review flight")

    def shortHelpString(self) -> str:
        return tr(
            "Compares a plan with what was flown, from the aircraft's logs, tracks or photos. The log of "
            "this "
            "algorithm has each flight's time and battery against the plan. What remains can be written as a "
            "mission, whose layers Plan flight takes. Structures that were served are in its obstacles layer."
        )

    def initAlgorithm(self, configuration: object = None) -> None:
        self.add_plan_file()
        logs = QgsProcessingParameterMultipleLayers(
            "LOGS", tr("Logs"), QgsProcessing.SourceType.TypeFile, optional=True
        )
        self.add(logs, tr("ArduPilot .tlog or .BIN, PX4 .ulg, or GPX or CSV tracks. Several add up."))
        photos = QgsProcessingParameterFile(
            "PHOTOS", tr("Photos"), QgsProcessingParameterFile.Behavior.Folder, optional=True
        )
        self.add(photos, tr("A folder of geotagged photos."))
        left = QgsProcessingParameterFileDestination(
            "OUTPUT", tr("What remains"), "GeoPackage (*.gpkg)", None, True, False
        )
        self.add(left, tr("Not written if nothing remains."))
        self.addOutput(QgsProcessingOutputNumber("SERVED", tr("Targets served")))
        self.addOutput(QgsProcessingOutputString("REMAINING", tr("Targets that remain, one on each line")))

    def perform(self, parameters: Values, context: QgsProcessingContext, job: FeedbackJob) -> Values:
        plan, photos, output = (self.path(parameters, name, context) for name in ("PLAN", "PHOTOS", "OUTPUT"))
        given = [*self.parameterAsFileList(parameters, "LOGS", context), photos]
        logs = [str(Path(each).absolute()) for each in given if each]
        found = self.engine.request(job, "review", plan=plan, logs=logs, track=None, remaining=output)
        for line in found["flights"]:
            job.feedback.pushInfo(line)
        job.warn(found["warnings"])
        return {
            "SERVED": len(found["served"]),
            "REMAINING": "\n".join(found["remaining"]),
            "OUTPUT": output if found["remaining"] else None,
        }
