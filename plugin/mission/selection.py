"""The user's own features that a plan's targets were made from."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)

from ..engine.client import Message

_NEAR_DEGREES = 1e-4  # the engine and QGIS may differ by a datum shift


def features_of(layer: QgsVectorLayer, rows: list[Message]) -> list[int]:
    """Found by place, and then by name, since ids change when a layer is saved."""
    found = []
    for row in (row for row in rows if "place" in row):
        place = QgsGeometry.fromPointXY(QgsPointXY(*row["place"]))
        request = QgsFeatureRequest(place.boundingBox().buffered(_NEAR_DEGREES))
        request.setDestinationCrs(
            QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance().transformContext()
        )
        near = [
            (
                round(each.geometry().distance(place), 7),
                row["name"] not in map(str, each.attributes()),
                each.id(),
            )
            for each in layer.getFeatures(request)
        ]
        found += [min(near)[2]] if near else []
    return found
