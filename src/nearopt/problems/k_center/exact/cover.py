"""The question at one radius: can so many sites cover these clients?"""

from dataclasses import dataclass

import numpy as np

from nearopt.base.run import checkpoint
from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.incidence import first_equal, largest_around, smallest_within

_MANY_SITES = 2_000
"""Among more sites, those with the same clients are merged first, which is quicker."""


@dataclass(frozen=True, eq=False)
class Cover:
    """A covering question, less the clients and the sites that cannot change its answer.

    Attributes:
        reach: Whether each remaining site, in a column, covers each remaining client.
        sites: The original column of each remaining site.
        taken: The original columns of sites that must open, whose clients are gone.
        spare: How many more sites may open.
        stand_ins: For each original column, one that does at least as much.
    """

    reach: Bools
    sites: Ints
    taken: list[int]
    spare: int
    stand_ins: Ints

    @classmethod
    def reduced(cls, reach: Bools, spare: int) -> "Cover | None":
        """Apply the rules of dominance until none applies.

        Args:
            reach: A row for each client and a column for each site.
            spare: How many sites may open.

        Returns:
            What is left, or None if that shows the answer to be no.
        """
        if not reach.any(axis=1).all():
            return None
        sites = np.arange(reach.shape[1])
        stand_ins = sites.copy()
        if len(sites) > _MANY_SITES and len(reach):
            stand_ins = first_equal(reach.T)
            sites = np.unique(stand_ins)
            reach = reach.take(sites, axis=1)
        taken: list[int] = []

        shape = None
        while reach.shape != shape and len(reach):
            checkpoint()
            shape = reach.shape
            # A site is needless if another covers all its clients.
            better = largest_around(reach.T)
            moves = np.arange(len(stand_ins))
            moves[sites] = sites[better]
            stand_ins = moves[stand_ins]
            is_kept = better == np.arange(len(sites))
            reach, sites = reach.compress(is_kept, axis=1), sites[is_kept]

            # A client is needless if whatever covers another client covers it too.
            reach = reach[smallest_within(reach) == np.arange(len(reach))]

            # A client's only site must open. By the last rule, that site has no other client.
            has_one = reach.sum(axis=1) == 1
            taken += sites[reach[has_one].argmax(axis=1)].tolist()
            reach = reach[~has_one]

        if len(taken) + bool(len(reach)) > spare:
            return None
        return cls(reach, sites, taken, spare - len(taken), stand_ins)

    def columns_for(self, sites: Ints) -> Ints:
        """The remaining columns that stand in for these original ones."""
        is_wanted = np.zeros(len(self.stand_ins), dtype=bool)
        is_wanted[self.stand_ins[sites]] = True
        return np.flatnonzero(is_wanted[self.sites])

    def whole(self, columns: Ints) -> Ints:
        """From remaining columns that cover the remaining clients to a cover of the original."""
        return np.array([*self.taken, *self.sites[columns]], dtype=np.int64)
