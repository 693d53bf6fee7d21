"""A model restated in those parts of the LP and MPS formats on which all readers agree."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nearopt.base.typing import Floats, Ints
from nearopt.formats.models import dialects
from nearopt.modeling.program import Program
from nearopt.modeling.writers.names import LONGEST_NAME, distinct_keeping, unused_name

Texts = NDArray[np.object_]
"""An array of strings. Large files are put together from these, with no loop over the entries."""

_PIECES_PER_WRITE = 100_000


@dataclass(frozen=True)
class Portable:
    """A program with its names.

    It has a column and a row at least, no constant, no free row, and no bounds that cross.
    """

    program: Program
    names: Texts
    row_names: Texts

    @cached_property
    def objective_name(self) -> str:
        """The name of the objective, which no row has."""
        return unused_name("objective", self.row_names)


def portable(
    program: Program, names: Sequence[str], row_names: Sequence[str], *, keep_ranges: bool
) -> Portable:
    """The same model in portable form.

    A row with two different sides becomes two rows. With `keep_ranges` it stays one, provided
    that its lower side plus its width gives its upper side with no rounding.
    """
    columns, rows = list(names), list(row_names)

    # Readers disagree on the sign of a constant, or refuse one.
    if program.offset or not columns:
        program = _with_constant_as_column(program)
        columns.append(unused_name(dialects.CONSTANT, columns))

    # Readers refuse bounds that cross, where they should find the model infeasible.
    for column in np.flatnonzero(program.lower > program.upper):
        program = program.with_row(np.array([column]), np.ones(1), program.upper[column])
        rows.append(columns[column] + dialects.CROSSING_BOUND)
    program = replace(program, upper=np.where(program.lower > program.upper, np.inf, program.upper))

    # GLPK refuses a model with no rows.
    if not (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)).any():
        program = program.with_row(np.zeros(0, dtype=np.int64), np.zeros(0), 0.0)
        rows.append(dialects.PLACEHOLDER)

    program, all_rows = _with_simple_rows(program, np.array(rows, dtype=object), keep_ranges)
    return Portable(program, _shortened(columns), _shortened(all_rows))


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(value + 0.0).removesuffix(".0")


def number_texts(values: Floats, text_of: Callable[[float], str] = number_text) -> Texts:
    """A text for each value. Models repeat few numbers often, so each is worked out once."""
    distinct, positions = np.unique(values, return_inverse=True)
    texts = np.array([text_of(value) for value in distinct.tolist()], dtype=object)
    return texts[positions]


def interleaved(*fields: Texts | str) -> Iterator[str]:
    """The first item of each field, then the second of each, and so on, in long strings.

    A field that is one string is repeated.
    """
    count = max(len(field) for field in fields if not isinstance(field, str))
    for start in range(0, count, _PIECES_PER_WRITE):
        stop = min(start + _PIECES_PER_WRITE, count)
        table = np.empty((stop - start, len(fields)), dtype=object)
        for place, field in enumerate(fields):
            table[:, place] = field if isinstance(field, str) else field[start:stop]
        yield "".join(table.ravel().tolist())


def _shortened(names: list[str]) -> Texts:
    """A number or an ending may have made a name too long."""
    for position, name in enumerate(names):
        if len(name) > LONGEST_NAME:
            mark = f".{position}"
            names[position] = name[: LONGEST_NAME - len(mark)] + mark
    return np.array(names, dtype=object)


def _with_constant_as_column(program: Program) -> Program:
    return replace(
        program,
        cost=np.append(program.cost, program.offset),
        offset=0.0,
        lower=np.append(program.lower, 1.0),
        upper=np.append(program.upper, 1.0),
        integer=np.append(program.integer, False),
        whole=np.append(program.whole, False),
    )


def _with_simple_rows(
    program: Program, names: Texts, keep_ranges: bool
) -> tuple[Program, list[str]]:
    """Leave out the free rows, and write each side of a ranged row as a row of its own."""
    lower, upper = program.row_lower, program.row_upper
    is_free = np.isinf(lower) & np.isinf(upper)
    is_split = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    if keep_ranges:
        low, high = lower[is_split], upper[is_split]
        is_split[is_split] = (low > high) | (low + (high - low) != high)
    if not is_free.any() and not is_split.any():
        return program, distinct_keeping(names.tolist(), [])

    copies = 1 + is_split.astype(int) - is_free.astype(int)
    sources = np.repeat(np.arange(len(lower)), copies)
    program, names = _with_rows(program, sources), names[sources]
    second_halves = np.cumsum(copies)[is_split] - 1
    first_halves = second_halves - 1
    program.row_upper[first_halves] = np.inf
    program.row_lower[second_halves] = -np.inf
    names[first_halves] += dialects.LOWER_HALF
    names[second_halves] += dialects.UPPER_HALF
    return program, distinct_keeping(names.tolist(), np.flatnonzero(~is_split[sources]).tolist())


def _with_rows(program: Program, rows: Ints) -> Program:
    """The program with these of its rows, which may repeat."""
    sizes = np.diff(program.starts)[rows]
    starts = np.append(0, np.cumsum(sizes))
    entries = np.arange(starts[-1]) + np.repeat(program.starts[rows] - starts[:-1], sizes)
    return replace(
        program,
        starts=starts,
        columns=program.columns[entries],
        coefficients=program.coefficients[entries],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
    )
