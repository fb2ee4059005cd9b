"""Run by QGIS's own Python: draws a plan with its default styles, and prints what was drawn as JSON.

Arguments: the plan, a PNG to write, the background colour, a CRS, and optionally a time to play.
"""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsDateTimeRange,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt
from qgis.PyQt.QtGui import QColor


def render(plan, picture, background, crs, playing=None):
    names = ("home", "waypoints", "visits", "flight_path", "coverage", "no_fly")
    layers = [QgsVectorLayer(f"{plan}|layername={name}", name) for name in names]
    for layer in layers:
        layer.loadDefaultStyle()  # QGIS 3.22 resets the temporal properties while it opens a layer
    QgsProject.instance().addMapLayers(layers)
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    settings.setBackgroundColor(QColor(background))
    settings.setOutputSize(QSize(1200, 800))
    settings.setOutputDpi(110)
    extent = QgsRectangle()
    extent.setMinimal()
    for layer in layers:
        for feature in layer.getFeatures():
            geometry = feature.geometry()
            geometry.transform(settings.layerTransform(layer))
            extent.combineExtentWith(geometry.boundingBox())
    extent.scale(1.12)
    settings.setExtent(extent)
    if playing:
        now = QDateTime.fromString(playing, Qt.DateFormat.ISODate)
        settings.setIsTemporal(True)
        settings.setTemporalRange(QgsDateTimeRange(now.addSecs(-1), now))
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    return {
        "labels": [
            label.labelText for label in job.takeLabelingResults().labelsWithinRect(settings.visibleExtent())
        ],
        "temporal": [layer.name() for layer in layers if layer.temporalProperties().isActive()],
        "errors": [error.message for error in job.errors()],
    }


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps(render(*sys.argv[1:])))
    application.exitQgis()
