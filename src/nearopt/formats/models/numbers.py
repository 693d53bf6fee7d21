"""Numbers as model files write them."""

import math
from contextlib import suppress

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.formats.models.remarks import Fault

_FORTRAN_EXPONENT = str.maketrans("dD", "ee")


def number(word: str, place: int) -> float:
    """The number in a word, which may be infinite. `place` is where a `Fault` points."""
    try:
        value = float(word)
    except ValueError:
        value = math.nan
        with suppress(ValueError):
            value = float(word.translate(_FORTRAN_EXPONENT))
    if math.isnan(value) or "_" in word:
        raise Fault(f"expected a number, not {word!r:.40}", place)
    return value


def finite_number(word: str, place: int) -> float:
    """As `number`, for a coefficient or a value."""
    value = number(word, place)
    if math.isinf(value):
        raise Fault(f"expected a finite number, not {word!r:.40}", place)
    return value


def numbers(words: list[str], places: Ints) -> Floats:
    """As `number`, for many words."""
    with suppress(ValueError):
        values = np.fromiter(map(float, words), float, len(words))
        if not np.isnan(values).any() and "_" not in "".join(words):
            return values
    return np.array(list(map(number, words, places.tolist())))


def finite_numbers(words: list[str], places: Ints) -> Floats:
    """As `finite_number`, for many words."""
    values = numbers(words, places)
    if np.isinf(values).any():
        at = np.isinf(values).argmax()
        finite_number(words[at], int(places[at]))
    return values


def as_limits(values: Floats, infinity: float) -> Floats:
    """Bounds or sides. One whose size reaches the file's `infinity` is no limit at all."""
    return np.where(np.abs(values) < infinity, values, np.copysign(np.inf, values))
