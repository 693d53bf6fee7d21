"""A local search for clusters with no conflict: swaps, guided by weights on the conflicts."""

import numpy as np
from numpy.typing import NDArray

from nearopt.base.run import checkpoint
from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import compiled

_SWAPS_PER_CLUSTER = 100
"""So many swaps for each chosen cluster are made from one start. Longer walks get trapped."""
_LONGEST_WALK = 100_000_000
"""In swaps times clusters, so that the clock is looked at often enough."""
_HEAVIEST = 30_000
"""The weights are kept in 16 bits, since there is one for each pair."""
_BARRED = 2**30
_DEEPEST = 100
"""The first weight of a conflict between clusters that lie in one place."""
_REST = 3
"""For how many steps a cluster that has left may not come back."""


class Swaps:
    """A search that can be taken up again. All its walks but the first start at random.

    Args:
        overlaps: For two clusters that conflict, by what share they are too near: above 0 and up
            to about 1. For the others it is 0.
        size: How many to choose, at least 1 and fewer than there are.
        start: The clusters to start from, of any number.
        rng: The source of randomness.
    """

    def __init__(self, overlaps: Floats, size: int, start: Ints, rng: np.random.Generator) -> None:
        self._weights = np.ceil(_DEEPEST * overlaps).astype(np.int16)
        np.fill_diagonal(self._weights, 0)
        self._size = size
        self._start = start[:size]
        self._rng = rng

    def search(self, work: int) -> Ints | None:
        """Walk once or more, to about so many steps. Return clusters with no conflict, if found."""
        clusters = len(self._weights)
        swaps = min(_SWAPS_PER_CLUSTER * self._size, _LONGEST_WALK // clusters)
        for _ in range(work // (2 * swaps * clusters) + 1):
            checkpoint()
            found = self._walk(swaps)
            self._start = self._rng.choice(clusters, self._size // 2 + 1, replace=False)
            if found is not None:
                return found
        return None

    def _walk(self, swaps: int) -> Ints | None:
        weights = self._weights.copy()
        chosen = self._start.tolist()
        burden = weights[chosen].sum(axis=0, dtype=np.int32)
        burden[chosen] += _BARRED
        while len(chosen) < self._size:
            chosen.append(int(np.argmin(burden)))
            burden += weights[chosen[-1]]
            burden[chosen[-1]] += _BARRED

        packing = np.array(chosen)
        return packing if _swap(weights, packing, burden, self._rng.random(swaps)) else None


@compiled
def _swap(
    weights: NDArray[np.int16],
    chosen: Ints,
    burden: NDArray[np.int32],
    draws: Floats,
) -> bool:
    """Move a cluster out of a conflict for each draw, and say whether no conflict is left.

    A cluster's `burden` is the weight of its conflicts with the chosen ones, and `_BARRED` more if
    it is chosen itself.
    """
    troubled = np.zeros(len(chosen), np.int64)
    left = np.full(len(burden), -_REST)
    newest = -1
    for step, draw in enumerate(draws):
        count = 0
        for place in range(len(chosen)):
            troubled[count] = place
            count += burden[chosen[place]] > _BARRED and place != newest
        if count == 0:
            return True

        newest = troubled[int(draw * count)]
        leaving = chosen[newest]
        own = weights[leaving]
        for cluster in range(len(burden)):
            burden[cluster] -= own[cluster]

        entering, least = -1, _BARRED
        for cluster in range(len(burden)):
            if burden[cluster] > least or step - left[cluster] < _REST:
                continue
            if burden[cluster] < least or (entering >= 0 and left[cluster] < left[entering]):
                entering, least = cluster, burden[cluster]
        if entering < 0:
            entering = leaving

        chosen[newest] = entering
        left[leaving] = step
        burden[leaving] -= _BARRED
        burden[entering] += _BARRED
        own = weights[entering]
        for cluster in range(len(burden)):
            burden[cluster] += own[cluster]

        for other in chosen:
            if 0 < own[other] < _HEAVIEST:
                weights[entering, other] += 1
                weights[other, entering] += 1
                burden[entering] += 1
                burden[other] += 1
    return False
