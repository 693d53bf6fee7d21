"""Which sets of k sites may open, whatever the objective is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints, Sense
from nearopt.modeling.amendment import Amendment
from nearopt.modeling.model import Model
from nearopt.toolbox import subsets

_MORE_THAN_TINY = 4
"""A choice is quick to evaluate, so this many times the usual number are tried."""
_MOST_ENTRIES_LISTED = 2_000_000
"""Listing every choice is quick while the choices hold no more costs than this together."""


class Undecided(Exception):
    """A solver gave neither a choice of sites nor a proof that there is none."""


@dataclass(frozen=True, eq=False)
class Choices:
    """The rules about the sites alone.

    Attributes:
        k: How many sites open.
        required: Which sites must open.
        allowed: Which sites may open.
        amendment: The rows that a user has added to the model's block "open", if any.
    """

    k: int
    required: Bools
    allowed: Bools
    amendment: Amendment | None = None

    @property
    def free(self) -> Ints:
        """The positions of the sites that may open, but need not."""
        return np.flatnonzero(self.allowed & ~self.required)

    @property
    def spare(self) -> int:
        """How many of the free sites open."""
        return self.k - int(self.required.sum())

    def amended(self, amendment: Amendment) -> "Choices | None":
        """The rules under a user's rows and bounds, or None if only a solver can take the changes.

        That is so if costs have changed, since the objective is then no longer one of the costs,
        and if bounds or sides cross, since the model says whether that is rounding error.
        """
        program = amendment.program
        is_crossed = (program.lower > program.upper).any()
        if is_crossed or (program.row_lower > program.row_upper).any():
            return None
        if amendment.extra_cost.any():
            return None

        bounded = replace(self, required=program.lower > 0, allowed=program.upper > 0)
        if len(program.row_lower) == 0:
            return bounded
        return replace(bounded, amendment=amendment)

    def wrong_count(self) -> str | None:
        """Why the required and the forbidden sites do not go with k, or None if they do."""
        allowed = int(self.allowed.sum())
        if self.spare < 0:
            return f"{self.k - self.spare} sites are required, but k = {self.k}"
        if allowed < self.k:
            sites = len(self.allowed)
            return f"k = {self.k}, but only {allowed} of the {sites} sites are not forbidden"
        return None

    def filled(self, sites: Iterable[int]) -> list[int]:
        """These sites and the required ones, with the first of the others to make k in all."""
        is_open = self.required.copy()
        is_open[list(sites)] = True
        others = np.flatnonzero(self.allowed & ~is_open)
        is_open[others[: self.k - is_open.sum()]] = True
        opened: list[int] = np.flatnonzero(is_open).tolist()
        return opened

    def keeps_added_rows(self, sites: Iterable[int]) -> bool:
        """Whether the added rows, if there are any, allow these sites to be the open ones."""
        if self.amendment is None:
            return True
        return self.amendment.allows(_open_values(len(self.allowed), sites)["open"])

    def listed(self, costs_in_each: int) -> Ints | None:
        """Every choice as a row of k positions, whatever the added rows say, if they are few.

        Args:
            costs_in_each: How many costs must be looked at to evaluate one choice.
        """
        free = self.free.tolist()
        most = min(_MORE_THAN_TINY * subsets.MOST_TRIED, _MOST_ENTRIES_LISTED // costs_in_each)
        if min(self.spare, len(free) - self.spare) > most.bit_length():
            return None  # too many, and even their number would take long to work out
        if comb(len(free), self.spare) > most:
            return None
        required = np.flatnonzero(self.required).tolist()
        return np.array([[*required, *sites] for sites in combinations(free, self.spare)])

    def model(self, sense: Sense = "min", keys: Any = None) -> tuple[Model, Ints]:
        """Build a model with the variables "open", the row "count" and the added rows.

        Args:
            sense: That of the objective, which the caller adds.
            keys: The sites' ids. By default they are positions.

        Returns:
            The model, and the columns of "open".
        """
        sites = len(self.allowed)
        model = Model(sense, decode=_open_sites, encode=partial(_open_values, sites))
        opened = model.add_variables(
            "open", keys or sites, lower=self.required, upper=self.allowed, integer=True
        )
        model.add_rows("count", ["k"], [(0, opened, 1)], lower=self.k, upper=self.k)
        if self.amendment is not None:
            added = self.amendment.program
            terms = [(added.rows, opened[added.columns], added.coefficients)]
            rows = len(added.row_lower)
            model.add_rows("added", rows, terms, lower=added.row_lower, upper=added.row_upper)
        return model, opened

    def any_in(self, model: Model, run: Run, seed: int) -> list[int] | None:
        """Find open sites that keep the rows of a model, or None if it is proven that none do.

        Args:
            model: One from `Choices.model`, with further rows and no objective.
            run: The clock.
            seed: For the solver.

        Raises:
            Undecided: If the solver settles nothing, though there is time left.
        """
        result = model.solve(run=run.part(), seed=seed)
        if result.status == "infeasible":
            return None
        if result.solution is None or not self.keeps_added_rows(result.solution):
            run.check()
            raise Undecided(result.reason or "the solver's sites break an added row")
        return list(result.solution)


def _open_sites(values: Mapping[str, Floats]) -> tuple[int, ...]:
    return tuple(np.flatnonzero(values["open"] > 0.5).tolist())


def _open_values(sites: int, solution: Iterable[int]) -> dict[str, Floats]:
    values = np.zeros(sites)
    values[list(solution)] = 1.0
    return {"open": values}
