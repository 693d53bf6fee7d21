"""Branching on one set at a time. The node with the highest bound is always split next."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from nearopt.base import limits
from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.data import FREE, OUT, TAKEN
from nearopt.problems.covering.exact.coverage.nodes import Node, bound_node, rounded
from nearopt.problems.covering.exact.coverage.search import Search
from nearopt.toolbox.compiled import SLICE

# A node is bounded in rounds of steps, until it is clear whether it can be pruned.
_ITERATIONS = 20
_MOST_ROUNDS = 8
_MOST_SLICES = 8

_ANNEALING_SHARE = 0.25
"""The work that goes into annealing, as a share of that which goes into bounds."""

_LEAST_CHANGE = 0.01
"""A branch that changes a fraction by less says nothing about its set."""

_WORK_PER_NODE = 50_000
"""What Python's own handling of a node costs, in inner steps."""

_MOST_BYTES = 2**29
_SHARE_OF_MEMORY = 0.25
_BYTES_PER_NODE = 1000
"""What a node takes besides the contents of its arrays."""


class _Waiting(NamedTuple):
    """A node that has been bounded and not yet split. Those with higher bounds sort first."""

    negated_bound: float
    number: int
    node: Node


class _Pseudocosts:
    """How much the bound has fallen, for each unit by which branching changed a set's fraction."""

    def __init__(self, set_count: int) -> None:
        # The rows are those of `OUT` and `TAKEN`.
        self._falls = np.zeros((2, set_count))
        self._counts = np.zeros((2, set_count))

    def record(self, position: int, state: int, fraction: float, fall: float) -> None:
        if _LEAST_CHANGE < fraction < 1 - _LEAST_CHANGE:
            self._falls[state, position] += fall / abs((state == TAKEN) - fraction)
            self._counts[state, position] += 1

    def best_of(self, sets: Ints, fractions: Floats) -> int:
        """The set for which the product of the two branches' expected falls is greatest."""
        scores = fractions * (1 - fractions)
        for falls, counts in zip(self._falls, self._counts, strict=True):
            total = falls.sum()
            if total > 0:
                # Each set is taken to have been tried once more, with the mean fall.
                scores *= (falls[sets] * (counts.sum() / total) + 1) / (counts[sets] + 1)
        return int(sets[np.argmax(scores)])


class Tree:
    """The nodes that may hold a better choice.

    Once they fill their memory, each is searched to the end, depth first, before the next.

    Args:
        search: It gives the root, and is told of better choices and bounds.

    Attributes:
        nodes: How many have been bounded.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.nodes = 0
        self._numbers = count()
        self._heap: list[_Waiting] = []
        self._stack: list[_Waiting] = []

        # On a huge instance a node has fewer rounds, so that the clock is not left unwatched.
        affordable_rounds = _MOST_SLICES * SLICE // (_ITERATIONS * search.size)
        self._rounds = min(max(affordable_rounds, 1), _MOST_ROUNDS)

        root = search.root
        node_bytes = sum(array.nbytes for array in root) + _BYTES_PER_NODE
        memory = min(_MOST_BYTES, _SHARE_OF_MEMORY * limits.memory_budget())
        self._capacity = memory // node_bytes
        self._pseudocosts = _Pseudocosts(len(root.states))
        self._visit(root.copy(), math.inf)

    @property
    def bound(self) -> float:
        """The highest bound of a waiting node."""
        return -min((item.negated_bound for item in self._heap[:1] + self._stack), default=math.inf)

    def explore(self, work: float = math.inf) -> None:
        """Split nodes until the search is over, or for so much more `work`."""
        search = self.search
        last_work = search.bounding_work + work
        search.lower_bound_to(self.bound)
        while not search.is_over and search.bounding_work < last_work:
            waiting = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            if -waiting.negated_bound > search.cutoff:
                self._split(waiting.node, -waiting.negated_bound)
                search.anneal_if_due(waiting.node, _ANNEALING_SHARE)
            search.lower_bound_to(self.bound)

    def _split(self, node: Node, bound: float) -> None:
        free = np.flatnonzero(node.states == FREE)
        if not len(free):
            self._visit(node, bound)
            return

        position = self._pseudocosts.best_of(free, node.fractions[free])
        for state in (OUT, TAKEN):
            child = node.copy()
            child.states[position] = state
            fall = bound - max(self._visit(child, bound), self.search.cutoff)
            self._pseudocosts.record(position, state, node.fractions[position], max(fall, 0.0))

    def _visit(self, node: Node, parent_bound: float) -> float:
        """Bound a node, and let it wait if it may still hold a better choice. Returns the bound."""
        search = self.search
        was_decided = FREE not in node.states
        bound, _, _, work = bound_node(
            search.core, search.rules, node, search.cutoff, _ITERATIONS, self._rounds
        )
        search.bounding_work += work + _WORK_PER_NODE
        self.nodes += 1

        bound = min(parent_bound, bound)
        if bound <= search.cutoff:
            return bound
        if was_decided:
            search.offer(search.sets[node.states == TAKEN].tolist())
            return bound

        search.offer_from_core(rounded(search.core, node))
        waiting = _Waiting(-bound, next(self._numbers), node)
        if self._stack or len(self._heap) >= self._capacity:
            self._stack.append(waiting)
        else:
            heapq.heappush(self._heap, waiting)
        return bound
