"""The errors that nearopt raises. Infeasibility is a status, not one of these."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_NAMES_SHOWN = 12
_MOST_NAMES_COMPARED = 2000
"""Looking for a near name among more than these would hold up the error."""


class NearoptError(Exception):
    """The base of every error that nearopt raises on purpose."""


class InputError(NearoptError, ValueError):
    """Data, a file or an option is wrong. The message names the place and the cause."""


class MissingK(InputError):
    """Neither a file nor its reader's caller says how many sites to open."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as it was meant."""


class InvalidSolution(NearoptError):
    """A solution breaks a rule of its problem."""


class SolverError(NearoptError):
    """A solver cannot take a model, failed, or gave an answer that did not survive the recheck."""


def listed(items: Iterable[object]) -> str:
    """The items with commas between them, cut short where there are many."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:_MOST_NAMES_SHOWN])
    hidden = len(names) - _MOST_NAMES_SHOWN
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def unknown(what: str, name: object, known: Iterable[object], place: str = "") -> InputError:
    """Make the error for a name that is not among the known ones.

    Args:
        what: The kind of thing that was named, such as "algorithm".
        name: What the user gave.
        known: The names that would have been right.
        place: Where the name was given, such as a file or an argument.

    Returns:
        An error that suggests the nearest known name, and lists the choices.
    """
    names = [str(choice) for choice in known]
    message = f"unknown {what} {name!r}"
    if place:
        message = f"{place}: {message}"

    if isinstance(name, str):
        nearest = get_close_matches(name, names[:_MOST_NAMES_COMPARED], n=1)
        if nearest:
            message += f" (did you mean {nearest[0]!r}?)"

    choices = f"choose from {listed(names)}" if names else "there are none"
    return InputError(f"{message}; {choices}")
