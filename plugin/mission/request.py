"""Write the chosen layers as a mission GeoPackage, and have the engine plan it."""

from __future__ import annotations

import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsExpression,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..catalogue import roles
from ..compat import make_field
from ..engine.client import Job, Message
from ..engine.service import Engine, proxy
from ..errors import PlannerError
from ..i18n import tr
from .features import Features, plain

Columns = dict[str, list[Any]]


@dataclass
class PlanRequest:
    """The core guesses a role that `columns` leaves out; one that is empty is switched off."""

    targets: Features
    columns: dict[str, str]  # role -> field name or expression
    site: dict[str, Features]  # zones, obstacles and so on
    options: dict[str, Any]  # those of the core's read_mission
    edits: Message = field(default_factory=dict)
    last_route: list[Any] = field(default_factory=list)
    # Read when the request is made: each thread has a network manager of its own, which may be out of date.
    proxy: str = field(default_factory=proxy, repr=False)

    def run(self, engine: Engine, job: Job, output: Path) -> Message:
        """Write the plan to `output`, and return its summary."""
        with tempfile.TemporaryDirectory(prefix="cetsptw-") as folder:
            mission = Path(folder, "mission.gpkg")
            options = {**self.options, "layer": "targets", "fields": self._write_targets(mission)}
            for table, source in self.site.items():
                if features := source.read():
                    _write(mission, table, source, features, _attributes(source, features))
                elif table in ("fly_within", "launch_sites"):
                    raise PlannerError(
                        tr("“{layer}” is empty. Draw in it, or choose None.").format(layer=source.name)
                    )
            changes = {"edits": self.edits, "last_route": self.last_route, "proxy": self.proxy}
            try:
                return engine.request(
                    job, "plan", mission=str(mission), options=options, output=str(output), **changes
                )
            except PlannerError as error:
                raise type(error)(self._in_the_user_s_terms(str(error)), error.details) from None

    def _in_the_user_s_terms(self, message: str) -> str:
        """The core names the file that it was handed, which the user has never seen."""
        for table, source in {"targets": self.targets, **self.site}.items():
            message = message.replace(f"mission.gpkg, layer {table}", f"“{source.name}”")
        return message

    def _write_targets(self, mission: Path) -> dict[str, str]:
        features = self.targets.read()
        if not features:
            raise PlannerError(tr("There are no targets in “{layer}”.").format(layer=self.targets.name))
        table = _attributes(self.targets, features)
        chosen = {}
        for role, text in self.columns.items():
            index = field_index(self.targets.fields, text)
            if index >= 0:
                # By its own name, which may state its unit.
                chosen[role] = self.targets.fields[index].name()
            elif text:
                chosen[role] = _unused(role, table)
                table[chosen[role]] = self._evaluate(role, text, features)
            else:
                chosen[role] = ""
        _write(mission, "targets", self.targets, features, table)
        return chosen

    def _evaluate(self, role: str, text: str, features: list[QgsFeature]) -> list[Any]:
        expression, context = expression_of(text), self.targets.context
        context.setFields(self.targets.fields)
        values = []
        for feature in features:
            context.setFeature(feature)
            values.append(plain(expression.evaluate(context)))
            if expression.hasParserError() or expression.hasEvalError():
                message = tr(
                    "{role}: {text} is not a field, a value or a valid expression. Put words in single "
                    "quotes. ({fault})"
                )
                fault = (expression.parserErrorString() or expression.evalErrorString()).strip()
                raise PlannerError(message.format(role=roles()[role][0], text=text, fault=fault))
        return values


def expression_of(text: str) -> QgsExpression:
    """A value as people type it, such as 60 m, 09:30 or 2027-05-04, stands for itself."""
    expression = QgsExpression(text)
    is_value = re.fullmatch(r"\d[\w .,:+/°-]*", text) and expression.hasParserError()
    is_date = re.fullmatch(r"\d{4}-\d\d-\d\d", text)  # and no subtraction
    return QgsExpression(QgsExpression.quotedString(text)) if is_value or is_date else expression


def field_index(fields: QgsFields, text: str) -> int:
    """Of the field that the text names, bare or quoted; otherwise -1."""
    expression = QgsExpression(text)
    if fields.indexOf(text) < 0 and expression.isField():
        return fields.lookupField(next(iter(expression.referencedColumns())))
    return fields.indexOf(text)


def terrain_file(layer: QgsRasterLayer) -> str:
    source = layer.source()
    if source.startswith("GPKG:"):
        # The file alone names the raster, provided that it holds no other.
        path = source.removeprefix("GPKG:").rpartition(":")[0]
        source = path if QgsRasterLayer(path).bandCount() else ""
    if layer.providerType() != "gdal" or not Path(source).is_file():
        message = tr("The terrain “{layer}” is not a file of its own. Export it as a GeoTIFF, and use that.")
        raise PlannerError(message.format(layer=layer.name()))
    return str(Path(source).absolute())


def _attributes(source: Features, features: list[QgsFeature]) -> Columns:
    return {name: [plain(f[index]) for f in features] for index, name in enumerate(source.fields.names())}


def _unused(name: str, table: Columns) -> str:
    while name.lower() in map(str.lower, table):
        name += "_"
    return name


def _kind(values: list[Any]) -> type:
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int, float}:
        return float
    return kinds.pop() if len(kinds) == 1 else str


def _write(path: Path, name: str, source: Features, features: list[QgsFeature], table: Columns) -> None:
    if not source.crs.isValid():
        message = tr("“{layer}” has no coordinate reference system. Set it in the layer's properties.")
        raise PlannerError(message.format(layer=source.name))
    fields = QgsFields()
    for column, values in table.items():
        fields.append(make_field(column, _kind(values)))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", name
    # The user's own `fid` or `geom` must stay an ordinary field.
    options.layerOptions = ["FID=cetsptw_row", "GEOMETRY_NAME=cetsptw_geometry", "SPATIAL_INDEX=NO"]
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    writer = QgsVectorFileWriter.create(
        str(path), fields, QgsWkbTypes.Type.Unknown, source.crs, QgsCoordinateTransformContext(), options
    )
    for row, feature in enumerate(features):
        copy = QgsFeature(fields)
        copy.setGeometry(_straight(feature.geometry()))
        copy.setAttributes([values[row] for values in table.values()])
        if writer.hasError() or not writer.addFeature(copy):
            message = tr("“{layer}” could not be handed to the engine: {fault}")
            raise PlannerError(message.format(layer=source.name, fault=writer.errorMessage()))
    del writer  # closes the file


def _straight(geometry: QgsGeometry) -> QgsGeometry:
    geometry = QgsGeometry(geometry)
    if not geometry.isNull():
        geometry.convertToStraightSegment()
        geometry.get().dropMValue()
    return geometry
