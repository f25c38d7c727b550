"""The errors that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or usage. The message says what is wrong, where, and what to do."""


class RunError(RuntimeError):
    """A run could not go on: an objective raised, workers kept dying or the disk is full."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest spelling."""
    choices = list(known)
    if not choices:
        return InputError(f"unknown {what} {name!r}: there are none, so leave it out")
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean {nearest[0]}?)" if nearest else ""
    return InputError(f"unknown {what} {name!r}{hint}; choose from {', '.join(choices)}")
