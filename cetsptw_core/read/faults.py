"""Gathers what is wrong with a file, so that one message lists all of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cetsptw_core.errors import InputError

_LISTED = 200  # beyond this, a whole column is wrong and the list says nothing new


class BadValue(ValueError):
    """One value cannot be used. The message gives cause and remedy; whoever catches it adds the place."""


class Faults:
    """The faults found so far in one source."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._places: dict[str, list[str]] = {}

    def add(self, place: str, fault: str) -> None:
        self._places.setdefault(fault, []).append(place)

    def at(self, *place: str) -> "_Recorder":
        """Record a bad value met in the block, and go on after it."""
        return _Recorder(self, place)

    def raise_any(self) -> None:
        count = sum(map(len, self._places.values()))
        lines = [f"{_some(places)}: {fault}." for fault, places in self._places.items()]
        if count == 1:
            raise InputError(f"{self.source}, {lines[0]}")
        if len(lines) > _LISTED:
            lines[_LISTED:] = [f"and {len(lines) - _LISTED:,} more."]
        if count:
            raise InputError("\n  ".join([f"{self.source} has {count:,} faults:", *lines]))


@dataclass(slots=True)
class _Recorder:
    """A class, since a generator would take longer to enter than most cells take to read."""

    faults: Faults
    place: tuple[str, ...]

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if is_bad := isinstance(error, BadValue):
            self.faults.add(", ".join(self.place), str(error))
        return is_bad


@contextmanager
def refused_as(place: str) -> Iterator[None]:
    """Turn a bad value met in the block into an input error at once."""
    try:
        yield
    except BadValue as fault:
        raise InputError(f"{place}: {fault}.") from None


def _some(places: list[str]) -> str:
    more = f"; and {len(places) - 50:,} more" if len(places) > 50 else ""
    return "; ".join(places[:50]) + more
