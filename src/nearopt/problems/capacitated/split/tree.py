"""Branch and bound on the sites, with the node of the lowest bound first."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.capacitated.split.ascent import Ascent, Effort
from nearopt.problems.capacitated.split.knapsacks import CLOSED, FREE, OPEN
from nearopt.problems.capacitated.split.nodes import Search

_EFFORT = Effort(rounds=8, iterations=40, least_gain=0.1, step=0.3)
_MOST_STORED = 40_000_000
"""With more multipliers than this in the waiting nodes, the search goes depth first."""
_LEAST_DOUBT = 0.02
"""A site counts as at least this far from each of its states."""


@dataclass(order=True)
class _Node:
    """A part of the search, and the branch that led to it."""

    bound: float
    number: int
    states: Ints = field(compare=False)
    multipliers: Floats = field(compare=False)
    site: int = field(compare=False, default=-1)
    distance: float = field(compare=False, default=1.0)
    parent_bound: float = field(compare=False, default=0.0)


class Tree:
    """A search that can be carried on a few nodes at a time.

    Args:
        search: The relaxation and the incumbent.
        root: The ascent at the root.
        states: The states at the root.

    Attributes:
        nodes: How many nodes have been looked at.
    """

    def __init__(self, search: Search, root: Ascent, states: Ints) -> None:
        self._search = search
        self._heap = [_Node(root.bound, 0, states.copy(), root.multipliers)]
        self._stack: list[_Node] = []
        self._at_work = math.inf
        self.nodes = 0

        # For each state and site, what branching has gained for a unit of distance, and how often.
        self._gains = np.zeros((3, len(states)))
        self._counts = np.zeros((3, len(states)))

    @property
    def is_done(self) -> bool:
        """Whether no node is left."""
        return not self._heap and not self._stack and self._at_work == math.inf

    @property
    def bound(self) -> float:
        """The least bound of the nodes that are left, or `inf`."""
        waiting = [node.bound for node in self._heap[:1] + self._stack]
        return min([self._at_work, *waiting])

    def advance(self, nodes: int) -> None:
        """Look at so many further nodes. `OutOfTime` is raised if the time runs out."""
        for _ in range(nodes):
            if self.is_done:
                return
            self._search.run.check()
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            self._at_work = node.bound
            children = self._children(node)
            self._at_work = math.inf

            if len(self._heap) * len(node.multipliers) > _MOST_STORED:
                self._stack += children
            else:
                for child in children:
                    heapq.heappush(self._heap, child)

    def _children(self, node: _Node) -> list[_Node]:
        search, states = self._search, node.states
        incumbent = search.incumbent
        if node.bound >= incumbent.cutoff:
            search.leave_out(node.bound)
            return []
        if not search.rules.propagate(states):
            return []

        self.nodes += 1
        if FREE not in states:
            search.settle(states, node.bound, None)
            return []
        ascent = search.relaxation.ascend(
            states, node.multipliers, incumbent.cutoff, _EFFORT, search.run
        )
        bound = max(node.bound, ascent.bound)
        self._learn(node, min(bound, incumbent.cutoff))
        if bound < incumbent.cutoff:
            search.try_rounding(ascent, states)
        if bound >= incumbent.cutoff:
            search.leave_out(bound)
            return []

        branch_bounds = search.fix_by_bounds(ascent, states)
        if branch_bounds is None:
            return []
        if FREE not in states:
            search.settle(states, bound, ascent.prices)
            return []
        return self._branches(ascent, states, bound, *branch_bounds)

    def _learn(self, node: _Node, bound: float) -> None:
        if node.site >= 0:
            branch = node.states[node.site], node.site
            self._gains[branch] += max(bound - node.parent_bound, 0) / node.distance
            self._counts[branch] += 1

    def _branches(
        self, ascent: Ascent, states: Ints, bound: float, if_open: Floats, if_closed: Floats
    ) -> list[_Node]:
        """Branch on the site whose two gains, going by earlier branches, have the best product."""
        shares = ascent.shares.clip(_LEAST_DOUBT, 1 - _LEAST_DOUBT)
        distances = {OPEN: 1 - shares, CLOSED: shares}
        bounds = {OPEN: if_open, CLOSED: if_closed}

        scores = np.ones(len(states))
        for state, distance in distances.items():
            gains, counts = self._gains[state], self._counts[state]
            usual = gains.sum() / counts.sum() if gains.any() else 1.0
            scores *= distance * (gains + usual) / (counts + 1) / usual
        site = int(np.where(states == FREE, scores, -1).argmax())

        children = []
        multipliers = ascent.multipliers
        for state in (CLOSED, OPEN):
            child_states = states.copy()
            child_states[site] = state
            child_bound = max(bound, float(bounds[state][site]))
            number = -2 * self.nodes - (state == OPEN)
            distance = float(distances[state][site])
            children.append(
                _Node(child_bound, number, child_states, multipliers, site, distance, bound)
            )
        return children
