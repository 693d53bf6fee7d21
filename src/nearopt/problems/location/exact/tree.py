"""Branching on sites: best bound first, and depth first while memory is short."""

import heapq
from itertools import count

import numpy as np

from nearopt.base.run import Run
from nearopt.problems.location.exact.ascent import CLOSED, FREE, OPEN, Node, ascend
from nearopt.problems.location.exact.root import Root

_QUEUE_BYTES = 2**29
_ITERATIONS = 30
_MOST_ROUNDS = 6

Entry = tuple[float, int, Node]


class Tree:
    def __init__(self, root: Root) -> None:
        self.root, self.incumbent = root, root.incumbent
        self.nodes = 0
        self._serial = count()
        self._queue: list[Entry] = [(root.bound, next(self._serial), root.node)]
        self._dive: list[Entry] = []
        self._longest_queue = _QUEUE_BYTES // (sum(part.nbytes for part in root.node) + 700)
        self._next_heuristic = 1

    @property
    def bound(self) -> float:
        """The least bound of any open node; infinite once the search is complete."""
        return min((entry[0] for entry in [*self._queue[:1], *self._dive]), default=np.inf)

    def explore(self, run: Run, most_nodes: float = np.inf) -> None:
        incumbent = self.incumbent
        while self.bound <= incumbent.cutoff and self.nodes < most_nodes and not run.expired:
            bound, _, node = self._dive.pop() if self._dive else heapq.heappop(self._queue)
            if bound > incumbent.cutoff:
                continue
            free = np.flatnonzero(node.states == FREE)
            if free.size == 0:
                is_open = node.states == OPEN
                if self.root.instance.k in (0, is_open.sum()):
                    incumbent.offer(is_open)
                continue
            if self.nodes >= self._next_heuristic:
                found = incumbent.improve_from(node.shares, node.states)
                self._next_heuristic = self.nodes + (0 if found else min(4 + self.nodes // 8, 60))
            site = int(free[np.argmin(np.abs(node.shares[free] - 0.6))])
            for state in (CLOSED, OPEN):
                self._add(node.child(site, state), bound, run)
            run.report(bound=incumbent.overall(self.bound))

    def _add(self, node: Node, bound: float, run: Run) -> None:
        root, incumbent, step = self.root, self.incumbent, 0.5
        rules = root.lists, root.instance.opening_costs, root.instance.k, root.scales
        cutoff, iterations = incumbent.cutoff, root.iterations_per_call(_ITERATIONS)
        self.nodes += 1
        for done in range(_MOST_ROUNDS):
            if run.expired:
                break
            reached, step = ascend(
                *rules, node, cutoff, incumbent.cost, iterations, step, done * iterations, 3
            )
            if reached > cutoff:
                return
            gained, bound = reached - bound, max(bound, reached)
            if gained < 2 * (cutoff - bound):  # another round is unlikely to close the node
                break
        entry = bound, next(self._serial), node
        if len(self._queue) < self._longest_queue and not self._dive:
            heapq.heappush(self._queue, entry)
        else:
            self._dive.append(entry)
