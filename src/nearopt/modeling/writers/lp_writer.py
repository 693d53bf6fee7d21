"""The LP format, in the dialect that CBC, GLPK, HiGHS and SCIP all read."""

from collections.abc import Iterator

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.modeling.writers.portable import (
    Portable,
    Texts,
    interleaved,
    number_text,
    number_texts,
)

_HEADINGS = {"min": "Minimize", "max": "Maximize"}
_ROOM_FOR_TERMS = 125
"""With a row's name and its right side, a line stays within the 255 that strict readers take."""
_ROOM_FOR_COEFFICIENT = 27


def lp_text(model: Portable) -> Iterator[str]:
    """The file, piece by piece. The model must have no ranged row."""
    yield f"\\ Written by nearopt\n{_HEADINGS[model.program.sense]}\n"
    yield from _objective(model)
    yield "Subject To\n"
    yield from _rows(model)
    yield "Bounds\n"
    yield from _bounds(model)
    if model.program.integer.any():
        # Binaries are listed here too: under "Binaries", readers differ on which bounds count.
        yield "Generals\n"
        yield from interleaved(" ", model.names[model.program.integer], "\n")
    yield "End\n"


def _objective(model: Portable) -> Iterator[str]:
    """Every column is named, so that readers keep the unused ones, and keep their order."""
    count = len(model.names)
    head = np.array([f" {model.objective_name}:"], dtype=object)
    tail = np.array(["\n"], dtype=object)
    return _sums(model, head, np.array([0, count]), np.arange(count), model.program.cost, tail)


def _rows(model: Portable) -> Iterator[str]:
    program = model.program
    lower, upper = program.row_lower, program.row_upper
    relations = np.full(len(lower), " >= ", dtype=object)
    relations[np.isinf(lower)] = " <= "
    relations[lower == upper] = " = "
    tails = relations + number_texts(np.where(np.isinf(lower), upper, lower)) + "\n"

    # The format has no empty sum, so such a row gets the first column, times zero.
    sizes = np.diff(program.starts)
    gaps = program.starts[:-1][sizes == 0]
    columns = np.insert(program.columns, gaps, 0)
    coefficients = np.insert(program.coefficients, gaps, 0.0)
    starts = np.append(0, np.cumsum(np.maximum(sizes, 1)))
    return _sums(model, " " + model.row_names + ":", starts, columns, coefficients, tails)


def _sums(
    model: Portable, heads: Texts, starts: Ints, columns: Ints, coefficients: Floats, tails: Texts
) -> Iterator[str]:
    """Sums in compressed rows, each between its head and its tail, broken into short lines."""
    widest_term = max(map(len, model.names)) + _ROOM_FOR_COEFFICIENT
    terms_per_line = max(1, _ROOM_FOR_TERMS // widest_term)
    places = np.arange(len(columns)) - np.repeat(starts[:-1], np.diff(starts))

    before = np.full(len(columns), "", dtype=object)
    before[places % terms_per_line == 0] = "\n  "
    before[starts[:-1]] = heads
    after = np.full(len(columns), "", dtype=object)
    after[starts[1:] - 1] = tails
    return interleaved(before, number_texts(coefficients, _factor), model.names[columns], after)


def _factor(coefficient: float) -> str:
    sign = "-" if coefficient < 0 else "+"
    return f" {sign} {number_text(abs(coefficient))} "


def _bounds(model: Portable) -> Iterator[str]:
    lower, upper, names = model.program.lower, model.program.upper, model.names
    is_fixed = lower == upper
    has_upper = np.isfinite(upper) & ~is_fixed
    is_free = np.isinf(lower) & np.isinf(upper)
    has_only_lower = np.isinf(upper) & ~is_free & (lower != 0)

    yield from interleaved(" ", names[is_fixed], " = ", number_texts(lower[is_fixed]), "\n")
    yield from interleaved(
        " ",
        number_texts(lower[has_upper]),
        " <= ",
        names[has_upper],
        " <= ",
        number_texts(upper[has_upper]),
        "\n",
    )
    yield from interleaved(
        " ", names[has_only_lower], " >= ", number_texts(lower[has_only_lower]), "\n"
    )
    yield from interleaved(" ", names[is_free], " free\n")
