"""The question at one spacing: are there so many clusters, no two of which conflict?"""

from dataclasses import dataclass

import numpy as np

from nearopt.base.run import checkpoint
from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.incidence import smallest_within


@dataclass(frozen=True, eq=False)
class Packing:
    """A question about a graph of conflicts, less the clusters that cannot change its answer.

    Attributes:
        conflicts: Which of the remaining clusters conflict. Each does with itself.
        clusters: The original number of each remaining cluster.
        taken: The original numbers of clusters that are chosen, whose neighbours are gone.
        wanted: How many more are wanted. It may be 0 or less.
        stand_ins: For each original cluster, one that does at least as well.
    """

    conflicts: Bools
    clusters: Ints
    taken: list[int]
    wanted: int
    stand_ins: Ints

    @classmethod
    def reduced(cls, conflicts: Bools, is_candidate: Bools, wanted: int) -> "Packing":
        """Leave out each cluster that has all the conflicts of a neighbour, until there is none.

        Args:
            conflicts: A symmetric table, which is true on its diagonal.
            is_candidate: Which clusters may be chosen.
            wanted: How many are wanted.
        """
        stand_ins = np.arange(len(conflicts))
        clusters = stand_ins.copy()
        is_kept = is_candidate
        while True:
            checkpoint()
            clusters = clusters[is_kept]
            conflicts = conflicts[is_kept].compress(is_kept, axis=1)
            better = smallest_within(conflicts)
            is_kept = better == np.arange(len(clusters))
            if is_kept.all():
                break
            moves = np.arange(len(stand_ins))
            moves[clusters] = clusters[better]
            stand_ins = moves[stand_ins]

        is_alone = conflicts.sum(axis=1) == 1
        taken = clusters[is_alone].tolist()
        conflicts = conflicts[~is_alone].compress(~is_alone, axis=1)
        return cls(conflicts, clusters[~is_alone], taken, wanted - len(taken), stand_ins)

    def rows_for(self, clusters: Ints) -> Ints:
        """The remaining rows that stand in for these original clusters."""
        is_wanted = np.zeros(len(self.stand_ins), dtype=bool)
        is_wanted[self.stand_ins[clusters]] = True
        return np.flatnonzero(is_wanted[self.clusters])

    def whole(self, rows: Ints) -> Ints:
        """From remaining rows with no conflict to such clusters of the original."""
        return np.array([*self.taken, *self.clusters[rows]], dtype=np.int64)
