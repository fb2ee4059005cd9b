"""A new target layer, ready to be drawn in."""

from __future__ import annotations

from itertools import count

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsFields,
    QgsMarkerSymbol,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..catalogue import SETTINGS, roles
from ..compat import make_field
from ..errors import PlannerError
from ..i18n import tr
from ..paths import new_file

_NUMBERS = {
    "range_m": (" m", SETTINGS["range"]["maximum"]),
    "service_s": (" s", SETTINGS["service"]["maximum"]),
    "priority": ("", 1_000_000),
    "height_m": (" m", SETTINGS["ceiling"]["maximum"]),
    "width_m": (" m", SETTINGS["width"]["maximum"]),
}
_TIME_OF_DAY = {"field_format": "HH:mm:ss", "display_format": "HH:mm:ss", "allow_null": True}


def new_target_layer(project: QgsProject, geometry: QgsWkbTypes.Type) -> QgsVectorLayer:
    """It is a file from the start, since a scratch layer would be lost with the project."""
    fields = QgsFields()
    kinds = QgsWkbTypes.Type
    title, own = {
        kinds.Point: (tr("Points"), ("service_s", "height_m")),
        kinds.LineString: (tr("Lines"), ("width_m",)),
        kinds.Polygon: (tr("Areas"), ()),
    }[geometry]
    name = next(text for number in count(1) if not project.mapLayersByName(text := f"{title} {number}"))
    for role in ("name", "range_m", *own, "ready", "due", "priority"):
        fields.append(make_field(role, float if role in _NUMBERS else str))
    path = new_file(project, "targets")
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", "targets"
    crs = QgsCoordinateReferenceSystem("EPSG:4326")
    writer = QgsVectorFileWriter.create(str(path), fields, geometry, crs, project.transformContext(), options)
    if writer.hasError():
        raise PlannerError(writer.errorMessage())
    del writer  # closes the file
    layer = QgsVectorLayer(f"{path}|layername=targets", name, "ogr")
    _set_form(layer)
    style_targets(layer)
    project.addMapLayer(layer)
    return layer


def style_targets(layer: QgsVectorLayer) -> None:
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        style = {"color": "29,78,110", "outline_color": "white", "outline_width": "0.3", "size": "2.2"}
        layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(style)))
    else:
        layer.setOpacity(0.6)


def _set_form(layer: QgsVectorLayer) -> None:
    index = layer.fields().indexOf
    layer.setEditorWidgetSetup(index("fid"), QgsEditorWidgetSetup("Hidden", {}))
    for role, (label, _) in roles().items():
        unit = _NUMBERS.get(role, ("",))[0].strip()
        layer.setFieldAlias(index(role), f"{label} ({unit})" if unit else label)
    for role, (unit, most) in _NUMBERS.items():
        limits = {"Style": "SpinBox", "Min": 0.0, "Max": float(most), "Precision": 1, "AllowNull": True}
        layer.setEditorWidgetSetup(index(role), QgsEditorWidgetSetup("Range", {**limits, "Suffix": unit}))
    for role in ("ready", "due"):
        layer.setEditorWidgetSetup(index(role), QgsEditorWidgetSetup("DateTime", _TIME_OF_DAY))
    layer.setDefaultValueDefinition(index("name"), QgsDefaultValue("'T' || (coalesce(count(1), 0) + 1)"))
    layer.setDefaultValueDefinition(index("priority"), QgsDefaultValue("1"))
    layer.setDisplayExpression("name")
