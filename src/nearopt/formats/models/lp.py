"""Files in the CPLEX LP format."""

import math
import re
from array import array
from collections import Counter
from itertools import islice

import numpy as np

from nearopt.base.typing import Floats, Sense
from nearopt.formats.models import lp_syntax as syntax
from nearopt.formats.models.arrays import (
    UNNAMED_ROW,
    ModelArrays,
    distinct_names,
    repeated_entries,
)
from nearopt.formats.models.bounds import NOWHERE, Bounds
from nearopt.formats.models.dialects import Writer, as_meant
from nearopt.formats.models.numbers import as_limits, finite_number
from nearopt.formats.models.remarks import Fault, Remarks, refusal
from nearopt.formats.source import Source

_COMMENT = re.compile(r"\\.*")
_CONSTANT_BY_GLPK = re.compile(r"\\\* constant term = ([-+]?[0-9.]+(?:e[-+]?[0-9]+)?) \*\\")
_LEFT_OUT_BY_SCIP = re.compile(r"\n\\ +\[(\w+)\] <")
"""SCIP turns a constraint that the format cannot hold into a comment."""
_BLANKS = re.compile(r"\s*")
_WORD = re.compile(r"\S+")
_FIRST_ROW = re.compile(r"[^<>=]*.*")
_LISTS = (syntax.GENERALS, syntax.BINARIES)
_BEFORE_A_HEADING = 200
"""So many characters are searched for a sign, which shows a keyword to be a variable."""

_REPEATED_TERM = "{} appears twice in one sum, and its coefficients are added up"
_REPEATED_LABEL = "several rows are named {}, and the later ones get a number"
_UNUSED = "{} appears in no row and not in the objective; check its spelling"
_KEYWORD_OR_VARIABLE = "{} is taken for the heading of a section, though a variable has that name"
_NEGATIVE_UPPER_BOUND = (
    "{} has a negative upper bound and keeps its lower bound of 0, so there is no solution; "
    "write -inf as its lower bound if it has none"
)
_NO_LOWER_BOUND = (
    "{} is taken to have no lower bound, which is what OR-Tools means by this line; "
    "other solvers keep 0"
)


def read_lp(source: Source) -> ModelArrays:
    """Read a file in the CPLEX LP format.

    Raises:
        InputError: If the file is malformed, or has a part that is not linear.
    """
    if left_out := _LEFT_OUT_BY_SCIP.search(source.text):
        parts = f"SCIP's {left_out[1]} constraints, which it writes as comments,"
        raise source.error(refusal(parts), source.text.count("\n", 0, left_out.end()) + 1)

    reader = _Reader(source.text)
    try:
        model = reader.read()
    except Fault as fault:
        raise source.error(fault.cause, reader.line_of(fault.place)) from None
    reader.remarks.warn(source, reader.line_of)
    return as_meant(model, reader.writer)


class _Reader:
    """Reads the sections in turn. Places are positions in the text, and the objective is sum 0."""

    def __init__(self, text: str) -> None:
        self.writer = Writer.of(text)
        self.text = _COMMENT.sub("", text) + "\n"
        self.remarks = Remarks()
        self.offset = 0.0
        if self.writer is Writer.GLPK and (constant := _CONSTANT_BY_GLPK.search(text)):
            self.offset = float(constant[1])

        self.numbers: dict[str, int] = {}
        self.columns = array("q")
        self.coefficients = array("d")
        self.sum_ends: list[int] = []
        self.sum_places: list[int] = []
        self.labels: list[str] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.row_constants: list[float] = []
        self.bounds = Bounds(self.writer.infinity, self.remarks)
        self.integers: list[int] = []

    def line_of(self, place: int) -> int:
        """The line of the first word from this place on, or else the last line with a word."""
        place = min(self._skip_blanks(place), len(self.text.rstrip()))
        return self.text.count("\n", 0, place) + 1

    def read(self) -> ModelArrays:
        opening = syntax.OBJECTIVE.match(self.text)
        if opening is None:
            raise Fault(f"expected Minimize or Maximize, not {self._excerpt(0)}", 0)
        sense: Sense = "max" if opening[1].lower() == "max" else "min"

        heading = self._next_heading(opening.end(), None)
        words = syntax.HEADING_OF_ROWS.search(self.text, opening.end(), heading.start())
        self._read_objective(opening.end(), (words or heading).start())
        if words:
            self._read_rows(words.end(), heading.start())

        while _kind_of(heading) != syntax.END:
            following = self._next_heading(heading.end(), heading)
            self._read_section(heading, following.start())
            heading = following
        if self.text[heading.end() :].strip():
            raise Fault("there is text after End", heading.end())
        return self._model(sense)

    def _next_heading(self, start: int, current: re.Match[str] | None) -> re.Match[str]:
        for heading in syntax.HEADING.finditer(self.text, start):
            if not self._is_variable(heading, current):
                return heading
        if self.text.rstrip().endswith(";"):
            raise Fault("this looks like lp_solve's format, and not the CPLEX LP format", start)
        raise Fault("the file ends with no End, so it may be cut off", len(self.text))

    def _is_variable(self, heading: re.Match[str], current: re.Match[str] | None) -> bool:
        """Whether a keyword, such as `bin` or `end`, is the name of a variable here."""
        word, place = heading[0].strip(), heading.start()
        if self._skip_blanks(heading.end()) == len(self.text):
            return False
        if self.text[max(0, place - _BEFORE_A_HEADING) : place].rstrip().endswith(("+", "-")):
            return True
        if current is None or _kind_of(current) not in _LISTS or word not in self.numbers:
            return False

        # A heading is indented and capitalized as the one before it.
        indent, usual_indent = (len(m[0]) - len(m[0].lstrip()) for m in (heading, current))
        if indent > usual_indent or word.islower() != current[0].islower():
            return True
        self.remarks.add(_KEYWORD_OR_VARIABLE, word, place)
        return False

    def _read_section(self, heading: re.Match[str], end: int) -> None:
        kind, start = _kind_of(heading), heading.end()
        if kind == syntax.ROWS:
            self._read_rows(start, end)
        elif kind == syntax.BOUNDS:
            self._read_bounds(start, end)
        elif kind in _LISTS:
            self._read_integers(start, end, binary=kind == syntax.BINARIES)
        elif self.text[start:end].strip():
            raise Fault(refusal(kind), heading.start())

    def _read_objective(self, start: int, end: int) -> None:
        label = syntax.LABEL.match(self.text, start, end)
        terms_start = label.end() if label else start
        is_ranked = self._excerpt(start).lower().startswith("'multi-objective")
        if is_ranked:
            raise Fault(refusal("multiple objectives"), start)
        self.offset += self._read_sum(terms_start, end)

    def _read_rows(self, start: int, end: int) -> None:
        place = self._skip_blanks(start)
        while place < end:
            row = syntax.ROW.match(self.text, place, end)
            if row is None:
                raise self._fault_in_row(place, end)
            label, left, left_relation, _, relation, right = row.groups()
            self.row_constants.append(self._read_sum(*row.span("terms")))
            lower, upper = _limits(left, left_relation, relation, right, place)
            self.labels.append(label or "")
            self.row_lower.append(-math.inf if lower is None else lower)
            self.row_upper.append(math.inf if upper is None else upper)
            place = row.end()

    def _read_sum(self, start: int, end: int) -> float:
        """Keep the terms of a sum, and return its constant."""
        numbers, columns, coefficients = self.numbers, self.columns, self.coefficients
        constant = 0.0
        for count, (signs, digits, name) in enumerate(syntax.TERM.findall(self.text, start, end)):
            value = float(digits) if digits else 1.0
            if not (name or digits) or (count and not signs) or value == math.inf:
                raise self._fault_in_sum(start, end, count)
            if "-" in signs and signs.count("-") % 2:
                value = -value
            if name:
                columns.append(numbers.setdefault(name, len(numbers)))
                coefficients.append(value)
            else:
                constant += value
        self.sum_ends.append(len(columns))
        self.sum_places.append(start)
        return constant

    def _read_bounds(self, start: int, end: int) -> None:
        place = self._skip_blanks(start)
        while place < end:
            bound = syntax.BOUND.match(self.text, place, end)
            if bound is None or not (bound["left"] or bound["right"] or bound["free"]):
                cause = f"expected a bound such as 0 <= x <= 5, not {self._excerpt(place)}"
                raise Fault(cause, place)
            left, left_relation, name, free, relation, right = bound.groups()
            lower, upper = _limits(left, left_relation, relation, right, place)
            if free:
                lower = -math.inf if lower is None else lower
            # CBC writes "x <= 5" and then "x Free", for a variable with no lower bound.
            if free and self.writer is not Writer.CBC:
                upper = math.inf if upper is None else upper

            column = self._declared(name, place)
            if lower is not None:
                self.bounds.lower.add(column, lower, place)
            if upper is not None:
                self.bounds.upper.add(column, upper, place)
            place = bound.end()

    def _read_integers(self, start: int, end: int, *, binary: bool) -> None:
        for word in _WORD.finditer(self.text, start, end):
            name, place = word[0], word.start()
            if name not in self.numbers and not syntax.NAME.fullmatch(name):
                raise Fault(f"expected the name of a variable, not {name!r:.40}", place)
            column = self._declared(name, place)
            self.integers.append(column)
            if binary:
                self.bounds.binary.add(column, 1.0, place)

    def _declared(self, name: str, place: int) -> int:
        """A variable's column. Programs declare unused variables, and people misspell used ones."""
        if name not in self.numbers and self.writer is Writer.UNKNOWN:
            self.remarks.add(_UNUSED, name, place)
        return self.numbers.setdefault(name, len(self.numbers))

    def _model(self, sense: Sense) -> ModelArrays:
        names = list(self.numbers)
        columns, coefficients = np.array(self.columns), np.array(self.coefficients)
        sums = np.repeat(np.arange(len(self.sum_ends)), np.diff(self.sum_ends, prepend=0))
        repeated = repeated_entries(sums, columns)
        if len(repeated):
            name, place = names[columns[repeated[0]]], self.sum_places[sums[repeated[0]]]
            self.remarks.add(_REPEATED_TERM, name, place, count=len(repeated))
        self._note_repeated_labels()

        row_lower, row_upper = self._row_limits()
        lower, upper = self._column_limits(names)
        integer = np.zeros(len(names), dtype=bool)
        integer[self.integers] = True
        costs = self.sum_ends[0]
        return ModelArrays(
            sense=sense,
            offset=self.offset,
            names=names,
            cost=np.bincount(columns[:costs], coefficients[:costs], len(names)).astype(float),
            lower=lower,
            upper=upper,
            integer=integer,
            row_names=distinct_names(self.labels, UNNAMED_ROW),
            row_lower=row_lower,
            row_upper=row_upper,
            rows=sums[costs:] - 1,
            columns=columns[costs:],
            coefficients=coefficients[costs:],
        )

    def _note_repeated_labels(self) -> None:
        if len(set(self.labels)) == len(self.labels):
            return
        seen: Counter[str] = Counter()
        for label, place in zip(self.labels, self.sum_places[1:], strict=True):
            seen[label] += 1
            if label and seen[label] == 2:
                self.remarks.add(_REPEATED_LABEL, label, place)

    def _row_limits(self) -> tuple[Floats, Floats]:
        lower = as_limits(np.array(self.row_lower), self.writer.infinity)
        upper = as_limits(np.array(self.row_upper), self.writer.infinity)
        is_impossible = (lower == np.inf) | (upper == -np.inf)
        if is_impossible.any():
            place = self.sum_places[1 + is_impossible.argmax()]
            raise Fault("this row would have to reach infinity", place)
        constants = np.array(self.row_constants)
        return lower - constants, upper - constants

    def _column_limits(self, names: list[str]) -> tuple[Floats, Floats]:
        lower, upper = self.bounds.arrays(names)
        places = self.bounds.places_of_lone_uppers(len(names))
        has_only_upper = places != NOWHERE
        if self.writer is Writer.ORTOOLS:
            lower[has_only_upper] = -np.inf
            self.remarks.add_each(_NO_LOWER_BOUND, has_only_upper, names, places)
        else:
            is_negative = has_only_upper & (upper < 0)
            self.remarks.add_each(_NEGATIVE_UPPER_BOUND, is_negative, names, places)
        return lower, upper

    def _fault_in_row(self, start: int, end: int) -> Fault:
        first_row = _FIRST_ROW.match(self.text, start, end)
        assert first_row is not None
        if refused := self._refused_part(start, first_row.end()):
            return refused
        expected = "a sum of terms, then <=, >= or =, and then one number"
        return Fault(f"expected {expected}, in the row that begins {self._excerpt(start)}", start)

    def _fault_in_sum(self, start: int, end: int, count: int) -> Fault:
        """What is wrong with the term that has `count` others before it."""
        if refused := self._refused_part(start, end):
            return refused
        term = next(islice(syntax.TERM.finditer(self.text, start, end), count, None))
        place = term.start()
        if term[2]:
            finite_number(term[2], place)

        is_objective = not self.sum_ends
        has_no_relation = not re.search("[<>=]", self.text[place:end])
        if is_objective and has_no_relation and syntax.LABEL.match(self.text, place, end):
            return Fault(refusal("multiple objectives"), place)
        if not (term[2] or term[3]):
            return Fault(f"expected a term such as + 2 x, not {self._excerpt(place)}", place)
        expected = "+, - or Subject To" if is_objective else "+, - or a relation"
        hint = "; a name cannot begin with a digit" if term[2] else ""
        return Fault(f"expected {expected} before {self._excerpt(place)}{hint}", place)

    def _refused_part(self, start: int, end: int) -> Fault | None:
        for parts, pattern in syntax.SIGNS_OF_REFUSED_PARTS.items():
            if sign := pattern.search(self.text, start, end):
                return Fault(refusal(parts), sign.start())
        return None

    def _skip_blanks(self, place: int) -> int:
        blanks = _BLANKS.match(self.text, place)
        return blanks.end() if blanks else place

    def _excerpt(self, place: int, length: int = 30) -> str:
        """The start of the line's text from this place on, in quotes."""
        start = self._skip_blanks(place)
        return repr(self.text[start : start + length].partition("\n")[0].rstrip())


def _limits(
    left: str | None, left_relation: str, relation: str, right: str | None, place: int
) -> tuple[float | None, float | None]:
    """The lower and upper limit in `left <= ... <= right`, where either end may be missing."""
    lower = upper = None
    if right:
        value = float("".join(right.split()))
        lower = None if "<" in relation else value
        upper = None if ">" in relation else value
    if not left:
        return lower, upper

    if right and not {"<", ">"}.intersection(left_relation, relation):
        raise Fault("the two relations of a range must both be <= or both be >=", place)
    value = float("".join(left.split()))
    if ">" not in left_relation:
        lower = value
    if "<" not in left_relation:
        upper = value
    return lower, upper


def _kind_of(heading: re.Match[str]) -> str:
    return list(syntax.SECTIONS)[(heading.lastindex or 1) - 1]
