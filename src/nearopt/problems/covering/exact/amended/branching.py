"""Branching on the columns that reduced costs leave, with local search in between."""

import math

import numpy as np

from nearopt.problems.covering.exact.amended.propagation import what_is_left
from nearopt.problems.covering.exact.amended.search import Search
from nearopt.problems.covering.exact.amended.tree import explore
from nearopt.problems.covering.exact.nodes import LARGEST_CORE, MOST_SLICES, Stack, is_hopeless
from nearopt.toolbox.compiled import SLICE

# The first level lies this share above the bound. The rise grows while the trees stay small.
_FIRST_RISE = 0.005
_RISE_GROWTH = 2.0
_SMALL_TREE_SLICES = 0.5

# After so many slices of work, the levels go on only if they have closed this share of the gap.
_CLIMBING_SLICES = 30
_CLIMBED_SHARE = 0.5

# Where a set holds this share of the elements, a MIP solver's LPs are slow and its cuts are weak.
# Branching then gets so many times as long before it is given up.
_DENSE_SHARE = 0.015
_PATIENCE_IF_DENSE = 5

_LEAST_AIM = 0.002
"""The share of the cutoff by which subgradient steps aim above it, or else by one step of cost."""

# The slices of branching before an LP solver is asked, with a solution and with none.
_SLICES_BEFORE_LP = 6
_SLICES_BEFORE_LP_WITH_NONE = 0.5

_WALKING_SHARE = 0.25
"""Whenever the tree's work has doubled, the local search gets this share of it."""


class Branching:
    """Trees that each hold all solutions up to a level of cost.

    The first tree's level is the search's cutoff. If there is no solution yet, or that tree looks
    hopeless, the best solution may be far from the optimum. Then the levels start near the bound,
    and rise for as long as they hold no solution.

    Args:
        search: The best solution and multipliers so far. It is told of each solution and proof.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.slices = 0.0
        self._slices_at_next_walk = 1.0
        self._has_tried_lp = False

        instance = search.instance
        density = len(instance.members.items) / (len(instance.costs) * len(instance.demands))
        self._patience = _PATIENCE_IF_DENSE if density >= _DENSE_SHARE else 1

    def close(self) -> None:
        """Go on until the search is closed, or that looks hopeless, or the time is up."""
        search = self.search
        if search.has_solution and not search.is_closed:
            self._settle(search.cutoff)

        most_slices = self.slices + _CLIMBING_SLICES
        rise = _FIRST_RISE * (search.bound or search.typical_cost)
        while not search.is_closed:
            climbed = search.bound - search.dual_bound
            is_far = climbed < _CLIMBED_SHARE * (search.cutoff - search.dual_bound)
            if is_far and self.slices > most_slices:
                return

            slices_before = self.slices
            if not self._settle(min(search.bound + rise, search.cutoff)):
                return
            if self.slices - slices_before < _SMALL_TREE_SLICES:
                rise *= _RISE_GROWTH

    def _settle(self, level: float) -> bool:
        """Raise the bound above the level, or above the cutoff. Returns whether that was done."""
        is_settled = self._exhaust(level)
        if is_settled:
            self.search.rule_out(min(level, self.search.cutoff))
        return is_settled

    def _gains_from_lp(self) -> bool:
        """Once branching has proved slow, look for better multipliers, and search near them."""
        search = self.search
        patience = _SLICES_BEFORE_LP if search.has_solution else _SLICES_BEFORE_LP_WITH_NONE
        if self._has_tried_lp or self.slices < patience:
            return False

        self._has_tried_lp = True
        if not search.solve_lp():
            return False
        search.walk_in_core(search.steps_in(_WALKING_SHARE * _SLICES_BEFORE_LP))
        return True

    def _exhaust(self, level: float) -> bool:
        """Whether no solution is left within both the level and the search's cutoff."""
        search = self.search
        if search.run.expired:
            return False
        if search.is_whole_at(level):
            level -= level % search.cost_step
        least = np.zeros_like(search.system.most)
        root = what_is_left(search.system, least, search.most_within(level))
        core = root.system
        if root.paid == math.inf:
            return True
        if core.size > LARGEST_CORE:
            return False

        stack = Stack.of_root(core.most, search.multipliers[root.rows])
        top = 0
        slices_before = self.slices
        while top >= 0 and search.bound <= min(level, search.cutoff):
            if search.run.expired or self.slices > self._patience * MOST_SLICES:
                return False
            if is_hopeless(stack, top, (self.slices - slices_before) / self._patience):
                return False
            if self._gains_from_lp():
                return search.is_closed or self._exhaust(level)

            cutoff = min(level, search.cutoff)
            target = cutoff + max(search.cost_step, _LEAST_AIM * cutoff)
            top, is_solution, work = explore(core, stack, top, root.paid, cutoff, target)
            if is_solution:
                units = least.copy()
                units[root.columns] += stack.least[top]
                if not search.offer(units):
                    # The system let through what the amendment refuses, so it cannot settle this.
                    return False
                top -= 1

            self.slices += work / SLICE
            search.run.report()
            if top >= 0 and self.slices >= self._slices_at_next_walk:
                search.walk_in_core(search.steps_in(_WALKING_SHARE * self.slices))
                self._slices_at_next_walk = 2 * self.slices
        return True
