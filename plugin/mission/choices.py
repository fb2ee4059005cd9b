"""What the user chose in the panel, and how the project stores it.

Projects outlive releases: every later release must read each `VERSION` written so far.
"""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from qgis.core import QgsProject

from ..catalogue import site_layers
from ..errors import PlannerError
from ..i18n import tr
from .features import Features
from .request import PlanRequest, terrain_file

VERSION = 3  # 2 added layers, the airspace file and edits, and 3 the choice of ground
_OF_POINTS = ("pass", "photo", "orbit")
# The jobs that a setting or a field matters to, where that is not all.
JOBS_OF = {
    **dict.fromkeys(("range", "range_m", "service", "service_s", "slant", "look_from"), _OF_POINTS),
    **dict.fromkeys(("camera", "gsd", "overlap", "lane_angle", "crosshatch"), ("map",)),
    **dict.fromkeys(("width", "width_m"), ("pass", "map")),
    "shots": ("orbit",),
}
JOBS_OF["lane_angle"] += ("pass",)
_ENTRY = ("cetsptw", "choices")


@dataclass
class Choices:
    targets: str = ""  # layers are held by id
    selected_only: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    home: str = ""  # "LAT, LON"
    land: str = ""
    no_fly: str = ""
    obstacles: str = ""
    fly_within: str = ""
    launch_sites: str = ""
    ground: str = "download"  # or "layer", which is `terrain`, or "flat"
    terrain: str = ""
    airspace: str = ""  # a file
    edits: dict[str, dict[str, Any]] = field(default_factory=dict)  # by the engine's key for a target
    settings: dict[str, Any] = field(default_factory=dict)  # by the core's names

    @classmethod
    def load(cls, project: QgsProject) -> Choices:
        text, found = project.readEntry(*_ENTRY)
        if not found:
            return cls()
        stored, blank = unpack(text), vars(cls())
        known = cls(
            **{name: stored[name] for name in blank if isinstance(stored.get(name), type(blank[name]))}
        )
        if stored["version"] < 3:
            # Neither an empty terrain box nor an unticked "Slant range" was a choice that the user had made.
            known.ground = "layer" if known.terrain else "download"
            known.settings = {name: v for name, v in known.settings.items() if name != "slant" or v}
        return replace(known, airspace=known.airspace and project.readPath(known.airspace))

    def save(self, project: QgsProject) -> None:
        project.writeEntry(
            *_ENTRY, pack(asdict(replace(self, airspace=self.airspace and project.writePath(self.airspace))))
        )

    def matters(self, name: str) -> bool:
        """Whether the job needs a setting or a field. Targets that state their own jobs may need any."""
        job = self.settings.get("action", "pass")
        return bool(self.columns.get("action")) or job in JOBS_OF.get(name, (job,))

    def request(self, project: QgsProject) -> PlanRequest:
        targets = project.mapLayer(self.targets)
        terrain = project.mapLayer(self.terrain) if self.ground == "layer" else None
        site = {
            name: layer
            for name in site_layers()
            if (layer := project.mapLayer(getattr(self, name))) is not None
        }
        if targets is None:
            raise PlannerError(tr("Choose a target layer, make a new one, or open a sample mission."))
        if self.ground == "layer" and terrain is None:
            raise PlannerError(
                tr("There is no terrain layer. Under “Ground”, choose one, or a download, or level ground.")
            )
        for layer in (targets, terrain, *site.values()):
            if layer is not None and not layer.isValid():
                raise PlannerError(
                    tr("“{layer}” cannot be read. Repair its source.").format(layer=layer.name())
                )
        if self.selected_only and not targets.selectedFeatureCount():
            raise PlannerError(
                tr("No targets are selected. Select some, or untick “Selected features only”.")
            )
        if not self.home and "launch_sites" not in site:
            raise PlannerError(
                tr("Set Home: press the button beside it, then click the map. Or choose launch sites.")
            )
        options = {name: value for name, value in self.settings.items() if self.matters(name)}
        if "gsd" in options:
            options.pop("altitude", None)
        options |= {"home": self.home or None, "land": self.land or None, "no_fly": self.airspace or None}
        options["dem"] = self.ground if terrain is None else terrain_file(terrain)
        columns = {role: text * self.matters(role) for role, text in self.columns.items()}
        layers = {name: Features.of(layer) for name, layer in site.items()}
        return PlanRequest(Features.of(targets, self.selected_only), columns, layers, options, self.edits)


def pack(values: dict[str, Any]) -> str:
    return json.dumps({"version": VERSION, **values})


def unpack(text: str) -> dict[str, Any]:
    try:
        values = json.loads(text)
        newer = values["version"] > VERSION
    except (ValueError, LookupError, TypeError) as error:
        raise PlannerError(
            tr("The flight settings in this project cannot be read. Set them again.")
        ) from error
    if newer:
        raise PlannerError(tr("This project comes from a newer Flight Planner. Update the plugin to use it."))
    return values
