"""A model as bare arrays, which is all that a solver sees, and what a solver answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from nearopt.base.tolerance import whole_step
from nearopt.base.typing import Bools, Floats, Ints, Sense


@dataclass(frozen=True, eq=False)
class Program:
    """Optimize `cost @ x + offset` with `row_lower <= A @ x <= row_upper`, A in compressed rows."""

    sense: Sense
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    whole: Bools
    """The integer columns, and continuous ones that some optimal solution leaves whole."""
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats

    @cached_property
    def rows(self) -> Ints:
        """The row of each coefficient."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.starts))

    @cached_property
    def step(self) -> float:
        """The spacing of the values that the optimum can take, or 0."""
        if not self.whole[self.cost != 0].all():
            return 0.0
        return whole_step(self.cost, self.offset)

    def row_sums(self, terms: Floats | Bools) -> Floats:
        """The sum in each row of a value for each coefficient."""
        return np.bincount(self.rows, terms, len(self.row_lower)).astype(float)

    def row_maxima(self, terms: Floats) -> Floats:
        """The greatest in each row of a value for each coefficient; 0 for an empty row."""
        maxima = np.zeros(len(self.row_lower))
        filled = np.diff(self.starts) > 0
        maxima[filled] = np.maximum.reduceat(terms, self.starts[:-1][filled])
        return maxima

    def minimizing(self) -> "Program":
        if self.sense == "min":
            return self
        return replace(self, sense="min", cost=-self.cost, offset=-self.offset)

    def without_objective(self) -> "Program":
        return replace(self, cost=np.zeros_like(self.cost), offset=0.0)

    def with_row(self, columns: Ints, coefficients: Floats, upper: float) -> "Program":
        kept = coefficients != 0
        return replace(
            self,
            starts=np.append(self.starts, self.starts[-1] + kept.sum()),
            columns=np.append(self.columns, columns[kept]),
            coefficients=np.append(self.coefficients, coefficients[kept]),
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, upper),
        )

    def without_rows(self, rows: list[int]) -> "Program":
        """These rows emptied and freed, so that the others keep their numbers."""
        lower, upper, sizes = self.row_lower.copy(), self.row_upper.copy(), np.diff(self.starts)
        lower[rows], upper[rows], sizes[rows] = -np.inf, np.inf, 0
        kept = sizes[self.rows] > 0
        return replace(
            self,
            starts=np.append(0, np.cumsum(sizes)),
            columns=self.columns[kept],
            coefficients=self.coefficients[kept],
            row_lower=lower,
            row_upper=upper,
        )


@dataclass(frozen=True)
class Settings:
    solver: str = "highs"
    seed: int = 0
    threads: int = 1
    seconds: float = np.inf
    tight: bool = False
    """Use the strictest tolerances that the solver has, at some cost in speed."""
    start: Floats | None = None
    """A known solution."""


@dataclass(frozen=True)
class Answer:
    """A solver's word on a minimization, not yet checked."""

    state: Literal["optimal", "stopped", "infeasible", "unbounded", "infeasible or unbounded"]
    values: Floats | None = None
    bound: float = -np.inf
    duals: Floats | None = None
    message: str = ""

    def after(self, earlier: "Answer") -> "Answer":
        """This answer, with what it lacks filled in from an earlier one on the same program."""
        if self.state != "stopped":
            return self
        values = earlier.values if self.values is None else self.values
        return replace(self, values=values, bound=max(self.bound, earlier.bound))


Listener = Callable[[Answer], None]
