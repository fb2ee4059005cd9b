"""A Processing parameter for each setting that the core declares, named as the setting in capitals."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..catalogue import Setting, choice_labels, label
from ..compat import is_null
from ..i18n import tr
from ..mission.features import plain
from ..mission.request import terrain_file
from .base import Values

_BY_NAME = {"widget_wrapper": {"class": f"{__package__}.choice_widget.NamedChoice"}}


def parameter_for(setting: Setting) -> QgsProcessingParameterDefinition:
    name, kind, default = setting["name"].upper(), setting["kind"], setting["default"]
    text = label(setting["name"]) + (f" ({setting['unit']})" if setting["unit"] else "")
    if kind in ("number", "integer"):
        types = QgsProcessingParameterNumber.Type
        number = types.Integer if kind == "integer" else types.Double
        limits = setting["minimum"], setting["maximum"]
        parameter = QgsProcessingParameterNumber(name, text, number, default, default is None, *limits)
        parameter.setMetadata({"widget_wrapper": {"decimals": 2}} if kind == "number" else {})
        return parameter
    if kind == "switch":
        text = tr("Measure range in 3-D") if name == "SLANT" else text
        return QgsProcessingParameterBoolean(name, text, bool(default))
    if kind == "choice":
        return choice(name, text, setting["choices"], default)
    if name == "DEM":
        return QgsProcessingParameterRasterLayer(name, text, optional=True)
    if kind == "time":
        # As text, since Processing's own date-time parameter has no zone.
        text = tr("{setting}, as 2027-05-04T09:00+02:00").format(setting=text)
    parameter = QgsProcessingParameterString(name, text, optional=True)
    parameter.setMetadata(_BY_NAME if choice_labels(setting["name"]) else {})
    return parameter


def help_for(setting: Setting) -> str:
    if setting["name"] == "dem":
        return tr("A raster of ground heights above sea level. With none, Copernicus GLO-30 is downloaded.")
    codes = "; ".join(f"{code}: {text}" for code, text in choice_labels(setting["name"]).items())
    return tr(setting["help"]) + (" " + tr("In scripts, {codes}.").format(codes=codes) if codes else "")


def value_of(
    algorithm: QgsProcessingAlgorithm, parameters: Values, setting: Setting, context: QgsProcessingContext
) -> Any:
    name, kind = setting["name"].upper(), setting["kind"]
    if is_null(parameters.get(name)) or parameters[name] == "":
        return None
    if name == "DEM":
        return terrain_file(algorithm.parameterAsRasterLayer(parameters, name, context))
    if kind == "choice":
        return chosen(algorithm, parameters, name, context)
    if hasattr(parameters[name], "toMSecsSinceEpoch"):
        return plain(parameters[name])
    readers = {
        "number": algorithm.parameterAsDouble,
        "integer": algorithm.parameterAsInt,
        "switch": algorithm.parameterAsBoolean,
    }
    value = readers.get(kind, algorithm.parameterAsString)(parameters, name, context)
    if name in ("AIRCRAFT", "CAMERA") and Path(value).is_file():
        return str(Path(value).absolute())
    return value


def choice(name: str, text: str, options: list[str], default: str | None) -> QgsProcessingParameterEnum:
    """Given by word, not by position, so that saved models survive a new option."""
    parameter = QgsProcessingParameterEnum(name, text, options, False, default, default is None, True)
    parameter.setMetadata(_BY_NAME)
    return parameter


def chosen(
    algorithm: QgsProcessingAlgorithm, parameters: Values, name: str, context: QgsProcessingContext
) -> str | None:
    return (
        None
        if is_null(parameters.get(name))
        else algorithm.parameterAsEnumString(parameters, name, context) or None
    )
