"""The errors that callers may catch."""

from collections.abc import Sequence


class CetsptwError(Exception):
    """Base of this package's errors. The message is written for the user."""


class InputError(CetsptwError, ValueError):
    """The input cannot be used. The message names the place and the remedy; nothing was written."""


class OutputExistsError(InputError):
    """A file is in the way, and overwriting was not asked for."""


class TerrainGapError(InputError):
    """The terrain has no height at a place that the flight needs, which is `lonlat`."""

    def __init__(self, message: str, lonlat: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.lonlat = lonlat


class CheckError(CetsptwError):
    """A plan or mission file failed its independent check, so it was not written."""


def numbered_sorties(numbers: Sequence[int]) -> str:
    """As a sentence begins: "Sortie 2", "Sorties 2 and 5", or "Sorties 1, 2, 3, 4, 5, 6 and 9 more"."""
    if len(numbers) == 1:
        return f"Sortie {numbers[0]}"
    *first, last = [*map(str, numbers[:6]), *[f"{len(numbers) - 6} more"] * (len(numbers) > 6)]
    return f"Sorties {', '.join(first)} and {last}"


def some(names: Sequence[str]) -> str:
    """Names as a message gives them."""
    return repr(names[0]) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")
