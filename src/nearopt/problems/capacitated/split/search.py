"""The steps of the exact method for split demand."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nearopt.base.run import OutOfTime
from nearopt.base.typing import Ints
from nearopt.problems.capacitated.data import Instance
from nearopt.problems.capacitated.split.ascent import Ascent, Effort
from nearopt.problems.capacitated.split.diving import dive
from nearopt.problems.capacitated.split.knapsacks import FREE
from nearopt.problems.capacitated.split.moves import descend
from nearopt.problems.capacitated.split.nodes import Search
from nearopt.problems.capacitated.split.plans import Incumbent
from nearopt.problems.capacitated.split.regions import SIZES, has_regions, improve_regions
from nearopt.problems.capacitated.split.rows import Rows
from nearopt.problems.capacitated.split.tree import Tree

_FIRST_LOOK = Effort(rounds=1, iterations=60, least_gain=0, step=0.2)
_ROOT_EFFORT = Effort(rounds=20, iterations=100, least_gain=0.01, step=0.2)
_BREADTH = 2
"""How many moves the local search tries for each site that it may drop."""
_GAP_IN_A_REGION = 1e-3
_NARROW_GAP = 1e-3
"""A gap below this is left to the tree, and not to larger regions."""
_NODES_AT_ONCE = 5
_FIRST_REVIEW = 5
"""After so many nodes, and each time that their number has doubled, the heuristics run again."""
_LEAST_NODES_TO_JUDGE = 2_000
_LEAST_PROGRESS = 0.05
"""The tree has stalled if twice the nodes have not closed this share of the gap."""


@dataclass
class Standing:
    """What a search has proven.

    Attributes:
        bound: No plan costs less. It is `inf` if there is no plan.
        nodes: How many nodes the tree has looked at.
        is_timed_out: Whether the time ran out.
    """

    bound: float
    nodes: int = 0
    is_timed_out: bool = False


class Method:
    """The root, and then the tree. What is found goes to the search's incumbent.

    Args:
        search: The relaxation and the incumbent.
        bound: A bound that is already known.
        rng: The source of the dives' noise.
        is_enough: Says whether the search may stop at a bound, though a gap is left.

    Attributes:
        standing: What has been proven so far.
    """

    def __init__(
        self,
        search: Search,
        bound: float,
        rng: np.random.Generator,
        is_enough: Callable[[float], bool],
    ) -> None:
        self._is_enough = is_enough
        self._search = search
        self._incumbent = search.incumbent
        self._rng = rng
        self._states: Ints = search.first_states()
        self._root: Ascent | None = None
        self._improved_cost = math.inf
        self._may_divide = True
        self.standing = Standing(bound)

    def solve_root(self) -> None:
        """Ascend, round, dive and improve, without any branching."""
        try:
            self._solve_root()
        except OutOfTime:
            self.standing.is_timed_out = True

    def branch(self, *, may_give_up: bool) -> None:
        """Close what gap the root has left, or if `may_give_up`, stop when the tree stalls."""
        if self._root is None or self.standing.is_timed_out:
            return
        tree = Tree(self._search, self._root, self._states)
        try:
            self._grow(tree, may_give_up)
        except OutOfTime:
            self.standing.is_timed_out = True
        self.standing.nodes = tree.nodes
        self._raise_bound(tree.bound)

    def _solve_root(self) -> None:
        search, states = self._search, self._states
        if not search.rules.propagate(states):
            self._raise_bound(math.inf)
            return
        if FREE not in states:
            search.settle(states, self.standing.bound, None)
            self._raise_bound(math.inf)
            return

        multipliers = search.relaxation.start
        for effort in (_FIRST_LOOK, _ROOT_EFFORT):
            cutoff = self._incumbent.cutoff
            root = search.relaxation.ascend(states, multipliers, cutoff, effort, search.run)
            multipliers = root.multipliers
            self._raise_bound(root.bound)
            search.try_rounding(root, states)
            if self._is_over():
                return
            search.run.check()

        self._root = root
        self._look_for_plans(None)

    def _look_for_plans(self, rng: np.random.Generator | None) -> None:
        assert self._root is not None
        dive(self._search, self._root, self._states, rng)
        plan = self._incumbent.plan
        if plan is None or self._is_over():
            return
        if has_regions(plan) and self._may_divide:
            self._improve_regions()
        else:
            self._descend()

    def _descend(self) -> None:
        plan = self._incumbent.plan
        if plan is not None and plan.cost < self._improved_cost:
            descend(self._search.relaxation, self._incumbent, plan, _BREADTH)
            self._improved_cost = self._incumbent.cost

    def _improve_regions(self) -> None:
        """Go through the sizes of region for as long as that closes a fair part of the gap."""
        incumbent = self._incumbent
        while True:
            before = incumbent.cost
            for size in SIZES:
                improve_regions(incumbent, self._solve_region, self._rng, size)
                if self._is_over() or not self._is_gap_wide():
                    return
                self._descend()
            if before - incumbent.cost <= _LEAST_PROGRESS * (before - self.standing.bound):
                return

    def _is_gap_wide(self) -> bool:
        cost = self._incumbent.cost
        return cost - self.standing.bound > _NARROW_GAP * abs(cost)

    def _solve_region(self, region: Instance, present: Ints) -> Ints:
        """The best sites that the root finds for a part of the instance."""
        incumbent = Incumbent(region, self._search.run.part(), _GAP_IN_A_REGION, lambda _: None)
        incumbent.try_sites(present, None)
        method = Method(Search(incumbent, Rows.none()), -math.inf, self._rng, lambda _: False)
        method._may_divide = False
        method.solve_root()
        self._search.run.check()
        return present if incumbent.plan is None else incumbent.plan.opened

    def _grow(self, tree: Tree, may_give_up: bool) -> None:
        review, earlier_gap = _FIRST_REVIEW, math.inf
        while not tree.is_done and not self._is_over():
            tree.advance(_NODES_AT_ONCE)
            self._raise_bound(tree.bound)
            if tree.nodes < review or tree.is_done:
                continue
            review *= 2
            self._look_for_plans(self._rng)

            gap = self._incumbent.cost - self.standing.bound
            has_stalled = gap >= (1 - _LEAST_PROGRESS) * earlier_gap
            if may_give_up and has_stalled and tree.nodes >= _LEAST_NODES_TO_JUDGE:
                return
            earlier_gap = gap

    def _is_over(self) -> bool:
        bound = self.standing.bound
        return bound >= self._incumbent.cutoff or self._is_enough(bound)

    def _raise_bound(self, of_the_rest: float) -> None:
        """Take note of a bound on all that the search has not yet left out."""
        incumbent = self._incumbent
        if of_the_rest >= incumbent.ceiling:
            of_the_rest = math.inf
        bound = min(incumbent.rounded(min(of_the_rest, self._search.floor)), incumbent.cost)
        self.standing.bound = max(self.standing.bound, bound)
        self._search.run.report(bound=self.standing.bound)
