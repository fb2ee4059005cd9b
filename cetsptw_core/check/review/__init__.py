"""Compares a plan with what its logs say was flown."""

from collections.abc import Sequence
from dataclasses import replace

from cetsptw_core.check.review.evidence import Evidence
from cetsptw_core.check.review.photos import Photos
from cetsptw_core.check.review.points import point_outcomes
from cetsptw_core.check.review.sorties import compare
from cetsptw_core.check.review.surveys import survey_outcome
from cetsptw_core.model import Plan
from cetsptw_core.model.log import Log
from cetsptw_core.model.review import Review


def review_logs(plan: Plan, logs: Sequence[Log]) -> Review:
    mission, evidence = plan.mission, Evidence(plan, logs)
    photos = Photos(evidence)
    outcomes, left = point_outcomes(evidence, photos), {}
    for index, target in enumerate(mission.targets):
        if not target.is_point:
            outcomes[index], geometry = survey_outcome(evidence, photos, target)
            target = replace(target, geometry=geometry)
        if target.set_aside and not outcomes[index].served:
            reason = "" if target.set_aside == "flown" else "it is set aside as skipped"
            outcomes[index] = replace(outcomes[index], served=not reason, reason=reason)
        if not outcomes[index].served:
            left[index] = replace(target, set_aside=None)
    return Review(
        targets=tuple(outcomes[index] for index in range(len(mission.targets))),
        flights=compare(evidence),
        left=mission.with_only(left) if left else None,
        warnings=tuple(dict.fromkeys(evidence.warnings)),
    )
