"""The errors that nearopt raises. Infeasibility is a status, not one of these."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_NAMES_SHOWN = 12


class NearoptError(Exception):
    """The base of every error that nearopt raises on purpose."""


class InputError(NearoptError, ValueError):
    """Data, a file or an option is wrong. The message names the place and the cause."""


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
    """The error for a name that is not among the known ones, with the nearest suggested."""
    names = [str(choice) for choice in known]
    near = get_close_matches(str(name), names[:2000], n=1) if isinstance(name, str) else []
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    choices = f"choose from {listed(names)}" if names else "there are none"
    return InputError(f"{place + ': ' if place else ''}unknown {what} {name!r}{hint}; {choices}")
