"""Linear rules on the open sites, and what they imply for sites that are not yet fixed."""

from typing import NamedTuple

import numpy as np

from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.program import Program
from nearopt.problems.capacitated.split.knapsacks import CLOSED, FREE, OPEN


class Rows(NamedTuple):
    """Rows of the form `sum of coefficients times open <= limit`, with an entry for each term.

    The limits allow for all the rounding error that a model forgives.
    """

    rows: Ints
    sites: Ints
    coefficients: Floats
    limits: Floats

    @classmethod
    def none(cls) -> "Rows":
        """No rows."""
        nothing = np.zeros(0, dtype=np.int64)
        return cls(nothing, nothing, np.zeros(0), np.zeros(0))

    @classmethod
    def of(cls, program: Program) -> "Rows":
        """A row for each finite side in a program, scaled so that no coefficient is above 1."""
        scales = np.where(program.largest_in_rows > 0, program.largest_in_rows, 1.0)
        errors = 2 * ROUNDING * program.row_sums(np.abs(program.coefficients))
        is_whole = program.row_sums(program.coefficients != np.rint(program.coefficients)) == 0

        found = cls.none()
        for sign, sides in [(1, program.row_upper), (-1, program.row_lower)]:
            limits = sign * sides + errors
            limits = np.where(is_whole, np.floor(limits), limits) / scales
            is_finite = np.isfinite(sides)
            kept = is_finite[program.rows]
            rows = program.rows[kept]
            side = cls(
                (np.cumsum(is_finite) - 1)[rows],
                program.columns[kept].astype(np.int64),
                sign * program.coefficients[kept] / scales[rows],
                limits[is_finite],
            )
            found = found.joined(side)
        return found

    def joined(self, other: "Rows") -> "Rows":
        """These rows, and then the other's."""
        return Rows(
            np.concatenate([self.rows, other.rows + len(self.limits)]),
            np.concatenate([self.sites, other.sites]),
            np.concatenate([self.coefficients, other.coefficients]),
            np.concatenate([self.limits, other.limits]),
        )

    def with_row(self, coefficients: Floats, limit: float) -> "Rows":
        """These rows, and one more that has a coefficient for every site."""
        sites = np.arange(len(coefficients))
        return self.joined(Rows(np.zeros_like(sites), sites, coefficients, np.array([limit])))

    def propagate(self, states: Ints) -> bool:
        """Fix, in place, each site that the rows leave one state. False if they cannot be kept."""
        count = len(self.limits)
        is_positive = self.coefficients > 0
        sizes = np.abs(self.coefficients)
        limits = self.limits + ROUNDING / 10 * np.bincount(self.rows, sizes, count)
        while True:
            of_entry = states[self.sites]
            counts_now = np.where(is_positive, of_entry == OPEN, of_entry != CLOSED)
            slack = limits - np.bincount(self.rows, self.coefficients * counts_now, count)
            if (slack < 0).any():
                return False

            is_forced = (of_entry == FREE) & (sizes > slack[self.rows])
            if not is_forced.any():
                return True
            states[self.sites[is_forced]] = np.where(is_positive[is_forced], CLOSED, OPEN)
