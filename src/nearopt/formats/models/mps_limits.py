"""The sections RHS, RANGES and BOUNDS of an MPS file, read in bulk."""

import numpy as np

from nearopt.base.typing import Bools, Ints
from nearopt.formats.models.bounds import Bounds, Statements
from nearopt.formats.models.mps_columns import Columns
from nearopt.formats.models.mps_sections import UNKNOWN, Fields, Words, looked_up
from nearopt.formats.models.numbers import numbers
from nearopt.formats.models.remarks import Fault, Remarks, refusal

_KINDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_KINDS = (*_KINDS_WITH_VALUE, "FR", "MI", "PL", "BV")
_REFUSED_KINDS = {"SC": "semi-continuous variables", "SI": "semi-integer variables"}


class Sets:
    """A file may hold several named sets of sides or bounds, as alternatives. The first counts."""

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._first: dict[str, str] = {}

    def is_first(self, heading: str, fields: Fields, has_name: Bools, position: int) -> Bools:
        """Which lines of a section count. Those that name their set do so at this position."""
        counts = np.ones(len(has_name), dtype=bool)
        names = fields.words[fields.firsts[has_name] + position]
        if len(names):
            is_other = names != self._first.setdefault(heading, names[0])
            template = f"only the first set in {heading} counts, so this line of {{}} does not"
            self._remarks.add_each(template, is_other, names, fields.lines[has_name])
            counts[has_name] = ~is_other
        return counts


def read_row_values(
    heading: str, fields: Fields, rows: dict[str, int], sets: Sets, into: Statements
) -> None:
    """Read lines of RHS or RANGES.

    Args:
        heading: The section's.
        fields: The lines.
        rows: Each row's number, by name.
        sets: The sets met so far.
        into: Takes the values.
    """
    words, firsts, counts, lines = fields
    cause = "expected a set's name, and one or two rows, each with a number"
    fields.require((counts >= 2) & (counts <= 5), cause)

    has_set = counts % 2 == 1
    line_of_pair = np.repeat(np.arange(len(firsts)), counts // 2)
    is_second = np.append(False, np.diff(line_of_pair) == 0)
    pairs = (firsts + has_set)[line_of_pair] + 2 * is_second
    lines = lines[line_of_pair]
    row_numbers = looked_up(words[pairs], rows)
    if row_numbers.min() == UNKNOWN:
        at = row_numbers.argmin()
        name, next_word = words[pairs[at] : pairs[at] + 2]
        if next_word in rows:
            raise Fault(f"expected a number after the row {next_word!r}", int(lines[at]))
        raise Fault(f"the row {name!r} is not in ROWS", int(lines[at]))

    values = numbers(words[pairs + 1].tolist(), lines)
    kept = sets.is_first(heading, fields, has_set, position=0)[line_of_pair]
    into.extend(row_numbers[kept], values[kept], lines[kept])


def read_bounds(
    fields: Fields, columns: Columns, sets: Sets, into: Bounds, *, may_add_columns: bool
) -> None:
    """Read lines of BOUNDS. Each has a kind, perhaps a set, a column, and perhaps a value.

    Args:
        fields: The lines.
        columns: The file's columns. Some kinds of bound make one an integer.
        sets: The sets met so far.
        into: Takes the bounds.
        may_add_columns: Whether a name that is not in COLUMNS is a new column, and no fault.
    """
    words, firsts, counts, lines = fields
    kinds = _kinds_of(fields)
    lasts = firsts + counts - 1

    # Some writers give a value that means nothing to a kind that needs none.
    has_value = np.isin(kinds, _KINDS_WITH_VALUE) | (counts > 3)
    unclear = np.flatnonzero(~has_value & (counts == 3))
    unclear = unclear[looked_up(words[lasts[unclear]], columns.numbers) == UNKNOWN]
    has_value[unclear] = looked_up(words[lasts[unclear] - 1], columns.numbers) != UNKNOWN
    has_set = counts - has_value == 3
    cause = "expected a set's name, a column and its bound after the kind of bound"
    fields.require(has_set | (counts - has_value == 2), cause)

    values = np.zeros(len(lines))
    values[has_value] = numbers(words[lasts[has_value]].tolist(), lines[has_value])
    members = _columns_named(words[lasts - has_value], lines, columns, may_add_columns)
    kinds[~sets.is_first("BOUNDS", fields, has_set, position=1)] = ""

    is_free = np.isin(kinds, ("FR", "MI", "PL"))
    for statements, setting_kinds, no_limit in (
        (into.lower, ("LO", "LI", "FX", "FR", "MI"), -np.inf),
        (into.upper, ("UP", "UI", "FX", "FR", "PL"), np.inf),
    ):
        chosen = np.isin(kinds, setting_kinds)
        limits = np.where(is_free, no_limit, values)
        statements.extend(members[chosen], limits[chosen], lines[chosen])
    is_binary = kinds == "BV"
    into.binary.extend(members[is_binary], np.ones(is_binary.sum()), lines[is_binary])
    for column in members[np.isin(kinds, ("BV", "LI", "UI"))].tolist():
        columns.integer[column] = True


def _kinds_of(fields: Fields) -> Words:
    kinds = list(map(str.upper, fields.words[fields.firsts]))
    if not set(kinds).issubset(_KINDS):
        at, kind = next((at, kind) for at, kind in enumerate(kinds) if kind not in _KINDS)
        if kind in _REFUSED_KINDS:
            raise Fault(refusal(_REFUSED_KINDS[kind]), int(fields.lines[at]))
        raise Fault(f"unknown kind of bound {kind!r:.40}", int(fields.lines[at]))
    return np.array(kinds)


def _columns_named(names: Words, lines: Ints, columns: Columns, may_add: bool) -> Ints:
    members = looked_up(names, columns.numbers)
    for at in np.flatnonzero(members == UNKNOWN).tolist():
        name, line = names[at], int(lines[at])
        if not may_add:
            raise Fault(f"the column {name!r} is not in COLUMNS", line)
        if name not in columns.numbers:
            columns.add(name, line, integer=False)
        members[at] = columns.numbers[name]
    return members
