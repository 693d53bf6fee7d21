"""The set system that both covering problems stand on, and each as its algorithms see it."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nearopt.base import arrays
from nearopt.base.display import counted
from nearopt.base.typing import Bools, Floats, IdList, Ints, Matrix, Numbers, Solution
from nearopt.core.frozen import FrozenProblem
from nearopt.siting.costs import SiteDistances, checked_distances, with_positions
from nearopt.siting.site_map import Listing, SiteMap
from nearopt.toolbox.lists import Lists, as_family

Sets = Iterable[Iterable[int]] | Mapping[Any, Iterable[Hashable]] | Matrix | Lists
"""Lists of element positions, a mapping of ids to ids, or a matrix of sets by elements."""

Copies = dict[int, int]
"""For the position of each chosen set, how many copies of it are bought."""


class SetProblem(FrozenProblem[Solution]):
    """Sets of elements, each set with a cost.

    Attributes:
        members: For each set, the positions of its elements.
        costs: Each set's cost.
        positions: Where the elements and the sets lie, if that is known.
        distances: The distance from each element to each set, if that is known.
    """

    def _set_data(
        self,
        sets: Sets,
        costs: Numbers | None,
        per_element: Numbers | None,
        set_ids: IdList | None,
        elements: IdList | None,
        positions: SiteDistances | None,
    ) -> None:
        """`per_element`, the demands or the weights, makes known any elements in no set."""
        family = as_family("sets", sets, ("set", "element"), set_ids, elements, per_element)
        self.members, self.set_index, self.element_index = family
        self.costs = arrays.vector("costs", 1 if costs is None else costs, self.set_index)

        set_count, element_count = self.shape
        self.distances, self.positions = checked_distances(positions, (element_count, set_count))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of sets and of elements."""
        return len(self.set_index), len(self.element_index)

    @cached_property
    def sets(self) -> tuple[tuple[int, ...], ...]:
        """Each set's element positions."""
        return tuple(map(tuple, self.members.as_lists()))

    @property
    def set_ids(self) -> tuple[Hashable, ...]:
        """The sets' ids, in order."""
        return self.set_index.labels

    @property
    def elements(self) -> tuple[Hashable, ...]:
        """The elements' ids, in order."""
        return self.element_index.labels

    @cached_property
    def holders(self) -> Lists:
        """For each element, the sets that hold it."""
        return self.members.transposed(len(self.element_index))

    def _argument(self, name: str) -> Any:
        if name == "positions" and self.distances is not None:
            return with_positions(self.distances, self.positions)
        return self.members.as_lists() if name == "sets" else super()._argument(name)

    def _site_map(self) -> SiteMap | None:
        if self.positions is None:
            return None
        return SiteMap(
            self.positions,
            self.elements,
            self.set_ids,
            site_rows=Listing("sets", "set"),
            client_rows=Listing("elements", "element"),
            reach=self.members,
        )

    def describe(self) -> str:
        """The numbers of sets and of elements, in words."""
        set_count, element_count = self.shape
        return f"{counted(set_count, 'set')}, {counted(element_count, 'element')}"


def times_covered(problem: SetProblem, copies: Copies) -> Floats:
    """How often each element of the `problem` is covered by these `copies` of its sets."""
    times = np.zeros(len(problem.element_index))
    for position, count in copies.items():
        times[problem.members.at(position)] += count
    return times


class Instance(NamedTuple):
    """A multicover problem as the algorithms see it.

    Attributes:
        members: Each set's elements.
        holders: Each element's sets.
        costs: The cost of one copy of each set.
        demands: How often each element must be covered.
        most: The most copies of each set that are allowed and could be of use.
    """

    members: Lists
    holders: Lists
    costs: Floats
    demands: Ints
    most: Ints

    def only(self, sets: Ints) -> "Instance":
        """The instance with only these `sets`, which are numbered anew, and all the elements."""
        members = self.members.only(sets)
        holders = members.transposed(len(self.demands))
        return Instance(members, holders, self.costs[sets], self.demands, self.most[sets])


def useful_copies(members: Lists, demands: Ints, max_copies: Floats | None) -> Ints:
    """Find the most copies of each set that a best cover could need.

    Args:
        members: Each set's elements.
        demands: How often each element must be covered.
        max_copies: The most copies that are allowed, or None for any number.

    Returns:
        The highest demand in each set, or its limit if that is lower.
    """
    most = np.full(len(members.sizes()), demands.max())
    if demands.min() < demands.max():
        most[:] = 0
        np.maximum.at(most, members.owners(), demands[members.items])
    if max_copies is not None:
        most = np.minimum(most, max_copies).astype(np.int64)
    return most


def as_solution(copies: Ints) -> Copies:
    """The solution that buys `copies[position]` of each set."""
    chosen = np.flatnonzero(copies)
    return dict(zip(chosen.tolist(), copies[chosen].tolist(), strict=True))


OUT, TAKEN, FREE = range(3)
"""The states of a set in maximum coverage: it must not be chosen, it must be, or it may be."""


class Coverage(NamedTuple):
    """A maximum coverage problem as the algorithms see it.

    Attributes:
        members: Each set's elements.
        holders: Each element's sets.
        costs: Each set's cost.
        weights: Each element's weight.
        limit: The most that may be spent: the budget, with a margin for rounding.
        unique: Whether only the elements that are covered exactly once count.
        states: For each set, `TAKEN` if it is required, `OUT` if it is forbidden, or else `FREE`.
    """

    members: Lists
    holders: Lists
    costs: Floats
    weights: Floats
    limit: float
    unique: bool
    states: Ints


def is_counted(times: Floats | Ints, *, unique: bool) -> Bools:
    """Whether elements that are covered so many `times` count, in plain or `unique` coverage."""
    return np.asarray(times == 1 if unique else times > 0)
