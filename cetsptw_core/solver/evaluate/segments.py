"""Time-warp segments (Vidal, Crainic, Gendreau and Prins, 2013), which merge in constant time."""

from typing import NamedTuple

from cetsptw_core.jit import Record, kernel, layout


class Segment(NamedTuple):
    """What a run of visits takes, in seconds.

    A late visit counts as made at its due time, by a "time warp" back to it. One delay is then charged once,
    and not again at every visit after it.
    """

    duration: float  # the least possible
    earliest: float  # the earliest start that achieves it
    latest: float  # the latest such start
    time_warp: float


SEGMENT = layout(floats=" ".join(Segment._fields))


@kernel
def read_segment(record: Record) -> Segment:
    return Segment(record.duration, record.earliest, record.latest, record.time_warp)


@kernel
def write_segment(record: Record, segment: Segment) -> None:
    record.duration, record.earliest, record.latest, record.time_warp = segment


@kernel
def merge(first: Segment, travel: float, second: Segment) -> Segment:
    reach = first.duration - first.time_warp + travel
    wait = max(second.earliest - reach - first.latest, 0.0)
    late = max(first.earliest + reach - second.latest, 0.0)
    return Segment(
        first.duration + travel + wait + second.duration,
        max(second.earliest - reach, first.earliest) - wait,
        min(second.latest - reach, first.latest) + late,
        first.time_warp + late + second.time_warp,
    )


@kernel
def earliest_end(segment: Segment) -> float:
    return segment.earliest + segment.duration - segment.time_warp
