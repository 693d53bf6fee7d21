"""Sets of clusters that all conflict with each other, so that at most one has an open site."""

import numpy as np

from nearopt.base.typing import Bools


def covering_cliques(conflicts: Bools) -> Bools:
    """Maximal cliques, a row for each, that together hold every cluster and every conflict."""
    uncovered = conflicts.copy()
    cliques = []
    for first in range(len(conflicts)):
        while uncovered[first].any():
            clique = np.zeros(len(conflicts), dtype=bool)
            candidates = conflicts[first].copy()
            gains = uncovered[first].astype(np.int64)
            newest = first
            while True:
                clique[newest] = True
                candidates &= conflicts[newest]
                candidates[newest] = False
                if not candidates.any():
                    break
                newest = int(np.argmax(np.where(candidates, gains, -1)))
                gains += uncovered[newest]
            uncovered[np.ix_(clique, clique)] = False
            cliques.append(clique)
    return np.array(cliques)
