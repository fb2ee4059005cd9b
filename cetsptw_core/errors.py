"""The errors that callers may catch."""

from collections.abc import Sequence


class CetsptwError(Exception):
    """Base of this package's errors. The message is written for the user."""


class InputError(CetsptwError, ValueError):
    """The input cannot be used. The message names the place and the remedy; nothing was written."""


class OutputExistsError(InputError):
    """A file is in the way, and overwriting was not asked for."""


class CheckError(CetsptwError):
    """A plan or mission file failed its independent check, so it was not written."""


def some(names: Sequence[str]) -> str:
    """Names as a message gives them."""
    return repr(names[0]) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")
