"""Free MPS, in the dialect that CBC, GLPK, HiGHS and SCIP all read."""

from collections.abc import Iterator

import numpy as np

from nearopt.base.typing import Bools, Floats
from nearopt.formats.models.dialects import NEGATED_MAXIMUM
from nearopt.modeling.program import Program
from nearopt.modeling.writers.names import unused_name
from nearopt.modeling.writers.portable import Portable, interleaved, number_texts

_EXPLANATION = "* The model's maximum is the negative of the minimum that a solver reports.\n"
_START_INTEGERS = " MARKER 'MARKER' 'INTORG'\n"
_END_INTEGERS = " MARKER 'MARKER' 'INTEND'\n"


def mps_text(model: Portable) -> Iterator[str]:
    """The file, piece by piece."""
    program = model.program.minimizing()
    lower, upper = program.row_lower, program.row_upper

    # CBC ignores an OBJSENSE section, and GLPK refuses it.
    if model.program.sense == "max":
        yield f"{NEGATED_MAXIMUM}\n{_EXPLANATION}"
    # Without the word FREE, CBC looks for short names at fixed places in the line.
    yield "NAME nearopt FREE\n"

    kinds = np.full(len(lower), " G ", dtype=object)
    kinds[np.isinf(lower)] = " L "
    kinds[lower == upper] = " E "
    yield f"ROWS\n N {model.objective_name}\n"
    yield from interleaved(kinds, model.row_names, "\n")

    yield "COLUMNS\n"
    yield from _columns(model, program)

    sides = np.where(np.isinf(lower), upper, lower)
    yield "RHS\n"
    yield from _row_values(model, "RHS", sides, sides != 0)

    is_ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    if is_ranged.any():
        yield "RANGES\n"
        yield from _row_values(model, "RANGE", upper - lower, is_ranged)

    yield "BOUNDS\n"
    yield from _bounds(model)
    yield "ENDATA\n"


def _columns(model: Portable, program: Program) -> Iterator[str]:
    """The entries column by column, with markers around each run of integer columns."""
    # A column exists only through its entries, so an unused one gets a cost of zero.
    is_unused = np.bincount(program.columns, minlength=len(program.cost)) == 0
    priced = np.flatnonzero((program.cost != 0) | is_unused)
    objective_row = len(model.row_names)
    columns = np.concatenate([priced, program.columns])
    rows = np.concatenate([np.full(len(priced), objective_row), program.rows])
    values = np.concatenate([program.cost[priced], program.coefficients])
    order = np.argsort(columns, kind="stable")
    columns, rows, values = columns[order], rows[order], values[order]

    is_integer = program.integer[columns]
    follows_integer = np.append(False, is_integer[:-1])
    before = np.full(len(columns), " ", dtype=object)
    before[is_integer & ~follows_integer] = _START_INTEGERS + " "
    before[follows_integer & ~is_integer] = _END_INTEGERS + " "

    row_names = np.append(model.row_names, np.array([model.objective_name], dtype=object))
    yield from interleaved(
        before, model.names[columns], " ", row_names[rows], " ", number_texts(values), "\n"
    )
    if is_integer[-1]:
        yield _END_INTEGERS


def _row_values(model: Portable, label: str, values: Floats, chosen: Bools) -> Iterator[str]:
    # HiGHS takes a set that has the name of a row for that row.
    start = f" {unused_name(label, model.row_names)} "
    return interleaved(start, model.row_names[chosen], " ", number_texts(values[chosen]), "\n")


def _bounds(model: Portable) -> Iterator[str]:
    lower, upper, integer = model.program.lower, model.program.upper, model.program.integer
    is_fixed = lower == upper
    is_free = np.isinf(lower) & np.isinf(upper)
    label = unused_name("BOUND", model.names)

    def lines(kind: str, chosen: Bools, values: Floats | None = None) -> Iterator[str]:
        start, names = f" {kind} {label} ", model.names[chosen]
        if values is None:
            return interleaved(start, names, "\n")
        return interleaved(start, names, " ", number_texts(values[chosen]), "\n")

    yield from lines("FX", is_fixed, lower)
    yield from lines("FR", is_free)
    # Lower bounds come first, since readers guess one when they meet a negative upper bound.
    yield from lines("MI", np.isinf(lower) & ~is_free)
    yield from lines("LO", np.isfinite(lower) & (lower != 0) & ~is_fixed, lower)
    yield from lines("UP", np.isfinite(upper) & ~is_fixed, upper)
    # Several readers take an integer with no upper bound for a binary.
    yield from lines("PL", integer & np.isinf(upper) & ~is_free)
