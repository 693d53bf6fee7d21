"""Branch and bound for one user, over fronts.

The cells paged by the end of each round form a set. Picking each from a front, with no regard for
whether they are nested, gives a lower bound. Where one holds a cell that the next lacks, branch.
"""

import heapq
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import count, pairwise

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.paging.fronts import Front, front_of
from nearopt.toolbox.monge import Lines, row_minima

Rules = tuple[frozenset[int], frozenset[int]]
"""The cells that one round's set must hold, and those that it must not."""

_FREE: Rules = frozenset(), frozenset()
_GAP = 1e-11


class Tree:
    """The cells must be in ratio order. `offer` takes each cell's round, for the best cost."""

    def __init__(
        self, shares: Floats, costs: Floats, rounds: int, offer: Callable[[Ints], float], run: Run
    ) -> None:
        self.shares, self.costs, self.offer, self.run = shares, costs, offer, run
        self.nodes, self.best, self._ages = 0, math.inf, count(0, -1)
        self._open: list[tuple[float, int, tuple[Rules, ...]]] = [(0.0, 0, (_FREE,) * (rounds - 1))]
        self._front = lru_cache(maxsize=2 * rounds if len(costs) > 100 else 300)(self._new_front)

    @property
    def bound(self) -> float:
        return min(self._open[0][0] if self._open else math.inf, self.best * (1 - _GAP))

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.best * (1 - _GAP)

    def step(self) -> None:
        """Work on the open node with the least bound; of equals, the newest."""
        floor, _, rules = self._open[0]
        bound, sets = self._relaxed([self._front(rule) for rule in rules])
        heapq.heappop(self._open)
        self.nodes += 1
        if bound >= self.best * (1 - _GAP):
            return
        self.best = self.offer(
            len(rules) - np.array(list(sets.values()), dtype=np.int64).sum(axis=0)
        )
        bound = floor if bound < floor * (1 + _GAP / 100) else bound
        for early, late in pairwise(sorted(sets)):
            if len(dropped := np.flatnonzero(sets[early] & ~sets[late])):
                cell = int(dropped[np.argmax(self.shares[dropped] * self.costs[dropped])])
                for child in self._children(rules, early, late, cell):
                    heapq.heappush(self._open, (bound, next(self._ages), child))
                return

    def _children(
        self, rules: tuple[Rules, ...], early: int, late: int, cell: int
    ) -> list[tuple[Rules, ...]]:
        """A cell that is no dearer and no less likely than another need never come after it."""
        cells, shares, costs = np.arange(len(self.costs)), self.shares, self.costs
        is_twin = (shares == shares[cell]) & (costs == costs[cell])
        better = (shares >= shares[cell]) & (costs <= costs[cell]) & ~(is_twin & (cells > cell))
        worse = (shares <= shares[cell]) & (costs >= costs[cell]) & ~(is_twin & (cells < cell))
        without, within = list(rules), list(rules)
        without[early] = rules[early][0], rules[early][1] | set(cells[worse].tolist())
        for turn in range(early, late + 1):
            within[turn] = rules[turn][0] | set(cells[better].tolist()), rules[turn][1]
        return [
            tuple(child) for child in (without, within) if all(a.isdisjoint(b) for a, b in child)
        ]

    def _new_front(self, rules: Rules) -> Front:
        inside, outside = (np.isin(np.arange(len(self.costs)), list(cells)) for cells in rules)
        return front_of(self.shares, self.costs, inside, outside, self.run)

    def _relaxed(self, fronts: list[Front]) -> tuple[float, dict[int, Bools]]:
        """The least cost of points with rising costs, at most one from each front, and their sets.

        Fronts may be passed over: a later front's point can stand in for an earlier round's set.
        """
        least: list[Floats] = []
        sources: list[tuple[Ints, Ints]] = []
        for turn, front in enumerate(fronts):
            best, layer = front.spent.copy(), np.full(len(front.spent), -1, dtype=np.int32)
            point = layer.copy()
            # Of equal fronts, the latest is at least as good as any before it.
            for before in {id(fronts[before]): before for before in range(turn)}.values():
                other = fronts[before]
                ends = np.searchsorted(other.spent, front.spent * (1 + 1e-14), "right")
                first = int(np.searchsorted(ends, 1))
                lines = Lines(
                    least[before] - other.spent * other.going,
                    other.going,
                    front.spent[first:],
                    ends[first:],
                )
                values, columns = row_minima(lines)
                lower = np.flatnonzero(values < best[first:])
                best[first + lower] = values[lower]
                layer[first + lower] = before
                point[first + lower] = columns[lower]
            least.append(best)
            sources.append((layer, point))
            if len(best) > 1000 or turn > 10:
                self.run.check()
        total = self.costs.sum()
        totals = [best + (total - f.spent) * f.going for best, f in zip(least, fronts, strict=True)]
        bound, turn, at = min(
            (float(t.min()), turn, int(t.argmin())) for turn, t in enumerate(totals)
        )
        sets = {}
        while turn >= 0:
            sets[turn] = fronts[turn].members(at)
            turn, at = int(sources[turn][0][at]), int(sources[turn][1][at])
        return bound, sets
