"""The way back from each new plan and each log that was loaded."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProject

from ..engine.client import Message
from .choices import Choices
from .results import Result

_MOST_STEPS = 30


@dataclass
class _Step:
    choices: Choices
    path: Path
    summary: Message
    name: str
    outdated: bool
    track: str  # the id of a layer that the step added


class History:
    def __init__(self, project: QgsProject) -> None:
        self._project = project
        self._steps: list[_Step] = []
        # Plans that no saved project refers to, whose files can go once there is no way back to them.
        self.unsaved: set[Path] = set()

    def __bool__(self) -> bool:
        return bool(self._steps)

    def remember(self, result: Result, choices: Choices, *, outdated: bool, track: str = "") -> None:
        self._steps.append(_Step(choices, result.path, result.summary, result.group.name(), outdated, track))
        if len(self._steps) > _MOST_STEPS:
            self._forget(self._steps.pop(0))

    def undo(self, shown: Result | None) -> tuple[Result, Choices, bool]:
        """The earlier result, back in the project, with its choices and whether it was out of date."""
        step, project = self._steps.pop(), self._project
        if project.mapLayer(step.track) is not None:
            project.removeMapLayer(step.track)
        if shown is not None and shown.path != step.path and not shown.kept:
            shown.remove(project)
        result = next((each for each in Result.all(project) if each.path == step.path), None)
        result = result or Result.add(project, step.path, step.summary, step.name)
        result.group.setItemVisibilityChecked(True)
        return result, step.choices, step.outdated

    def follow(self, moves: dict[Path, Path]) -> None:
        for step in self._steps:
            step.path = moves.get(step.path, step.path)

    def clear(self) -> None:
        while self._steps:
            self._forget(self._steps.pop())

    def _forget(self, step: _Step) -> None:
        in_use = {*(each.path for each in self._steps), *(each.path for each in Result.all(self._project))}
        if step.path in self.unsaved - in_use:
            with suppress(OSError):
                step.path.unlink()
