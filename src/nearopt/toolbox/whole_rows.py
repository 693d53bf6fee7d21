"""Recognizing rows whose coefficients are whole numbers, or decimals that scale to them."""

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints

BITS = 50
"""A row's terms add up to about 2 to this power at most, so floats hold all its sums exactly."""

MOST_FORGIVEN = 0.75
"""More than the half unit that a row of whole numbers is ever forgiven, and less than a unit."""

_MOST_DIGITS = 7
"""Rows are recognized as decimals if their smallest coefficient has at most so many digits."""

_NEARLY_WHOLE = 1e-14
"""How far, relatively, a scaled decimal may lie from the whole number that it stands for."""


def factors_to_whole(rows: Ints, coefficients: Floats, sizes: Floats, tolerances: Floats) -> Floats:
    """For each row, a factor that makes its coefficients whole, or 0 if none is found.

    Args:
        rows: Each entry's row.
        coefficients: Each entry's coefficient.
        sizes: For each row, the most that the sizes of its terms add up to.
        tolerances: For each row, the share of its size by which it may be off.
    """

    def has_none(is_marked: Bools) -> Bools:
        return np.asarray(np.bincount(rows, is_marked, len(sizes)) == 0)

    is_whole = has_none(coefficients != np.rint(coefficients))
    factors: Floats = (is_whole & (sizes <= 2.0**BITS)).astype(float)
    if factors.all():
        return factors

    smallest = np.full(len(sizes), np.finfo(float).max)
    np.minimum.at(smallest, rows, np.abs(coefficients))
    leading_digit = 10.0 ** np.floor(np.log10(smallest))
    for factor in [1 / smallest, *(10.0**digit / leading_digit for digit in range(_MOST_DIGITS))]:
        scaled = coefficients * factor[rows]
        is_near = np.abs(scaled - np.rint(scaled)) <= _NEARLY_WHOLE * np.abs(scaled)
        fits = has_none(~is_near) & (tolerances * sizes * factor < MOST_FORGIVEN)
        factors = np.where((factors == 0) & fits, factor, factors)
    return factors
