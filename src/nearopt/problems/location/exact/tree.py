"""Branching on sites: best bound first, and depth first while memory is short.

Nodes are bounded in batches that do not depend on the number of threads, so neither does the
search.
"""

import heapq
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Any

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.ascent import CLOSED, FREE, OPEN, Node, ascend
from nearopt.problems.location.exact.neighbours import Neighbours
from nearopt.problems.location.exact.root import Root
from nearopt.toolbox.compiled import SLICE, compiled

_QUEUE_BYTES = 2**29
_ITERATIONS = 30
_PATIENCE = 3
_MOST_ROUNDS = 6
_LARGEST_BATCH = 256

Entry = tuple[float, int, Ints, Floats, Floats]
"""A bound, a serial number, and a node's states, multipliers and shares."""


class Tree:
    def __init__(self, root: Root, threads: int = 1) -> None:
        self.root, self.incumbent, self.threads = root, root.incumbent, threads
        self.nodes = 0
        self._serial = count()
        parts = root.node.states, root.node.multipliers, root.node.shares
        self._queue: list[Entry] = [(root.bound, next(self._serial), *parts)]
        self._dive: list[Entry] = []
        self._longest_queue = _QUEUE_BYTES // (sum(part.nbytes for part in parts) + 600)
        self._next_heuristic = 1

    @property
    def bound(self) -> float:
        """The least bound of any open node; infinite once the search is complete."""
        return min((entry[0] for entry in [*self._queue[:1], *self._dive]), default=np.inf)

    def explore(self, run: Run, most_nodes: float = np.inf) -> None:
        incumbent = self.incumbent
        with ThreadPoolExecutor(self.threads) as pool:
            while self.bound <= incumbent.cutoff and self.nodes < most_nodes and not run.expired:
                if batch := self._next_batch():
                    self._branch(batch, pool, run)
                run.report(bound=incumbent.overall(self.bound))

    def _next_batch(self) -> list[Entry]:
        largest = 8 if self.root.is_smooth else SLICE // self.root.lists.costs.size
        size, batch = min(1 + self.nodes // 32, max(largest, 2), _LARGEST_BATCH), list[Entry]()
        while len(batch) < size and (self._dive or self._queue):
            entry = self._dive.pop() if self._dive else heapq.heappop(self._queue)
            if entry[0] <= self.incumbent.cutoff:
                batch.append(entry)
        return batch

    def _branch(self, batch: list[Entry], pool: ThreadPoolExecutor, run: Run) -> None:
        incumbent = self.incumbent
        bounds, _, states, multipliers, shares = map(np.array, zip(*batch, strict=True))
        has_choice = (states == FREE).any(axis=1)
        for is_open in states[~has_choice] == OPEN:
            if self.root.instance.k in (0, is_open.sum()):
                incumbent.offer(is_open)
        if self.nodes >= self._next_heuristic:
            found = incumbent.improve_from(shares[0], states[0])
            pause = min(4 + self.nodes // 8, 60 + self.nodes // 200)
            self._next_heuristic = self.nodes + (0 if found else pause)
        parents = np.flatnonzero(has_choice).repeat(2)
        bounds, states, multipliers, shares = (
            a[parents] for a in (bounds, states, multipliers, shares)
        )
        sites = np.where(states == FREE, np.abs(shares - 0.6), np.inf).argmin(axis=1)
        states[np.arange(len(sites)), sites] = np.resize([CLOSED, OPEN], len(sites))
        self.nodes += len(sites)
        size = 1 if self.root.is_smooth else max(1, len(sites) // (4 * self.threads))
        parts = [
            [a[at : at + size] for a in (bounds, states, multipliers, shares)]
            for at in range(0, len(sites), size)
        ]
        spread = pool.map if self.threads > 1 and self.nodes > 8 else map
        for _ in spread(lambda part: self._raise_bounds(part, run), parts):
            run.report()
        for at in np.flatnonzero(bounds <= incumbent.cutoff).tolist():
            own = states[at].copy(), multipliers[at].copy(), shares[at].copy()
            entry = float(bounds[at]), next(self._serial), *own
            if len(self._queue) < self._longest_queue and not self._dive:
                heapq.heappush(self._queue, entry)
            else:
                self._dive.append(entry)

    def _raise_bounds(self, part: list[Any], run: Run) -> None:
        if run.expired:
            return
        root, (bounds, states, multipliers, shares) = self.root, part
        if root.is_smooth:
            node = Node(states[0], multipliers[0], 0 * multipliers[0], shares[0], 0 * shares[0])
            bounds[0] = root.refined(node, bounds[0])
            return
        rules = root.lists, root.instance.opening_costs, root.instance.k, root.scales
        limits = self.incumbent.cutoff, self.incumbent.cost, root.iterations_per_call(_ITERATIONS)
        _ascend_each(*rules, bounds, states, multipliers, shares, *limits, _PATIENCE)


@compiled
def _ascend_each(
    lists: Neighbours,
    opening: Floats,
    k: int,
    scales: Floats,
    bounds: Floats,
    states: Ints,
    multipliers: Floats,
    shares: Floats,
    cutoff: float,
    target: float,
    iterations: int,
    patience: int,
) -> None:
    for at in range(len(bounds)):
        node = Node(
            states[at], multipliers[at], np.zeros(len(scales)), shares[at], np.zeros(len(opening))
        )
        step = 0.5
        for done in range(_MOST_ROUNDS):
            reached, step = ascend(
                lists,
                opening,
                k,
                scales,
                node,
                cutoff,
                target,
                iterations,
                step,
                done * iterations,
                patience,
            )
            gained, bounds[at] = reached - bounds[at], max(bounds[at], reached)
            # It is closed, or it gains too little for another round to close it.
            if reached > cutoff or gained < 2 * (cutoff - bounds[at]):
                break
