"""Branch and bound: the node of least bound first, with plunges from there."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearopt.base.typing import Floats, Ints
from nearopt.problems.capacitated.single.bounding import Bounder
from nearopt.problems.capacitated.single.branching import Brancher, Origin
from nearopt.problems.capacitated.single.instance import OPEN, Plan
from nearopt.problems.capacitated.single.node import Node

_PLUNGE_SHARE = 0.3
"""A plunge goes on while its bound lies in this lowest share of the gap."""

_NODES_ALL_ROUNDED = 20
_ROUNDING_INTERVAL = 5

_MOST_BYTES = 500e6
"""Once the waiting nodes take this much memory, the search goes depth first."""
_BYTES_PER_NODE = 800


class _Waiting(NamedTuple):
    """A node in compact form. Of two with the same bound, the newer comes first."""

    bound: float
    age: int
    states: Ints
    alive_bits: NDArray[np.uint8]
    multipliers: Floats
    origin: Origin | None


class Tree:
    """The nodes that are still to be searched. They hold every solution within the cutoff.

    Args:
        bounder: The one that bounded the root.
        root: The root, with its fixings.
        bound: The root's bound.

    Attributes:
        nodes: How many have been bounded.
        pairs: Those that the root has left.
    """

    def __init__(self, bounder: Bounder, root: Node, bound: float) -> None:
        self.nodes = 0
        self._incumbent = bounder.incumbent
        self.pairs = bounder.pairs.where(root.alive)
        self._bounder = Bounder(bounder.incumbent, self.pairs, bounder.run)
        self._bounder.set_scales(root)
        self._brancher = Brancher(self._bounder)
        self._ages = itertools.count(0, -1)

        first = self._stored(root._replace(alive=root.alive[root.alive]), bound, None)
        self._plunge = [first]
        self._heap: list[_Waiting] = []
        size = first.states.nbytes + first.alive_bits.nbytes + first.multipliers.nbytes
        self._most_waiting = _MOST_BYTES / (size + _BYTES_PER_NODE)

    @property
    def bound(self) -> float:
        """The least bound of a node that is left, or infinity."""
        return min((entry.bound for entry in self._plunge + self._heap[:1]), default=math.inf)

    @property
    def work(self) -> float:
        """The effort so far, in the units of `Bounder.work`."""
        return self._bounder.work

    def explore_one(self) -> None:
        """Bound the next node, and split it unless it is pruned. There must be one left."""
        bounder, incumbent = self._bounder, self._incumbent
        entry = self._plunge.pop() if self._plunge else heapq.heappop(self._heap)
        if entry.bound > incumbent.cutoff:
            return
        alive = np.unpackbits(entry.alive_bits, count=len(bounder.pairs.costs)).view(bool)
        node = Node.of(entry.states, alive, entry.multipliers, bounder.rules)

        self.nodes += 1
        bound = max(entry.bound, bounder.bound(node))
        if entry.origin is not None:
            self._brancher.learn(entry.origin, bound)
        is_due = self.nodes <= _NODES_ALL_ROUNDED or self.nodes % _ROUNDING_INTERVAL == 0
        if is_due and bound <= incumbent.cutoff:
            bounder.round(node)
        if bound <= incumbent.cutoff:
            self._branch(node, bound)

    def _branch(self, node: Node, bound: float) -> None:
        incumbent = self._incumbent
        children = self._brancher.split(node, bound)
        if not children:  # everything is decided, so the node is one plan
            incumbent.offer(Plan(node.states == OPEN, node.site_of))
        entries = [self._stored(*child) for child in children if child.bound <= incumbent.cutoff]
        if len(self._heap) >= self._most_waiting:
            self._plunge += entries
            return

        lowest = min(self.bound, bound)
        if entries and bound - lowest <= _PLUNGE_SHARE * (incumbent.cutoff - lowest):
            self._plunge.append(entries.pop())
        for entry in entries:
            heapq.heappush(self._heap, entry)

    def _stored(self, node: Node, bound: float, origin: Origin | None) -> _Waiting:
        bits = np.packbits(node.alive)
        return _Waiting(bound, next(self._ages), node.states, bits, node.multipliers, origin)
