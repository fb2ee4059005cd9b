"""A plan in the project: a group of its layers, which carries the plan's summary."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsDateTimeRange,
    QgsFeature,
    QgsLayerTreeGroup,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from ..engine.client import Message
from ..i18n import tr
from .choices import pack, unpack

_SUMMARY, _KEPT, _OUTDATED, _TABLE = (f"cetsptw/{key}" for key in ("summary", "kept", "outdated", "table"))


@dataclass
class Result:
    """Good only until the user next changes the layer tree, so look it up afresh."""

    group: QgsLayerTreeGroup

    @classmethod
    def add(cls, project: QgsProject, path: Path, summary: Message, name: str) -> Result:
        """Load a plan's layers with the styles that it embeds."""
        titles = {
            "home": tr("Home"),
            "waypoints": tr("Waypoints"),
            "visits": tr("Visits"),
            "flight_path": tr("Flight path"),
            "coverage": tr("Coverage"),
        }
        group = QgsLayerTreeGroup(name)
        group.setCustomProperty(_SUMMARY, pack(summary))
        for table, title in titles.items():
            layer = QgsVectorLayer(f"{path}|layername={table}", title, "ogr")
            layer.loadDefaultStyle()  # again, as QGIS 3.22 drops its temporal properties the first time
            layer.setCustomProperty(_TABLE, table)
            layer.setReadOnly(True)  # an edit would not change the schedule
            project.addMapLayer(layer, False)
            group.addLayer(layer).setExpanded(table == "flight_path" and len(summary["sorties"]) > 1)
        project.layerTreeRoot().insertChildNode(0, group)
        # The layer panel opens a new group only on a change.
        group.setExpanded(False)
        group.setExpanded(True)
        return cls(group)

    @classmethod
    def all(cls, project: QgsProject) -> list[Result]:
        """Those that still have a layer, from the top of the layer tree down."""
        groups = project.layerTreeRoot().findGroups(True)
        results = [cls(group) for group in groups if group.customProperty(_SUMMARY)]
        return [result for result in results if result.layers()]

    @property
    def summary(self) -> Message:
        return unpack(self.group.customProperty(_SUMMARY))

    @property
    def kept(self) -> bool:
        return self.group.customProperty(_KEPT) == "yes"

    @property
    def outdated(self) -> bool:
        """Whether the mission has been edited since, so that this may not be the flight that is wanted."""
        return self.group.customProperty(_OUTDATED) == "yes"

    @property
    def path(self) -> Path:
        """Taken from a layer, since QGIS mends those paths when a project moves."""
        source = next(iter(self.layers().values())).source()
        return Path(QgsProviderRegistry.instance().decodeUri("ogr", source)["path"])

    def keep(self, kept: bool) -> None:
        self.group.setCustomProperty(_KEPT, "yes" if kept else "no")

    def outdate(self) -> None:
        self.group.setCustomProperty(_OUTDATED, "yes")

    def layers(self) -> dict[str, QgsVectorLayer]:
        layers = [node.layer() for node in self.group.findLayers() if node.layer() is not None]
        return {layer.customProperty(_TABLE): layer for layer in layers if layer.customProperty(_TABLE)}

    def time_range(self) -> QgsDateTimeRange | None:
        """On the mission's own clock, which is what QGIS filters the layers by, whatever the zone."""
        layer = self.layers().get("flight_path")
        sorties = list(layer.getFeatures()) if layer is not None else []
        if not sorties:
            return None
        first, last = min(_clock(s, "launch") for s in sorties), max(_clock(s, "landing") for s in sorties)
        return QgsDateTimeRange(first, last.addSecs(1))

    def remove(self, project: QgsProject) -> None:
        """Layers that the user moved into the group stay in the project."""
        project.removeMapLayers([layer.id() for layer in self.layers().values()])
        self.group.removeCustomProperty(_SUMMARY)
        if not self.group.children():
            self.group.parent().removeChildNode(self.group)


def _clock(feature: QgsFeature, name: str) -> QDateTime:
    time = feature[name]  # in a plan of format version 1, on that clock already
    if f"{name}_local" in feature.fields().names():
        return QDateTime.fromString(feature[f"{name}_local"][:19] + "Z", Qt.DateFormat.ISODate)
    return QDateTime(time.date(), time.time(), Qt.TimeSpec.UTC)
