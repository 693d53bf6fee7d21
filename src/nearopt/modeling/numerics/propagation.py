"""Bounds on variables that a model's rows imply, with rounding errors counted against them."""

from dataclasses import dataclass, replace

import numpy as np

from nearopt.base.tolerance import OPTIMALITY
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.program import Program

_MARGIN = 1e-14
"""Relative to a row's terms. It covers the rounding errors in the data and in our own sums."""
_MOST_ROUNDS = 200
_MOST_ENTRIES_VISITED = 2e7
_WORTHWHILE_SHRINKING = 0.9


@dataclass(frozen=True, eq=False)
class Inequalities:
    """Rows in the form `sum(coefficient * x) <= side`. A row with two sides gives two."""

    rows: Ints
    columns: Ints
    coefficients: Floats
    sides: Floats

    @classmethod
    def of(cls, program: Program) -> "Inequalities":
        """Row i's upper side is inequality i, and its lower side is inequality i + row count."""
        sides = np.concatenate([program.row_upper, -program.row_lower])
        rows = np.concatenate([program.rows, program.rows + len(program.row_lower)])
        columns = np.concatenate([program.columns, program.columns])
        coefficients = np.concatenate([program.coefficients, -program.coefficients])
        kept = np.isfinite(sides[rows])
        return cls(rows[kept], columns[kept], coefficients[kept], sides)

    def least_terms(self, lower: Floats, upper: Floats) -> Floats:
        """The least value of each entry's term, within these bounds."""
        ends = np.where(self.coefficients > 0, lower[self.columns], upper[self.columns])
        return self.coefficients * ends

    def greatest_terms(self, lower: Floats, upper: Floats) -> Floats:
        """The greatest value of each entry's term, within these bounds."""
        return self.least_terms(upper, lower)

    def sums(self, terms: Floats) -> Floats:
        """The sum in each inequality of a value for each entry."""
        return np.bincount(self.rows, terms, len(self.sides)).astype(float)

    def margins(self, terms: Floats) -> Floats:
        """For each inequality, more than the error in its side less a sum of these finite terms."""
        lengths = np.bincount(self.rows, minlength=len(self.sides))
        relative = _MARGIN + lengths * 2.0**-52
        return np.asarray(relative * (self.sums(np.abs(terms)) + np.abs(self.sides)))

    def room(self, terms: Floats, outwards: float) -> Floats:
        """For each entry, the side less the other terms of its row, or NaN if one is infinite.

        `outwards` is 1 to err on the high side, and -1 to err on the low side.
        """
        is_infinite = ~np.isfinite(terms)
        finite = np.where(is_infinite, 0.0, terms)
        slack = self.sides - self.sums(finite) + outwards * self.margins(finite)
        others_infinite = self.sums(is_infinite.astype(float))[self.rows] > is_infinite
        return np.where(others_infinite, np.nan, slack[self.rows] + finite)


def implied_bounds(
    program: Program,
    cutoff: float,
    *,
    least_rounds: int = 3,
    entries: float = _MOST_ENTRIES_VISITED,
) -> tuple[Floats, Floats]:
    """Lower and upper bounds that some optimal solution keeps, if the optimum is at most `cutoff`.

    Where they cross, there is no such solution. After `least_rounds` passes over the rows, the
    work ends once so many `entries` have been visited.
    """
    own_rows = Inequalities.of(program)
    all_rows = own_rows
    if np.isfinite(cutoff):
        limit = cutoff - program.offset + OPTIMALITY * (abs(cutoff) + abs(program.offset))
        every_column = np.arange(len(program.cost))
        all_rows = Inequalities.of(program.with_row(every_column, program.cost, limit))

    rounds = int(min(_MOST_ROUNDS, least_rounds + entries / (1 + len(all_rows.rows))))
    with np.errstate(all="ignore"):
        for _ in range(rounds):
            before = program
            program = _within(program, *_feasible_ranges(program, all_rows))
            if (program.lower > program.upper).any():
                break
            program = _within(program, *_useful_ranges(program, own_rows))
            if not _has_shrunk(before, program):
                break
    return program.lower, program.upper


def bounds_from_rows(program: Program) -> tuple[Floats, Floats]:
    """Lower and upper bounds that every solution keeps, from one pass over the rows."""
    with np.errstate(all="ignore"):
        return _feasible_ranges(program, Inequalities.of(program))


def _feasible_ranges(program: Program, rows: Inequalities) -> tuple[Floats, Floats]:
    """How far each variable can go while the others in its rows make all the room that they can."""
    limits = rows.room(rows.least_terms(program.lower, program.upper), 1) / rows.coefficients
    lower, upper = program.lower.copy(), program.upper.copy()
    caps = np.isfinite(limits) & (rows.coefficients > 0)
    floors = np.isfinite(limits) & (rows.coefficients < 0)
    np.minimum.at(upper, rows.columns[caps], limits[caps])
    np.maximum.at(lower, rows.columns[floors], limits[floors])
    lower = np.where(program.whole, np.ceil(lower), lower)
    upper = np.where(program.whole, np.floor(upper), upper)
    return lower, upper


def _useful_ranges(program: Program, rows: Inequalities) -> tuple[Floats, Floats]:
    """How far each variable can be of use.

    One that costs something to raise need not rise past the point where every row that it helps
    holds whatever the others do. The same goes for one that costs something to lower.
    """
    enough = rows.room(rows.greatest_terms(program.lower, program.upper), -1) / rows.coefficients
    helps_up = rows.coefficients < 0
    enough = np.where(np.isfinite(enough), enough, np.where(helps_up, np.inf, -np.inf))

    high_enough = program.lower.copy()
    np.maximum.at(high_enough, rows.columns[helps_up], enough[helps_up])
    high_enough = np.where(program.whole, np.ceil(high_enough), high_enough)
    is_capped = (program.cost >= 0) & np.isfinite(high_enough)
    upper = np.where(is_capped, np.minimum(high_enough, program.upper), program.upper)

    low_enough = upper.copy()
    np.minimum.at(low_enough, rows.columns[~helps_up], enough[~helps_up])
    low_enough = np.where(program.whole, np.floor(low_enough), low_enough)
    is_floored = (program.cost <= 0) & np.isfinite(low_enough)
    return np.where(is_floored, low_enough, program.lower), upper


def _within(program: Program, lower: Floats, upper: Floats) -> Program:
    lower = np.maximum(program.lower, lower)
    upper = np.minimum(program.upper, upper)
    return replace(program, lower=lower, upper=upper)


def _has_shrunk(before: Program, after: Program) -> bool:
    became_finite = np.isfinite([after.lower, after.upper]) > np.isfinite(
        [before.lower, before.upper]
    )
    old_widths = before.upper - before.lower
    new_widths = after.upper - after.lower
    return bool(became_finite.any() or (new_widths < _WORTHWHILE_SHRINKING * old_widths).any())
