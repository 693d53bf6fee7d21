"""The steps of the exact method, in order.

1. **Root.** The volume algorithm raises the Lagrangian bound. Rounding gives the first plans, and
   their cutoff fixes sites and pairs.
2. **A small tree** settles most instances.
3. **Neighbourhood search and the tree take turns.** The former gets more time while it finds better
   plans. If it has closed much of the gap while the tree is young, the search starts from a new
   root, where far more can be fixed.
4. **A MIP solver gets a turn** on the pairs that are left, if doubling the tree has gained little.
"""

import math
from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.problems.capacitated.single.bounding import Bounder
from nearopt.problems.capacitated.single.core_model import solve_core
from nearopt.problems.capacitated.single.enumeration import is_tiny, try_every_assignment
from nearopt.problems.capacitated.single.incumbent import Incumbent
from nearopt.problems.capacitated.single.neighbourhoods import Neighbourhoods
from nearopt.problems.capacitated.single.tree import Tree


class Tuning(NamedTuple):
    """How the effort is shared, in the units of `Bounder.work`.

    Attributes:
        first_tree: What the tree may use before any neighbourhood is searched.
        neighbourhood_share: What neighbourhoods always get, for each unit that the tree has used.
        persistence: They may also go on to this multiple of their work up to their last gain.
        restart_gap: A new root is worth having once the gap is below this share of the last one's.
        first_checkpoint: The tree's bound is noted after this work, and after each doubling.
        checkpoint_per_pair: The first time is so much later for each pair that is left.
        stalled_rise: The tree has stalled if a doubling adds less than this share of the gap.
        solver_nodes: How many nodes the solver may use in its first turn. This doubles too.
        solver_time_share: The share of the time left that one turn may take.
        most_solver_pairs: With more pairs it gets no turn.
    """

    first_tree: float = 80_000
    neighbourhood_share: float = 0.2
    persistence: float = 1.5
    restart_gap: float = 0.5
    first_checkpoint: float = 50_000
    checkpoint_per_pair: float = 400
    stalled_rise: float = 0.2
    solver_nodes: int = 200
    solver_time_share: float = 0.25
    most_solver_pairs: int = 20_000


TUNING = Tuning()


class Search:
    """One run of the exact method.

    Args:
        incumbent: A new incumbent, with the instance and the gap that is asked for.
        rng: Picks the neighbourhoods.
        run: The clock, and where bounds are reported.

    Attributes:
        bound: A lower bound on the solutions that cost at most the cutoff.
        details: Counts for the result.
    """

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator, run: Run) -> None:
        self.bound = incumbent.floor
        self.details: dict[str, float] = {"nodes": 0}
        self._incumbent = incumbent
        self._rng = rng
        self._run = run
        self._solver_turns = 0
        self._checked_work, self._checked_bound = 0.0, -math.inf
        self._prices: Floats | None = None
        self._root_bound = self._root_gap = self._root_work = 0.0

    @property
    def is_finished(self) -> bool:
        """Whether it is proven that no further solution is of interest."""
        return self.bound > self._incumbent.cutoff or self.bound == math.inf

    def close_gap(self) -> None:
        """Go on until the search is finished, or time runs out."""
        incumbent, run = self._incumbent, self._run
        if incumbent.instance.allows is None and is_tiny(*incumbent.instance.costs.shape):
            try_every_assignment(incumbent)
            self.bound = math.inf
        if self.is_finished:
            return

        tree = self._plant()
        self.details["root_bound"] = incumbent.overall_bound(self.bound)
        assert self._prices is not None
        neighbourhoods = Neighbourhoods(incumbent, self._prices, self._rng)
        while not self.is_finished and not run.expired:
            if self._is_turn_of(neighbourhoods, tree):
                neighbourhoods.improve(run)
            elif self._should_restart(neighbourhoods, tree):
                tree = self._plant()
            elif self._is_checkpoint(tree):
                self._ask_solver_if_stalled(tree)
            else:
                nodes_before = tree.nodes
                tree.explore_one()
                self.details["nodes"] += tree.nodes - nodes_before
                self.bound = max(self.bound, tree.bound)
            run.report(bound=incumbent.overall_bound(self.bound))

    def _plant(self) -> Tree:
        """Solve the root under the present cutoff, and start a tree from it."""
        incumbent = self._incumbent
        bounder = Bounder(incumbent, incumbent.instance.pairs(), self._run)
        root, self._root_bound = bounder.solve_root(self._prices, is_thorough=True)
        self.bound = max(self.bound, self._root_bound)
        self._prices = root.multipliers
        self._root_gap = incumbent.cutoff - self._root_bound
        self._root_work = bounder.work
        return Tree(bounder, root, self._root_bound)

    def _is_turn_of(self, neighbourhoods: Neighbourhoods, tree: Tree) -> bool:
        if self._incumbent.plan is None:
            return False
        if not neighbourhoods.work and max(tree.work, self._root_work / 10) < TUNING.first_tree:
            return False
        allowance = self._root_work + TUNING.neighbourhood_share * tree.work
        return neighbourhoods.work < allowance + TUNING.persistence * neighbourhoods.last_gain

    def _should_restart(self, neighbourhoods: Neighbourhoods, tree: Tree) -> bool:
        gap = self._incumbent.cutoff - self._root_bound
        return gap < TUNING.restart_gap * self._root_gap and tree.work < neighbourhoods.work

    def _is_checkpoint(self, tree: Tree) -> bool:
        pairs = len(tree.pairs.costs)
        first = TUNING.first_checkpoint + TUNING.checkpoint_per_pair * pairs
        return pairs <= TUNING.most_solver_pairs and tree.work > max(first, 2 * self._checked_work)

    def _ask_solver_if_stalled(self, tree: Tree) -> None:
        incumbent, run = self._incumbent, self._run
        rise = self.bound - self._checked_bound
        self._checked_work, self._checked_bound = tree.work, self.bound
        if rise >= TUNING.stalled_rise * (incumbent.cutoff - self.bound):
            return

        # Fixing can hide that sites are alike, so every other turn has all the pairs.
        pairs = tree.pairs
        is_small = incumbent.instance.costs.size <= TUNING.most_solver_pairs
        if is_small and self._solver_turns % 2 == 0:
            pairs = incumbent.instance.pairs()

        turn = run.part(TUNING.solver_time_share * run.remaining)
        nodes = TUNING.solver_nodes * 2**self._solver_turns
        self.bound = max(self.bound, solve_core(incumbent, pairs, nodes, turn))
        self._solver_turns += 1
        self.details["solver_turns"] = self._solver_turns
