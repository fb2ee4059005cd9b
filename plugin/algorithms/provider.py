"""The Flight Planner group of the Processing toolbox."""

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..engine.service import Engine
from ..i18n import tr
from ..paths import ICON
from .check import CheckMission
from .export import ExportMission
from .plan import PlanFlight
from .review import ReviewFlight
from .set_up import SetUpEngine


class Provider(QgsProcessingProvider):
    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self._engine = engine

    def id(self) -> str:
        return "cetsptw"

    def name(self) -> str:
        return tr("CETSP-TW Flight Planner")

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def loadAlgorithms(self) -> None:
        for algorithm in (PlanFlight, ExportMission, CheckMission, ReviewFlight, SetUpEngine):
            self.addAlgorithm(algorithm(self._engine))
