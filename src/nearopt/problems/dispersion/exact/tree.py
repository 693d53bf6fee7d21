"""Branch and cut for one packing question. A node is the set of clusters that may be chosen."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Ints
from nearopt.modeling.unit_lp import Relaxed, UnitLP
from nearopt.problems.dispersion.exact.cliques import heavy_cliques, opposed_sets
from nearopt.toolbox.incidence import smallest_within

_ROUNDS_AT_ROOT = 30
_ROUNDS_AT_NODE = 1
_VIOLATED = 1.03
_SLACK = 0.85
"""A clique is added if its values add up to more than the first, and dropped below the second."""


class Tree:
    """A depth-first search that can be taken up again.

    Args:
        conflicts: Which clusters conflict.
        wanted: How many to choose.
        run: The clock.
    """

    def __init__(self, conflicts: Bools, wanted: int, run: Run) -> None:
        self._conflicts = conflicts
        self._wanted = wanted
        self._lp = UnitLP("max", len(conflicts), wanted, run)
        self._nodes = [np.ones(len(conflicts), dtype=bool)]
        self._rounds = _ROUNDS_AT_ROOT
        self._lp.add_rows(heavy_cliques(conflicts, np.ones(len(conflicts)), _VIOLATED))

    @property
    def is_exhausted(self) -> bool:
        """Whether it is proven that there is no packing."""
        return not self._nodes

    def search(self, work: int) -> Ints | None:
        """Go on for one node or more, to about so many steps. Return a packing if one is found."""
        end = self._lp.work + work
        while self._nodes and self._lp.work <= end:
            relaxed = self._relax(self._nodes.pop())
            self._rounds = _ROUNDS_AT_NODE
            if relaxed.room < 0:
                continue
            rounded = self._rounded(relaxed)
            if len(rounded) >= self._wanted:
                return rounded
            self._branch(relaxed)
        return None

    def _relax(self, is_alive: Bools) -> Relaxed:
        """Bound a node, adding cliques that the LP's solution breaks."""
        relaxed = self._lp.solve(self._undominated(is_alive))
        for _ in range(self._rounds):
            if relaxed.room < 0:
                break
            cliques = heavy_cliques(self._conflicts, relaxed.values, _VIOLATED)
            if not len(cliques):
                break
            self._lp.drop_rows(self._lp.rows @ relaxed.values < _SLACK)
            self._lp.add_rows(cliques)
            relaxed = self._lp.solve(self._undominated(relaxed.is_usable))
        return relaxed

    def _undominated(self, is_alive: Bools) -> Bools:
        is_alive = is_alive.copy()
        while True:
            alive = np.flatnonzero(is_alive)
            better = smallest_within(self._conflicts[alive].take(alive, axis=1))
            dominated = alive[better != np.arange(len(alive))]
            if not len(dominated):
                return is_alive
            is_alive[dominated] = False

    def _rounded(self, relaxed: Relaxed) -> Ints:
        """A maximal packing within the node, taken greedily by value."""
        chosen = []
        merit = (relaxed.values + 1) * relaxed.is_usable
        while merit.any():
            chosen.append(int(np.argmax(merit)))
            merit[self._conflicts[chosen[-1]]] = 0
        return np.array(chosen, dtype=np.int64)

    def _branch(self, relaxed: Relaxed) -> None:
        """If no two live clusters conflict, rounding took them all, and the node is done."""
        is_alive = relaxed.is_usable
        sets = opposed_sets(self._conflicts, relaxed.values, is_alive)
        if sets is None:
            sets = opposed_sets(self._conflicts, np.ones(len(is_alive)), is_alive)
        if sets is not None:
            self._nodes += [is_alive & ~dropped for dropped in sets]
