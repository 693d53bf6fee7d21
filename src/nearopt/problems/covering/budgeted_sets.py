"""The base of maximum coverage: its budget, and the sets that are required or forbidden."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Self

import numpy as np

from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.tolerance import spending_limit
from nearopt.base.typing import Floats, IdList
from nearopt.core.problem import parameters_of
from nearopt.problems.covering.data import FREE, OUT, TAKEN, Coverage, SetProblem


class BudgetedSets(SetProblem[tuple[int, ...]]):
    """Sets to choose from within a budget. `MaxCoverage` explains the attributes."""

    budget: float
    weights: Floats
    unique: bool

    def _set_rules(self, required: IdList, forbidden: IdList) -> None:
        self._required = self.set_index.positions(required, "required")
        self._forbidden = self.set_index.positions(forbidden, "forbidden")
        both = set(self._required) & set(self._forbidden)
        if both:
            raise InputError(f"{self.set_index.name(min(both))} is both required and forbidden")

    @property
    def required(self) -> tuple[Hashable, ...]:
        """The ids of the sets that must be chosen."""
        return tuple(self.set_ids[position] for position in self._required)

    @property
    def forbidden(self) -> tuple[Hashable, ...]:
        """The ids of the sets that must not be chosen."""
        return tuple(self.set_ids[position] for position in self._forbidden)

    @cached_property
    def coverage(self) -> Coverage:
        """The problem as the algorithms see it, in arrays that compiled code can take."""
        states = np.full(len(self.costs), FREE, dtype=np.int8)
        states[self._required] = TAKEN
        states[self._forbidden] = OUT
        return Coverage(
            members=self.members,
            holders=self.holders,
            costs=self.costs.copy(),
            weights=self.weights.copy(),
            limit=spending_limit(self.budget),
            unique=self.unique,
            states=states,
        )

    def _check_required_and_forbidden(self, chosen: tuple[int, ...]) -> None:
        missing = set(self._required) - set(chosen)
        if missing:
            name = self.set_index.name(min(missing))
            raise InvalidSolution(f"{name} is required, but is not chosen")

        unwanted = set(self._forbidden) & set(chosen)
        if unwanted:
            name = self.set_index.name(min(unwanted))
            raise InvalidSolution(f"{name} is forbidden, but is chosen")

    def infeasibility(self) -> str | None:
        """Say so if the required sets alone exceed the budget. Otherwise there is a solution."""
        cost = math.fsum(self.costs[self._required])
        if cost <= spending_limit(self.budget):
            return None
        return f"the required sets cost {cost:.15g}, and the budget is {self.budget:.15g}"

    def replace(self, **changes: object) -> Self:
        """Build a changed copy, which is quick even where the sets are large.

        Args:
            **changes: New values for some of the constructor's arguments.
        """
        names = parameters_of(self.__class__)
        if not changes.keys() <= set(names):
            return super().replace(**changes)  # which names the mistake
        kept = {name: self.members if name == "sets" else self._argument(name) for name in names}
        return type(self)(**kept | changes)
