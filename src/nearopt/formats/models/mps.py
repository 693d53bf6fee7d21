"""MPS files, fixed and free."""

import math
import re

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints, Sense
from nearopt.formats.models.arrays import ModelArrays
from nearopt.formats.models.bounds import NOWHERE, Bounds, Statements
from nearopt.formats.models.dialects import NEGATED_MAXIMUM, Writer, as_meant, sign_of_pulps_maximum
from nearopt.formats.models.mps_columns import Columns
from nearopt.formats.models.mps_limits import Sets, read_bounds, read_row_values
from nearopt.formats.models.mps_sections import (
    Fields,
    Section,
    fields_of,
    lines_of,
    may_have_spaces_in_names,
    sections_of,
)
from nearopt.formats.models.numbers import as_limits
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

_NEGATIVE_UPPER_BOUND = (
    "{} has a negative upper bound and no lower one, so it is taken to have none; "
    "some solvers keep 0 and find no solution"
)
_UNKNOWN_PULP = (
    "{} is taken to mean that the objective is maximized as it stands, as in PuLP 3; "
    "PuLP 4 negates the objective, so write OBJSENSE to leave no doubt"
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
        self.text = text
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
        self.sets = Sets(self.remarks)
        self.row_values = {"RHS": Statements(), "RANGES": Statements()}
        self.bounds = Bounds(self.writer.infinity, self.remarks)

    def read(self, sections: list[Section]) -> ModelArrays:
        for section in sections:
            match section.heading:
                case "NAME":
                    self._read_name(section)
                case "OBJSENSE":
                    self._read_sense(section)
                case "OBJNAME":
                    self.objective_name = _only_value(section), section.line
                case heading:
                    for fields in fields_of(section, fixed=self.fixed):
                        self._read_lines(heading, fields)
        return self._model()

    def _read_lines(self, heading: str, fields: Fields) -> None:
        match heading:
            case "ROWS" | "LAZYCONS":
                self._read_rows(fields)
            case "COLUMNS":
                self.columns.read(fields, self.rows)
            case "RHS" | "RANGES":
                read_row_values(heading, fields, self.rows, self.sets, self.row_values[heading])
            case "BOUNDS":
                # OR-Tools names an unused variable only here.
                may_add = self.writer is Writer.ORTOOLS
                read_bounds(fields, self.columns, self.sets, self.bounds, may_add_columns=may_add)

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

    def _read_rows(self, fields: Fields) -> None:
        words, firsts, counts, lines = fields
        kinds = list(map(str.upper, words[firsts]))
        is_ranked = (counts == _FIELDS_OF_A_RANKED_OBJECTIVE) & (words[firsts] == "N")
        fields.require(~is_ranked, refusal("multiple objectives"))
        is_row = (counts == 2) & np.isin(kinds, ("N", "E", "L", "G"))
        fields.require(is_row, "expected N, E, L or G, and then the name of a row")

        for row, name in enumerate(words[firsts + 1].tolist(), start=len(self.kinds)):
            if self.rows.setdefault(name, row) != row:
                line = int(lines[row - len(self.kinds)])
                raise Fault(f"there is a row named {name!r} already", line)
        self.kinds += kinds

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
        if _PULP_MAXIMUM not in self.comments:
            return "min", 1.0

        sign = sign_of_pulps_maximum(self.text)
        if sign is None:
            line = self.comments.partition(_PULP_MAXIMUM)[0].count("\n") + 1
            self.remarks.add(_UNKNOWN_PULP, _PULP_MAXIMUM, line)
        return "max", sign or 1.0

    def _constant(self, objective: int, row_names: list[str]) -> float:
        if objective < 0:
            return 0.0
        sides, lines = self.row_values["RHS"].latest(len(row_names))
        side, line = float(sides[objective]), int(lines[objective])
        if math.isinf(side):
            raise Fault("the objective's constant is infinite", line)
        if side and self.writer is Writer.GLPK:
            self.remarks.add(_CONSTANT_BY_GLPK, row_names[objective], line)
        return -side

    def _row_limits(self, names: list[str]) -> tuple[Floats, Floats]:
        def require(is_right: Bools, lines: Ints, fault: str) -> None:
            if not is_right.all():
                row = is_right.argmin()
                raise Fault(f"the row {names[row]!r} {fault}", int(lines[row]))

        sides, side_lines = self._values_in("RHS", names)
        ranges, range_lines = self._values_in("RANGES", names)
        kinds = np.array(self.kinds, dtype=str)
        lower = np.where(kinds == "L", -np.inf, sides)
        upper = np.where(kinds == "G", np.inf, sides)

        is_ranged = range_lines != NOWHERE
        require(~is_ranged | np.isfinite(sides), range_lines, "has a range from infinity")
        reaches_down = is_ranged & ((kinds == "L") | ((kinds == "E") & (ranges < 0)))
        reaches_up = is_ranged & ~reaches_down
        lower[reaches_down] = sides[reaches_down] - np.abs(ranges[reaches_down])
        upper[reaches_up] = sides[reaches_up] + np.abs(ranges[reaches_up])

        is_possible = ((lower < np.inf) & (upper > -np.inf)) | (kinds == "N")
        require(is_possible, side_lines, "would have to reach infinity")
        return lower, upper

    def _values_in(self, heading: str, names: list[str]) -> tuple[Floats, Ints]:
        """Each row's value in RHS or in RANGES, and its line."""
        stated = self.row_values[heading]
        if contradictions := stated.contradictions():
            row, line = contradictions[0]
            raise Fault(f"the row {names[row]!r} has a second value in {heading}", line)
        values, lines = stated.latest(len(names))
        return as_limits(values, self.writer.infinity), lines

    def _column_limits(self) -> tuple[Floats, Floats, dict[int, int]]:
        """The bounds, and the line of each integer that is binary only for want of any."""
        bounds, names = self.bounds, list(self.columns.numbers)
        lower, upper = bounds.arrays(names)
        lines = bounds.places_of_lone_uppers(len(names))
        is_negative = (lines != NOWHERE) & (upper < 0)
        lower[is_negative] = -np.inf
        self.remarks.add_each(_NEGATIVE_UPPER_BOUND, is_negative, names, lines)

        is_assumed = np.array(self.columns.integer, dtype=bool)
        for stated in (bounds.lower, bounds.upper, bounds.binary):
            is_assumed &= stated.latest(len(names))[1] == NOWHERE
        upper[is_assumed] = 1.0
        assumed = np.flatnonzero(is_assumed).tolist()
        return lower, upper, {column: self.columns.lines[column] for column in assumed}


def _only_value(section: Section) -> str:
    """What follows a heading, on its own line or on the next."""
    return f"{section.argument} {section.body}".strip()
