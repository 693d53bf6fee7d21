"""MPS files, fixed and free."""

import math
import re
from collections.abc import Iterator

import numpy as np

from nearopt.base.typing import Floats, Sense
from nearopt.formats.models.arrays import ModelArrays
from nearopt.formats.models.bounds import Bounds
from nearopt.formats.models.dialects import NEGATED_MAXIMUM, Writer, as_meant
from nearopt.formats.models.mps_columns import Columns
from nearopt.formats.models.mps_sections import (
    Section,
    fields_of,
    lines_of,
    may_have_spaces_in_names,
    sections_of,
)
from nearopt.formats.models.numbers import as_limit, number
from nearopt.formats.models.remarks import Fault, Remarks, refusal
from nearopt.formats.source import Source

_SENSES: dict[str, Sense] = {
    **dict.fromkeys(["MIN", "MINIMIZE", "MINIMISE"], "min"),
    **dict.fromkeys(["MAX", "MAXIMIZE", "MAXIMISE"], "max"),
}
_OPENING_COMMENTS = re.compile(r"(?:\s*+\*.*+|\s*+NAME\b.*+)*+")
_PULP_MAXIMUM = "*SENSE:Maximize"
_FIELDS_OF_A_RANKED_OBJECTIVE = 6
"""Gurobi and CPLEX give each of several objectives a priority, a weight and two tolerances."""

_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_REFUSED_BOUNDS = {"SC": "semi-continuous variables", "SI": "semi-integer variables"}

_NEGATIVE_UPPER_BOUND = (
    "{} has a negative upper bound and no lower one, so it is taken to have none; "
    "some solvers keep 0 and find no solution"
)
_CONSTANT_BY_GLPK = (
    "the right-hand side of the objective {} is taken as minus its constant, as most solvers do; "
    "GLPK, which wrote this file, means the opposite sign"
)


def read_mps(source: Source) -> ModelArrays:
    """Read an MPS file.

    The two layouts differ only where a name has a space in it or is left blank. Such a file is
    fixed if every line keeps the fixed columns and makes sense in them. Any other file is free.

    Raises:
        InputError: If the file is malformed, or has a part that is not linear.
    """
    about_sections = Remarks()
    try:
        sections = sections_of(source.text, about_sections)
    except Fault as fault:
        raise source.error(fault.cause, fault.place) from None

    faults = {}
    is_fixed_first = may_have_spaces_in_names(sections)
    for fixed in (is_fixed_first, not is_fixed_first):
        reader = _Reader(source.text, fixed=fixed)
        try:
            model = reader.read(sections)
        except Fault as fault:
            faults[fixed] = fault
            continue
        about_sections.warn(source)
        reader.remarks.warn(source)
        return as_meant(model, reader.writer)

    # The layout that the file is in is the one that got further.
    furthest = max(faults[False], faults[True], key=lambda fault: fault.place)
    raise source.error(furthest.cause, furthest.place)


class _Reader:
    """One attempt to read a file, in one layout."""

    def __init__(self, text: str, *, fixed: bool) -> None:
        self.fixed = fixed
        self.writer = Writer.of(text)
        self.remarks = Remarks()
        opening = _OPENING_COMMENTS.match(text)
        self.comments = opening[0] if opening else ""
        self.sense: Sense | None = None
        self.objective_name: tuple[str, int] | None = None
        """What OBJNAME says, and on which line."""
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.columns = Columns(self.remarks)
        self.sides: dict[int, tuple[float, int]] = {}
        self.ranges: dict[int, tuple[float, int]] = {}
        """These two have a value and its line for each row."""
        self.bounds = Bounds(self.writer.infinity, self.remarks)
        self.negative_uppers: dict[int, tuple[str, int]] = {}
        self.first_sets: dict[str, str] = {}

    def read(self, sections: list[Section]) -> ModelArrays:
        for section in sections:
            match section.heading:
                case "NAME":
                    self._read_name(section)
                case "OBJSENSE":
                    self._read_sense(section)
                case "OBJNAME":
                    self.objective_name = _only_value(section), section.line
                case "ROWS" | "LAZYCONS":
                    self._read_rows(section)
                case "COLUMNS":
                    for fields in fields_of(section, fixed=self.fixed):
                        self.columns.read(fields, self.rows)
                case "RHS":
                    self._read_row_values(section, self.sides)
                case "RANGES":
                    self._read_row_values(section, self.ranges)
                case "BOUNDS":
                    self._read_bounds(section)
        return self._model()

    def _read_name(self, section: Section) -> None:
        for line, words in lines_of(section, fixed=False):
            if section.argument or len(words) > 1:
                raise Fault(f"expected ROWS, not {' '.join(words)!r:.40}", line)

    def _read_sense(self, section: Section) -> None:
        word = _only_value(section)
        sense = _SENSES.get(word.upper())
        if sense is None:
            raise Fault(f"OBJSENSE must be MIN or MAX, not {word!r:.40}", section.line)
        if self.sense not in (None, sense):
            raise Fault("this OBJSENSE contradicts an earlier one", section.line)
        self.sense = sense

    def _read_rows(self, section: Section) -> None:
        for line, words in lines_of(section, fixed=self.fixed):
            kind = words[0].upper()
            if kind == "N" and len(words) == _FIELDS_OF_A_RANKED_OBJECTIVE:
                raise Fault(refusal("multiple objectives"), line)
            if len(words) != 2 or kind not in ("N", "E", "L", "G"):
                raise Fault("expected N, E, L or G, and then the name of a row", line)
            if words[1] in self.rows:
                raise Fault(f"there is a row named {words[1]!r} already", line)
            self.rows[words[1]] = len(self.kinds)
            self.kinds.append(kind)

    def _read_row_values(self, section: Section, values: dict[int, tuple[float, int]]) -> None:
        for line, words in lines_of(section, fixed=self.fixed):
            if not 2 <= len(words) <= 5:
                raise Fault("expected a set's name, and one or two rows, each with a number", line)
            set_name = words.pop(0) if len(words) % 2 else ""
            for name, word in zip(words[::2], words[1::2], strict=True):
                row = self.rows.get(name)
                if row is None:
                    raise Fault(_unknown_row(name, word, self.rows), line)
                value = number(word, line)
                if not self._is_in_first_set(section, set_name, line):
                    continue
                if values.setdefault(row, (value, line))[0] != value:
                    raise Fault(f"the row {name!r} has a second value in {section.heading}", line)

    def _is_in_first_set(self, section: Section, name: str, line: int) -> bool:
        """A file may hold several sets of sides or bounds, as alternatives."""
        if not name or self.first_sets.setdefault(section.heading, name) == name:
            return True
        template = f"only the first set in {section.heading} counts, so this line of {{}} does not"
        self.remarks.add(template, name, line)
        return False

    def _read_bounds(self, section: Section) -> None:
        for line, kind, set_name, name, value in self._bound_lines(section):
            column = self.columns.numbers.get(name)
            if column is None and self.writer is not Writer.ORTOOLS:
                raise Fault(f"the column {name!r} is not in COLUMNS", line)
            if column is None:  # OR-Tools names an unused variable only here
                column = self.columns.add(name, line, integer=False)
            if self._is_in_first_set(section, set_name, line):
                self._set_bound(kind, column, name, value, line)

    def _bound_lines(self, section: Section) -> Iterator[tuple[int, str, str, str, float]]:
        """Each line's number, kind, set, column and value. The set's name may be missing."""
        known = self.columns.numbers
        for line, words in lines_of(section, fixed=self.fixed):
            kind = words.pop(0).upper()
            value = math.nan
            if kind in _BOUNDS_WITH_VALUE:
                if len(words) > 1:
                    value = number(words.pop(), line)
                else:
                    words.clear()
            elif kind in _REFUSED_BOUNDS:
                raise Fault(refusal(_REFUSED_BOUNDS[kind]), line)
            elif kind not in _BOUNDS_WITHOUT_VALUE:
                raise Fault(f"unknown kind of bound {kind!r:.40}", line)
            elif len(words) > 2 or (
                len(words) == 2 and words[1] not in known and words[0] in known
            ):
                number(words.pop(), line)  # some writers give a value that means nothing
            if not 1 <= len(words) <= 2:
                raise Fault(f"expected a set's name, a column and its bound after {kind}", line)
            yield line, kind, words[0] if len(words) == 2 else "", words[-1], value

    def _set_bound(self, kind: str, column: int, name: str, value: float, line: int) -> None:
        lower = upper = None
        match kind:
            case "UP" | "UI":
                upper = value
                if value < 0:
                    self.negative_uppers[column] = name, line
            case "LO" | "LI":
                lower = value
            case "FX":
                lower = upper = value
            case "BV":
                self.bounds.binaries[column] = name, line
            case "FR":
                lower, upper = -math.inf, math.inf
            case "MI":
                lower = -math.inf
            case "PL":
                upper = math.inf
        if lower is not None:
            self.bounds.set_lower(column, name, lower, line)
        if upper is not None:
            self.bounds.set_upper(column, name, upper, line)
        if kind in ("BV", "LI", "UI"):
            self.columns.integer[column] = True

    def _model(self) -> ModelArrays:
        row_names = list(self.rows)
        rows, columns, values = self.columns.entries(row_names)
        objective = self._objective_row()
        cost = np.zeros(len(self.columns.numbers))
        cost[columns[rows == objective]] = values[rows == objective]
        sense, sign = self._sense_and_sign()

        # Further N rows limit nothing.
        is_constraint = np.array(self.kinds, dtype=str) != "N"
        is_kept = is_constraint[rows]
        row_lower, row_upper = self._row_limits(row_names)
        lower, upper, assumed_binary = self._column_limits()
        return ModelArrays(
            sense=sense,
            offset=sign * self._constant(objective, row_names) + 0.0,
            names=list(self.columns.numbers),
            cost=sign * cost + 0.0,
            lower=lower,
            upper=upper,
            integer=np.array(self.columns.integer, dtype=bool),
            row_names=[row_names[row] for row in np.flatnonzero(is_constraint).tolist()],
            row_lower=row_lower[is_constraint],
            row_upper=row_upper[is_constraint],
            rows=(np.cumsum(is_constraint) - 1)[rows[is_kept]],
            columns=columns[is_kept],
            coefficients=values[is_kept],
            assumed_binary=assumed_binary,
        )

    def _objective_row(self) -> int:
        """The number of the objective's row, or -1 if there is none."""
        if self.objective_name is None:
            return self.kinds.index("N") if "N" in self.kinds else -1
        name, line = self.objective_name
        if name not in self.rows or self.kinds[self.rows[name]] != "N":
            raise Fault(f"OBJNAME names {name!r}, which is not an N row", line)
        return self.rows[name]

    def _sense_and_sign(self) -> tuple[Sense, float]:
        """The model's sense, and the factor that turns the file's objective into the model's."""
        if self.sense is not None:
            return self.sense, 1.0
        if NEGATED_MAXIMUM in self.comments:
            return "max", -1.0
        return "max" if _PULP_MAXIMUM in self.comments else "min", 1.0

    def _constant(self, objective: int, row_names: list[str]) -> float:
        side, line = self.sides.get(objective, (0.0, 0))
        if math.isinf(side):
            raise Fault("the objective's constant is infinite", line)
        if side and self.writer is Writer.GLPK:
            self.remarks.add(_CONSTANT_BY_GLPK, row_names[objective], line)
        return -side

    def _row_limits(self, row_names: list[str]) -> tuple[Floats, Floats]:
        kinds = np.array(self.kinds, dtype=str)
        sides = np.zeros(len(kinds))
        infinity = self.writer.infinity
        sides[list(self.sides)] = [as_limit(side, infinity) for side, _ in self.sides.values()]
        lower = np.where(kinds == "L", -np.inf, sides)
        upper = np.where(kinds == "G", np.inf, sides)

        for row, (value, line) in self.ranges.items():
            kind, side = self.kinds[row], float(sides[row])
            width = as_limit(abs(value), infinity)
            if math.isinf(side):
                raise Fault(f"the row {row_names[row]!r} has a range from infinity", line)
            if kind == "L" or (kind == "E" and value < 0):
                lower[row] = side - width
            else:
                upper[row] = side + width

        impossible = np.flatnonzero(((lower == np.inf) | (upper == -np.inf)) & (kinds != "N"))
        if len(impossible):
            row = int(impossible[0])
            cause = f"the row {row_names[row]!r} would have to reach infinity"
            raise Fault(cause, self.sides[row][1])
        return lower, upper

    def _column_limits(self) -> tuple[Floats, Floats, dict[int, int]]:
        """The bounds, and the line of each integer that is binary only for want of any."""
        bounds = self.bounds
        lower, upper = bounds.arrays(len(self.columns.numbers))
        for column, (name, line) in self.negative_uppers.items():
            if column not in bounds.lower and column not in bounds.binaries and upper[column] < 0:
                lower[column] = -np.inf
                self.remarks.add(_NEGATIVE_UPPER_BOUND, name, line)

        bounded = {*bounds.lower, *bounds.upper, *bounds.binaries}
        assumed_binary = {
            column: self.columns.lines[column]
            for column in np.flatnonzero(self.columns.integer).tolist()
            if column not in bounded
        }
        upper[list(assumed_binary)] = 1.0
        return lower, upper, assumed_binary


def _only_value(section: Section) -> str:
    """What follows a heading, on its own line or on the next."""
    return f"{section.argument} {section.body}".strip()


def _unknown_row(name: str, next_word: str, rows: dict[str, int]) -> str:
    if next_word in rows:
        return f"expected a number after the row {next_word!r}"
    return f"the row {name!r} is not in ROWS"
