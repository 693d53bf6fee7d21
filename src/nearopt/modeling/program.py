"""A model as bare arrays, which is all that a solver sees, and what a solver answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from nearopt.base.errors import SolverError
from nearopt.base.tolerance import whole_step
from nearopt.base.typing import Bools, Floats, Ints, Sense


@dataclass(frozen=True, eq=False)
class Program:
    """Optimize `cost @ x + offset`, with `row_lower <= A @ x <= row_upper`.

    Each x lies between `lower` and `upper`. A missing bound or side is infinite.

    Attributes:
        integer: Which columns must be whole.
        whole: Those, and the continuous columns that some optimal solution leaves whole.
        starts: Where each row of A begins in the next two arrays, and where the last one ends.
        columns: The column of each coefficient.
        coefficients: The entries of A that are not zero, row by row.
    """

    sense: Sense
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    whole: Bools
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

    @cached_property
    def largest_in_rows(self) -> Floats:
        """The size of each row's largest coefficient; 0 for an empty row."""
        return self.row_maxima(np.abs(self.coefficients))

    @property
    def largest_sides(self) -> Floats:
        """The size of each row's larger finite side; 0 for a row that has none."""
        sides = np.abs([self.row_lower, self.row_upper])
        return np.asarray(np.where(np.isfinite(sides), sides, 0.0).max(axis=0))

    @property
    def size(self) -> int:
        """The number of coefficients, rows and columns together."""
        return len(self.columns) + len(self.cost) + len(self.row_lower)

    def span_of(self, row: int) -> slice:
        """Where a row's entries lie in `columns` and `coefficients`."""
        return slice(self.starts[row], self.starts[row + 1])

    def row_sums(self, terms: Floats | Bools) -> Floats:
        """The sum in each row of a value for each coefficient."""
        return np.bincount(self.rows, terms, len(self.row_lower)).astype(float)

    def column_sums(self, terms: Floats) -> Floats:
        """The sum in each column of a value for each coefficient."""
        return np.bincount(self.columns, terms, len(self.cost)).astype(float)

    def row_maxima(self, terms: Floats) -> Floats:
        """The greatest in each row of a value for each coefficient; 0 for an empty row."""
        maxima = np.zeros(len(self.row_lower))
        filled = np.diff(self.starts) > 0
        maxima[filled] = np.maximum.reduceat(terms, self.starts[:-1][filled])
        return maxima

    def minimizing(self) -> "Program":
        """The same program as a minimization. A maximum's objective is negated."""
        if self.sense == "min":
            return self
        return replace(self, sense="min", cost=-self.cost, offset=-self.offset)

    def without_objective(self) -> "Program":
        """The same rows and bounds, to ask only whether there is a solution."""
        return replace(self, cost=np.zeros_like(self.cost), offset=0.0)

    def relaxed(self) -> "Program":
        """The same program, with no column that must be whole."""
        nothing = np.zeros_like(self.integer)
        return replace(self, integer=nothing, whole=nothing)

    def with_integers_fixed(self, values: Floats) -> "Program":
        """Each integer column held at the allowed value that is nearest to the one given."""
        nearest = np.clip(np.rint(values), self.lower, self.upper)
        return replace(
            self,
            lower=np.where(self.integer, nearest, self.lower),
            upper=np.where(self.integer, nearest, self.upper),
        )

    def with_row(
        self, columns: Ints, coefficients: Floats, upper: float, lower: float = -np.inf
    ) -> "Program":
        """The program with one more row, `lower <= coefficients @ x[columns] <= upper`, last."""
        kept = coefficients != 0
        return replace(
            self,
            starts=np.append(self.starts, self.starts[-1] + kept.sum()),
            columns=np.append(self.columns, columns[kept]),
            coefficients=np.append(self.coefficients, coefficients[kept]),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def with_entries(self, kept: Bools) -> "Program":
        """The same rows and columns, with only these of the coefficients."""
        lengths = np.bincount(self.rows[kept], minlength=len(self.row_lower))
        return replace(
            self,
            starts=np.append(0, np.cumsum(lengths)),
            columns=self.columns[kept],
            coefficients=self.coefficients[kept],
        )

    def without_rows(self, rows: list[int]) -> "Program":
        """These rows emptied and freed, so that the others keep their numbers."""
        is_dropped = np.zeros(len(self.row_lower), dtype=bool)
        is_dropped[rows] = True
        return replace(
            self.with_entries(~is_dropped[self.rows]),
            row_lower=np.where(is_dropped, -np.inf, self.row_lower),
            row_upper=np.where(is_dropped, np.inf, self.row_upper),
        )

    def in_units(self, units: Floats) -> "Program":
        """The program over `x / units`. Integer columns must have the unit 1."""
        if (units == 1).all():
            return self
        return replace(
            self,
            cost=self.cost * units,
            lower=self.lower / units,
            upper=self.upper / units,
            coefficients=self.coefficients * units[self.columns],
        )


class Option(NamedTuple):
    """One of a solver's own options."""

    name: str
    value: Any
    kind: str = ""
    """For SCIP, the type of the parameter."""
    is_safe: bool = False
    """Whether the solver's bound and its "infeasible" can be trusted under it."""


Log = Callable[[str], object]
"""Takes one line of a solver's log, without the line's end."""


@dataclass(frozen=True)
class Settings:
    """How a solver is to run."""

    solver: str = "highs"
    seed: int = 0
    threads: int = 1
    seconds: float = np.inf
    tight: bool = False
    """Use the strictest tolerances that the solver has, at some cost in speed."""
    start: Floats | None = None
    """A known solution."""
    isolated: bool = False
    """Run in a child process from the start, since the solver may crash."""
    is_one_of_many: bool = False
    """More jobs follow at once, so the child process is kept even after a large one."""
    nodes: int | None = None
    """Stop after this many nodes of the search tree."""
    effort: float = np.inf
    """The work that the exact search may do, in seconds on an ordinary computer."""
    gap: float = 0.0
    """Stop once the bound is within this share of the objective."""
    options: tuple[Option, ...] = ()
    """The user's options for this solver. They overrule nearopt's."""
    log: Log | None = None
    pulp_solver: Any = None
    """The PuLP solver object that `solver` is the name of, if it is none of the built-in ones."""

    def for_solver(self, solver: str) -> "Settings":
        """The same for another solver, to which this one's options mean nothing."""
        return replace(self, solver=solver, options=(), pulp_solver=None)

    def with_safe_options(self) -> "Settings":
        """The same, without the options under which the solver's word cannot be trusted."""
        return replace(self, options=tuple(option for option in self.options if option.is_safe))


@dataclass(frozen=True)
class Answer:
    """A solver's word on a minimization, not yet checked.

    Attributes:
        state: How it ended. "stopped" also marks a report on the way.
        values: Its best solution.
        bound: Its lower bound.
        duals: For an LP, a multiplier for each row.
        message: Its own name for the state.
    """

    state: Literal["optimal", "stopped", "infeasible", "unbounded", "infeasible or unbounded"]
    values: Floats | None = None
    bound: float = -np.inf
    duals: Floats | None = None
    message: str = ""
    objective: float | None = None
    """From the exact search alone: the objective of the values before they were rounded."""

    def after(self, earlier: "Answer") -> "Answer":
        """This answer, with what it lacks filled in from an earlier one on the same program."""
        if self.state != "stopped":
            return self
        holder = earlier if self.values is None else self
        bound = max(self.bound, earlier.bound)
        return replace(self, values=holder.values, objective=holder.objective, bound=bound)


class SolverFailure(SolverError):
    """A solver gave up on a program's numbers, which another route may get past."""


Listener = Callable[[Answer], None]
Solve = Callable[[Program, Settings, Listener | None], Answer]
