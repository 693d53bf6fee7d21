"""What to branch on: a site while any is in doubt, and then a pair.

Among the candidates, the choice is by reliability branching (Achterberg, Koch and Martin, 2005):
a branch is tried out until enough is known of it, and from then on judged by its past gains.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from nearopt.problems.capacitated.single.bounding import Bounder
from nearopt.problems.capacitated.single.instance import CLOSED, FREE, NOWHERE, OPEN
from nearopt.problems.capacitated.single.node import Node


class Tuning(NamedTuple):
    """How the choice is made.

    Attributes:
        doubt: A site is in doubt if its share is this far from both 0 and 1.
        most_sites: How many sites are candidates.
        most_pairs: How many pairs are.
        most_probes: How many candidates of one node are tried out.
        reliable: A branch that has been seen so often is not tried out again.
        least_gain: A side counts as gaining at least this share of the gap.
        least_change: A side counts as moving its share at least this far.
        leaning: Above this share, the side that says yes is searched first.
    """

    doubt: float = 0.05
    most_sites: int = 20
    most_pairs: int = 10
    most_probes: int = 5
    reliable: int = 2
    least_gain: float = 0.01
    least_change: float = 0.05
    leaning: float = 0.3


TUNING = Tuning()


class Decision(NamedTuple):
    """That a site is open or a pair is used, or that it is not."""

    is_site: bool
    position: int
    is_yes: bool


class Origin(NamedTuple):
    """How a child came about: the decision, how far it moved a share, and the bound before it."""

    decision: Decision
    change: float
    parent_bound: float


class Child(NamedTuple):
    """One side of a branch."""

    node: Node
    bound: float
    origin: Origin


class Brancher:
    """Splits nodes, and learns what each decision gains.

    Args:
        bounder: Holds the fractional solution of the node to be split, and tries branches out.
    """

    def __init__(self, bounder: Bounder) -> None:
        self._bounder = bounder
        self._gains: dict[Decision, float] = defaultdict(float)
        self._counts: dict[Decision, int] = defaultdict(int)

    def learn(self, origin: Origin, bound: float) -> None:
        """Record the bound that a child reached."""
        gain = min(bound, self._bounder.incumbent.cutoff) - origin.parent_bound
        self._gains[origin.decision] += max(gain, 0) / max(origin.change, TUNING.least_change)
        self._counts[origin.decision] += 1

    def split(self, node: Node, bound: float) -> list[Child]:
        """Two children that hold all of a node's solutions, with the more promising one last.

        There are none if the node has nothing left to decide.
        """
        cutoff = self._bounder.incumbent.cutoff
        best_score, best_sides, best_children = -np.inf, [], None
        probes = 0
        for is_site, position, share in self._candidates(node):
            no = Origin(Decision(is_site, position, False), share, bound)
            yes = Origin(Decision(is_site, position, True), 1 - share, bound)
            sides = [no, yes] if share > TUNING.leaning else [yes, no]

            children = None
            is_known = min(self._counts[side.decision] for side in sides) >= TUNING.reliable
            if is_known or probes == TUNING.most_probes or self._bounder.run.expired:
                gains = [self._expected_gain(side) for side in sides]
            else:
                probes += 1
                children = [self._probed_child(node, side) for side in sides]
                if any(child.bound > cutoff for child in children):
                    return children
                gains = [child.bound - bound for child in children]

            score = _score(gains, cutoff - bound)
            if score > best_score:
                best_score, best_sides, best_children = score, sides, children
        return best_children or [Child(self._child(node, side), bound, side) for side in best_sides]

    def _candidates(self, node: Node) -> list[tuple[bool, int, float]]:
        """For each, whether it is a site, its position, and its share. The likeliest is first."""
        means, pairs = self._bounder.means, self._bounder.pairs
        undecided = np.flatnonzero(node.alive & (node.site_of == NOWHERE)[pairs.clients])

        free = np.flatnonzero(node.states == FREE)
        doubts = np.minimum(means.sites[free], 1 - means.sites[free])
        order = np.argsort(-doubts, kind="stable")[: TUNING.most_sites]
        if undecided.size:
            order = order[doubts[order] > TUNING.doubt]
        if order.size or not undecided.size:
            return [(True, site, float(means.sites[site])) for site in free[order].tolist()]

        # Large clients come first, since the small ones can then fill the room that is left.
        demands = self._bounder.rules.demands
        sizes = demands[pairs.clients[undecided]] + (0.01 * demands.mean() or 1.0)
        shares = means.pairs[undecided]
        order = np.argsort(-np.minimum(shares, 1 - shares) * sizes, kind="stable")
        chosen = undecided[order[: TUNING.most_pairs]].tolist()
        return [(False, pair, float(means.pairs[pair])) for pair in chosen]

    def _expected_gain(self, side: Origin) -> float:
        return side.change * self._gains[side.decision] / max(self._counts[side.decision], 1)

    def _probed_child(self, node: Node, side: Origin) -> Child:
        child = self._child(node, side)
        bound = max(side.parent_bound, self._bounder.probe(child))
        self.learn(side, bound)
        return Child(child, bound, side)

    def _child(self, node: Node, side: Origin) -> Node:
        child = Node.of(node.states, node.alive, node.multipliers, self._bounder.rules)
        is_site, position, is_yes = side.decision
        if is_site:
            child.states[position] = OPEN if is_yes else CLOSED
            return child
        if is_yes:
            clients = self._bounder.pairs.clients
            child.alive[clients == clients[position]] = False
        child.alive[position] = is_yes
        return child


def _score(gains: list[float], gap: float) -> float:
    """The product of the two sides' gains, as shares of the gap."""
    if gap <= 0:
        return 0.0
    first, second = (max(min(gain, gap) / gap, TUNING.least_gain) for gain in gains)
    return first * second
