"""The pipeline of a review: read the logs, and hold the plan against them."""

from collections.abc import Iterable
from os import PathLike

from cetsptw_core.check.review import review_logs
from cetsptw_core.model import Plan
from cetsptw_core.model.review import Review
from cetsptw_core.open_files import sharing_open_files
from cetsptw_core.read.logs import read_logs


@sharing_open_files()
def review(plan: Plan, logs: str | PathLike[str] | Iterable[str | PathLike[str]]) -> Review:
    """Compare a plan with what was flown: .tlog, .BIN or .ulg logs, GPX or CSV tracks, or folders of photos.

    Several add up. Raises InputError for one that cannot be read, or is from another place.
    """
    paths = [logs] if isinstance(logs, str | PathLike) else logs
    return review_logs(plan, read_logs(paths, plan.mission.start.tzinfo))
