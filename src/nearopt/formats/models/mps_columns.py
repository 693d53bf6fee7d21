"""The COLUMNS section of an MPS file, which holds nearly all of its text, read in bulk."""

from collections.abc import Mapping

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints
from nearopt.formats.models.arrays import repeated_entries
from nearopt.formats.models.mps_sections import UNKNOWN, Fields, looked_up
from nearopt.formats.models.numbers import finite_numbers
from nearopt.formats.models.remarks import Fault, Remarks, refusal

_ONE_PAIR, _TWO_PAIRS = 3, 5
"""The numbers of fields that a line may have."""
_SCATTERED = "the lines of the column {} do not stand together, and are taken for one variable"


class Columns:
    """The columns that have been read, and their entries.

    Attributes:
        numbers: Each column's number, by name.
        integer: Whether each stands between integer markers.
        lines: The line on which each first appears.
    """

    def __init__(self, remarks: Remarks) -> None:
        self.numbers: dict[str, int] = {}
        self.integer: list[bool] = []
        self.lines: list[int] = []
        self._remarks = remarks
        self._is_between_markers = False
        self._latest = UNKNOWN
        nothing = np.zeros(0, dtype=np.int64)
        self._parts: list[tuple[Ints, Ints, Floats, Ints]] = [
            (nothing, nothing, np.zeros(0), nothing)
        ]

    def add(self, name: str, line: int, *, integer: bool) -> int:
        """Add a column, and return its number."""
        self.numbers[name] = column = len(self.numbers)
        self.integer.append(integer)
        self.lines.append(line)
        return column

    def read(self, fields: Fields, row_numbers: Mapping[str, int]) -> None:
        """Read the next lines of the section."""
        words, firsts, counts, lines = fields
        first_rows = looked_up(words[firsts + (counts > 1)], row_numbers)
        is_marker, is_integer = self._read_markers(fields, first_rows == UNKNOWN)
        is_shapely = is_marker | (counts == _ONE_PAIR) | (counts == _TWO_PAIRS)
        cause = "expected a column's name, and then one or two rows, each with a number"
        fields.require(is_shapely, cause)
        firsts, counts, lines = firsts[~is_marker], counts[~is_marker], lines[~is_marker]
        if len(firsts) == 0:
            return

        names, is_integer = words[firsts], is_integer[~is_marker]
        is_start = np.append(True, (names[1:] != names[:-1]) | (is_integer[1:] != is_integer[:-1]))
        runs = (part[is_start].tolist() for part in (names, is_integer, lines))
        columns = np.array(list(map(self._number_of, *runs)))[np.cumsum(is_start) - 1]

        line_of_pair = np.repeat(np.arange(len(firsts)), counts // 2)
        is_second = np.append(False, np.diff(line_of_pair) == 0)
        pairs = firsts[line_of_pair] + 1 + 2 * is_second
        lines = lines[line_of_pair]
        rows = first_rows[~is_marker][line_of_pair]
        rows[is_second] = looked_up(words[pairs[is_second]], row_numbers)
        if rows.min() == UNKNOWN:
            at = rows.argmin()
            raise Fault(f"the row {words[pairs[at]]!r} is not in ROWS", int(lines[at]))
        values = finite_numbers(words[pairs + 1].tolist(), lines)
        self._parts.append((rows, columns[line_of_pair], values, lines))

    def entries(self, row_names: list[str]) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the value of every entry.

        Raises:
            Fault: If two are at the same place. Readers add them up, or keep either one.
        """
        rows, columns, values, lines = map(np.concatenate, zip(*self._parts, strict=True))
        repeated = repeated_entries(rows, columns)
        if len(repeated):
            at = repeated[0]
            name, row_name = list(self.numbers)[columns[at]], row_names[rows[at]]
            cause = f"the column {name!r} has a second entry in the row {row_name!r}"
            raise Fault(cause, int(lines[at]))
        return rows, columns, values

    def _read_markers(self, fields: Fields, may_be_marker: Bools) -> tuple[Bools, Bools]:
        """Which lines are markers, and which stand between those for integers."""
        is_marker = np.zeros(len(fields.lines), dtype=bool)
        states = [self._is_between_markers]
        for at in np.flatnonzero(may_be_marker).tolist():
            first = fields.firsts[at]
            words = [
                word.strip("'\"").upper() for word in fields.words[first:][: fields.counts[at]]
            ]
            if words[-2:-1] != ["MARKER"]:
                continue
            line = int(fields.lines[at])
            if words[-1].startswith("SOS"):
                raise Fault(refusal("special ordered sets (SOS)"), line)
            if words[-1] not in ("INTORG", "INTEND"):
                raise Fault(f"expected the marker 'INTORG' or 'INTEND', not {words[-1]!r}", line)
            if words[-1] == "INTEND" and not states[-1]:
                raise Fault("the marker 'INTEND' has no 'INTORG' before it", line)
            is_marker[at] = True
            states.append(words[-1] == "INTORG")
        self._is_between_markers = states[-1]
        return is_marker, np.array(states)[np.cumsum(is_marker)]

    def _number_of(self, name: str, integer: bool, line: int) -> int:
        column = self.numbers.get(name)
        if column is None:
            column = self.add(name, line, integer=integer)
        elif self.integer[column] != integer:
            raise Fault(f"the column {name!r} stands both inside and outside the markers", line)
        elif column != self._latest:
            self._remarks.add(_SCATTERED, name, line)
        self._latest = column
        return column
