"""The two XML documents of a DJI mission: the template that is edited, and the wayline that is flown."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any
from xml.etree.ElementTree import Element

from cetsptw_core.geo.aiming import Aim
from cetsptw_core.geo.plane import GEOD
from cetsptw_core.model import Sortie
from cetsptw_core.write.steps.failsafe import return_height_m
from cetsptw_core.write.steps.schedule import Schedule, Stop, lanes_in
from cetsptw_core.write.steps.text import child, degrees, document, number

_HIGHEST_RETURN_M = 1_500  # a sortie that needs more fails its replay
_STOP_ON_THE_POINT = "toPointAndStopWithDiscontinuityCurvature"
_CUT_THE_CORNER = "coordinateTurn"
_WHEN = "actionTriggerType"
_LEAST_TURN_M = 0.2
_TURN_S = 2.0  # of a photo's time; tilting and shooting take the rest
_HIGHEST_PITCH = 30.0

Action = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Model:
    """DJI's codes for an aircraft and its camera. DJI Fly's files name no camera."""

    drone: int
    variant: int
    payload: int | None
    lenses: str | None = None  # that each photo is taken through, where the camera has several


@dataclass(frozen=True)
class Wayline:
    sortie: Sortie
    timed: Schedule
    model: Model
    speed_ms: float
    continue_unlinked: bool
    radius_m: float  # within which a corner may be cut

    @property
    def _consumer(self) -> bool:
        return self.model.payload is None

    def template(self) -> bytes:
        made = round(self.sortie.launch.timestamp() * 1000)
        root, folder = self._begin(createTime=made, updateTime=made)
        _add(
            folder,
            templateType="waypoint",
            templateId=0,
            waylineCoordinateSysParam={
                "coordinateMode": "WGS84",
                "heightMode": "relativeToStartPoint",
                "positioningType": "GPS",
            },
            autoFlightSpeed=self.speed_ms,
            globalHeight=self.timed.stops[0].alt_m,
            caliFlightEnable=0,
            gimbalPitchMode="manual",
            globalWaypointHeadingParam=_heading(None),
            globalWaypointTurnMode=_STOP_ON_THE_POINT,
            globalUseStraightLine=1,
        )
        if self.model.payload is None:
            return document(root)
        group_ids = count()
        own_values = dict.fromkeys(
            ["useGlobalHeight", "useGlobalSpeed", "useGlobalHeadingParam", "useGlobalTurnParam"], 0
        )
        for index, stop in enumerate(self.timed.stops):
            self._placemark(
                folder, index, group_ids, ellipsoidHeight=stop.alt_m, height=stop.alt_m, **own_values
            )
        _add(folder, payloadParam={"payloadPositionIndex": 0, **self._lenses("imageFormat")})
        return document(root)

    def executable(self) -> bytes:
        root, folder = self._begin()
        _add(
            folder,
            templateId=0,
            executeHeightMode="relativeToStartPoint",
            waylineId=0,
            distance=round(self.sortie.length_m, 1),
            duration=round(self.timed.duration_s, 1),
            autoFlightSpeed=self.speed_ms,
        )
        group_ids = count(int(self._consumer))
        for index, stop in enumerate(self.timed.stops):
            self._placemark(folder, index, group_ids, executeHeight=stop.alt_m)
        return document(root)

    def _begin(self, **before: int) -> tuple[Element, Element]:
        """The first waypoint is above home and the last above the landing point, so DJI adds no leg."""
        namespace = "http://www.uav.com/wpmz/1.0.2" if self._consumer else "http://www.dji.com/wpmz/1.0.3"
        root = Element("kml", {"xmlns": "http://www.opengis.net/kml/2.2", "xmlns:wpml": namespace})
        stops = self.timed.stops
        config = {
            "flyToWaylineMode": "safely",
            "finishAction": "autoLand",
            "exitOnRCLost": "goContinue" if self.continue_unlinked else "executeLostAction",
            "executeRCLostAction": "goBack",
            "takeOffSecurityHeight": stops[0].alt_m,
            "globalTransitionalSpeed": self.speed_ms,
            "globalRTHHeight": min(return_height_m(self.sortie), _HIGHEST_RETURN_M),
            "droneInfo": {"droneEnumValue": self.model.drone, "droneSubEnumValue": self.model.variant},
            "payloadInfo": {
                "payloadEnumValue": self.model.payload,
                "payloadSubEnumValue": 0,
                "payloadPositionIndex": 0,
            },
        }
        if self._consumer:
            del config["takeOffSecurityHeight"], config["globalRTHHeight"], config["payloadInfo"]
        body = child(root, "Document")
        _add(body, **before, missionConfig=config)
        return root, child(body, "Folder")

    def _placemark(self, folder: Element, index: int, group_ids: Iterator[int], **heights: float) -> None:
        stop = self.timed.stops[index]
        placemark = child(folder, "Placemark")
        child(child(placemark, "Point"), "coordinates", f"{degrees(stop.lon)},{degrees(stop.lat)}")
        # DJI Fly cannot be relied on to turn on the spot, so it turns on the way to its first photo.
        faced = next((step for step in stop.steps if isinstance(step, Aim) and self._consumer), None)
        _add(
            placemark,
            index=index,
            **heights,
            waypointSpeed=stop.speed_ms,
            waypointHeadingParam=_heading(faced),
            waypointTurnParam=self._turn(index),
            useStraightLine=1,
        )
        actions = list(self._actions(stop, self.timed.stops[max(index - 1, 0)], faced))
        if index in self._lanes and (index == 0 or any(isinstance(step, Aim) for step in stop.steps)):
            actions.append(("gimbalRotate", _tilt(-90, "aircraft")))
        groups: list[tuple[int, dict[str, Any], list[Action]]] = [(index, {_WHEN: "reachPoint"}, actions)]
        if index + 1 in self._lanes:
            down = {"gimbalPitchRotateAngle": -90, "payloadPositionIndex": 0}
            groups.append((index + 1, {_WHEN: "betweenAdjacentPoints"}, [("gimbalEvenlyRotate", down)]))
        if index in self._lanes and not self._consumer:  # DJI Fly ignores it
            last, every_m = self._lanes[index]
            groups.append((last, {_WHEN: "multipleDistance", "actionTriggerParam": every_m}, [self._shutter]))
        for last, trigger, actions in (group for group in groups if group[2]):
            element = child(placemark, "wpml:actionGroup")
            _add(
                element,
                actionGroupId=next(group_ids),
                actionGroupStartIndex=index,
                actionGroupEndIndex=last,
                actionGroupMode="sequence",
                actionTrigger=trigger,
            )
            for action_id, (name, params) in enumerate(actions, int(self._consumer)):  # DJI Fly counts from 1
                _add(
                    element,
                    action={
                        "actionId": action_id,
                        "actionActuatorFunc": name,
                        "actionActuatorFuncParam": params,
                    },
                )

    @cached_property
    def _lanes(self) -> dict[int, tuple[int, float]]:
        return lanes_in(self.timed.stops)

    @property
    def _shutter(self) -> Action:
        lens = {} if self._consumer else {"useGlobalPayloadLensIndex": 0, **self._lenses("payloadLensIndex")}
        return "takePhoto", {"payloadPositionIndex": 0, **lens}

    def _turn(self, index: int) -> dict[str, Any]:
        stop = self.timed.stops[index]
        if not stop.through:
            return {"waypointTurnMode": _STOP_ON_THE_POINT, "waypointTurnDampingDist": 0}
        # The turns at the two ends of a leg must not meet.
        legs = (
            GEOD.inv(stop.lon, stop.lat, end.lon, end.lat)[2]
            for end in self.timed.stops[index - 1 : index + 2 : 2]
        )
        turn_m = max(min(self.radius_m, 0.45 * min(legs)), _LEAST_TURN_M)
        return {"waypointTurnMode": _CUT_THE_CORNER, "waypointTurnDampingDist": round(turn_m, 2)}

    def _lenses(self, tag: str) -> dict[str, str]:
        # DJI spells it rightly in the one element, and not in the other.
        lenses = self.model.lenses
        return (
            {tag: lenses.replace("visable", "visible") if tag == "imageFormat" else lenses} if lenses else {}
        )

    def _actions(self, stop: Stop, before: Stop, faced: Aim | None) -> Iterator[Action]:
        heading = GEOD.inv(before.lon, before.lat, stop.lon, stop.lat)[0]
        for step in stop.steps:
            if not isinstance(step, Aim):
                yield "hover", {"hoverTime": step}
                continue
            if step is faced:
                yield "hover", {"hoverTime": _TURN_S}
            else:
                short_way = "clockwise" if (step.heading - heading) % 360 <= 180 else "counterClockwise"
                yield "rotateYaw", {"aircraftHeading": round(step.heading, 1), "aircraftPathMode": short_way}
            heading = step.heading
            yield "gimbalRotate", _tilt(step.pitch, "aircraft" if self._consumer else "north")
            yield self._shutter


def _heading(faced: Aim | None) -> dict[str, Any]:
    return {
        "waypointHeadingMode": "smoothTransition" if faced else "followWayline",
        "waypointHeadingAngle": round(faced.heading) if faced else 0,
        "waypointPoiPoint": "0.000000,0.000000,0.000000",
        "waypointHeadingAngleEnable": int(faced is not None),
        "waypointHeadingPathMode": "followBadArc",
        "waypointHeadingPoiIndex": 0,
    }


def _tilt(pitch: float, yaw_base: str) -> dict[str, Any]:
    return {
        "gimbalHeadingYawBase": yaw_base,
        "gimbalRotateMode": "absoluteAngle",
        "gimbalPitchRotateEnable": 1,
        "gimbalPitchRotateAngle": round(min(pitch, _HIGHEST_PITCH), 1),
        "gimbalRollRotateEnable": 0,
        "gimbalRollRotateAngle": 0,
        "gimbalYawRotateEnable": 0,
        "gimbalYawRotateAngle": 0,
        "gimbalRotateTimeEnable": 0,
        "gimbalRotateTime": 0,
        "payloadPositionIndex": 0,
    }


def _add(parent: Element, **values: Any) -> None:
    """Append wpml elements; a dictionary gives nested ones."""
    for name, value in values.items():
        if isinstance(value, dict):
            _add(child(parent, f"wpml:{name}"), **value)
        else:
            child(parent, f"wpml:{name}", value if isinstance(value, str) else number(value))
