"""Branch and bound for one covering question.

Two clients either share an open site or they do not, and that is what a node branches on.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Ints
from nearopt.modeling.unit_lp import Relaxed, UnitLP
from nearopt.toolbox.incidence import largest_around

_FAINT = 1e-6
"""A value in the LP's solution that is this near to 0 or 1 counts as whole."""


class _Node(NamedTuple):
    """The sites that may open, and further sets of sites, of each of which one must."""

    is_alive: Bools
    rows: Bools


class Tree:
    """A depth-first search that can be taken up again.

    Args:
        reach: A row for each client and a column for each site.
        size: How many sites may open.
        run: The clock.

    Attributes:
        visited: How many nodes have been bounded.
    """

    def __init__(self, reach: Bools, size: int, run: Run) -> None:
        self.visited = 0
        self._reach = reach
        self._size = size
        self._lp = UnitLP("min", reach.shape[1], size, run)
        self._lp.add_rows(reach)
        self._nodes = [_Node(np.ones(reach.shape[1], dtype=bool), reach[:0])]

    @property
    def is_exhausted(self) -> bool:
        """Whether it is proven that there is no cover."""
        return not self._nodes

    def search(self, nodes: int) -> Ints | None:
        """Go on for at most so many nodes, and return a cover if one is found."""
        end = self.visited + nodes
        while self._nodes and self.visited < end:
            self.visited += 1
            node = self._nodes.pop()
            relaxed = self._relax(node)
            if relaxed is None:
                continue
            rounded = np.flatnonzero(relaxed.values > 0.5)
            if len(rounded) <= self._size and self._reach[:, rounded].any(axis=1).all():
                return rounded
            if relaxed.is_usable.any():
                self._branch(_Node(self._undominated(relaxed.is_usable), node.rows), relaxed)
        return None

    def _relax(self, node: _Node) -> Relaxed | None:
        """The node's LP, or None if it shows that the node has no cover."""
        lp = self._lp
        present = lp.rows[len(self._reach) :]
        shared = min(len(present), len(node.rows))
        differs = (present[:shared] != node.rows[:shared]).any(axis=1)
        kept = int(np.argmax(differs)) if differs.any() else shared
        if kept < len(present):
            lp.drop_rows(np.arange(len(lp.rows)) >= len(self._reach) + kept)
        if kept < len(node.rows):
            lp.add_rows(node.rows[kept:])

        if not (lp.rows & node.is_alive).any(axis=1).all():
            return None
        relaxed = lp.solve(node.is_alive)
        return relaxed if relaxed.room >= 0 else None

    def _undominated(self, is_alive: Bools) -> Bools:
        alive = np.flatnonzero(is_alive)
        is_kept = np.zeros_like(is_alive)
        is_kept[alive[largest_around(self._lp.rows.T[alive])]] = True
        return is_kept

    def _branch(self, node: _Node, relaxed: Relaxed) -> None:
        """Either no site of some set opens, or one does."""
        sites = self._doubtful_sites(relaxed) & node.is_alive
        self._nodes.append(_Node(node.is_alive & ~sites, node.rows))
        self._nodes.append(_Node(node.is_alive, np.vstack([node.rows, sites])))

    def _doubtful_sites(self, relaxed: Relaxed) -> Bools:
        """The sites that two clients with high duals share, of which the LP opens about half."""
        values = relaxed.values
        fractional = np.flatnonzero((values > _FAINT) & (values < 1 - _FAINT))
        is_priced = relaxed.duals > _FAINT
        rows, prices = self._lp.rows[is_priced], relaxed.duals[is_priced]

        part = rows[:, fractional].astype(float)
        shared = (part * values[fractional]) @ part.T
        merit = shared * (1 - shared) * np.outer(prices, prices)
        if merit.max(initial=0.0) < _FAINT:
            most_doubtful: Bools = np.arange(len(values)) == np.argmax(values * (1 - values))
            return most_doubtful
        one, other = divmod(int(merit.argmax()), len(rows))
        sites: Bools = rows[one] & rows[other]
        return sites
