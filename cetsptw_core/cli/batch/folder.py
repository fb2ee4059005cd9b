"""A batch's output folder, and its record of which plans are done."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cetsptw_core.cli.batch.jobs import Job, fingerprint
from cetsptw_core.cli.batch.results import Row, planned_row
from cetsptw_core.errors import InputError
from cetsptw_core.write.atomic import require_writable, write_all


class Folder:
    """A file that has a record is the batch's own, and is replaced when its mission changes."""

    def __init__(self, path: Path, *, overwrite: bool, inputs: Sequence[Path]) -> None:
        self._path, self._overwrite, self._inputs = path, overwrite, inputs
        self._records = path / ".cetsptw"
        self._summary = path / "summary.csv"
        require_writable([self._summary], overwrite=overwrite or self._records.is_dir(), inputs=inputs)

    def finished(self, job: Job) -> Row | None:
        """The row of a job that is done and unchanged. One whose terrain could not be had is not done."""
        try:
            record = json.loads(self._record(job).read_bytes())
            is_done = (
                record["fingerprint"] == fingerprint(job.mission) and record["figures"]["ground"] != "unknown"
            )
            if is_done and _is_whole(self._plan(job), record["sha256"]):
                return planned_row(job.name, self._plan(job).name, record["figures"], skipped=True)
        except (OSError, ValueError, LookupError, TypeError):
            pass  # no record, or a damaged one: either way the job is to be done
        return None

    def require_room(self, job: Job) -> None:
        own = self._record(job).is_file()
        require_writable([self._plan(job)], overwrite=self._overwrite or own, inputs=self._inputs)

    def keep(self, job: Job, content: bytes, figures: dict[str, Any]) -> Row:
        """The name is claimed first and marked done last, so a kill at any point leaves a rerun right."""
        self.require_room(job)
        record = {"fingerprint": fingerprint(job.mission), "sha256": _sha256(content), "figures": figures}
        write_all({self._record(job): b"{}"}, overwrite=True)
        write_all({self._plan(job): content, self._record(job): json.dumps(record).encode()}, overwrite=True)
        return planned_row(job.name, self._plan(job).name, figures, skipped=False)

    def write_summary(self, content: bytes) -> Path:
        self._records.mkdir(parents=True, exist_ok=True)  # marks the summary as the batch's own
        write_all({self._summary: content}, overwrite=True)
        return self._summary

    def _plan(self, job: Job) -> Path:
        return self._path / f"{job.stem}.gpkg"

    def _record(self, job: Job) -> Path:
        return self._records / f"{job.stem}.json"


def _is_whole(path: Path, sha256: str) -> bool:
    if _sha256(path.read_bytes()) == sha256:
        return True
    # QGIS changes a GeoPackage's bytes merely by opening it.
    from cetsptw_core.read import read_plan

    try:
        read_plan(path)
    except InputError:
        return False
    return True


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
