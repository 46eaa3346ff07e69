"""The errors and warnings that a user can cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class EpibookError(Exception):
    """An error that the user can correct. Its message names the cause and the remedy."""


class SolverError(EpibookError):
    """A run diverged, or the equation of an implicit step could not be solved.

    The attribute `time` says when that happened.
    """

    def __init__(self, message: str, time: float) -> None:
        super().__init__(message, time)  # unpickling needs both arguments
        self.time = time

    def __str__(self) -> str:
        return str(self.args[0])


class EpibookWarning(UserWarning):
    """A result was returned, but there is a reason to distrust it."""


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a misspelt one, or else lists them."""
    names = list(known)
    folded = [known_name.casefold() for known_name in names]
    close = get_close_matches(str(name).casefold(), set(folded), n=3)
    nearest = [n for match in close for n in names if n.casefold() == match]
    if nearest:
        return f"Did you mean {' or '.join(map(repr, nearest))}?"
    if not names:
        return "There are none to choose from."
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"Choose from {', '.join(map(repr, names[:20]))}{more}."
