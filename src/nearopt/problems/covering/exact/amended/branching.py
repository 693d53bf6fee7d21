"""Branching on the columns that reduced costs leave, with local search in between."""

import math

import numpy as np

from nearopt.problems.covering.exact.amended.propagation import what_is_left
from nearopt.problems.covering.exact.amended.search import Search
from nearopt.problems.covering.exact.amended.tree import explore
from nearopt.problems.covering.exact.nodes import LARGEST_CORE, MOST_SLICES, Stack, is_hopeless
from nearopt.toolbox.compiled import SLICE

# The first level lies this share above the bound, and each later one so many times as far.
_FIRST_RISE = 0.02
_RISE_GROWTH = 3.0

_LEAST_AIM = 0.002
"""The share of the cutoff by which subgradient steps aim above it, or else by one step of cost."""

_WALKING_SHARE = 0.25
"""Whenever the tree's work has doubled, the local search gets this share of it."""


class Branching:
    """Trees that each hold all solutions up to a level of cost.

    The level is the search's cutoff once it has a solution. Until then, a level near the bound
    gives the subgradient steps something to aim for, and is raised as long as it has no solution.

    Args:
        search: The best solution and multipliers so far. It is told of each solution and proof.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.slices = 0.0
        self._slices_at_next_walk = 1.0

    def close(self) -> None:
        """Go on until the search is closed, or that looks hopeless, or the time is up."""
        search = self.search
        rise = _FIRST_RISE * (search.bound or search.typical_cost)
        while not search.is_closed and not search.run.expired:
            level = search.cutoff
            if not search.has_solution:
                level = min(search.bound + rise, level)
            if not self._exhaust(level):
                return
            search.rule_out(min(level, search.cutoff))
            rise *= _RISE_GROWTH

    def _exhaust(self, level: float) -> bool:
        """Whether no solution is left within both the level and the search's cutoff."""
        search = self.search
        if search.is_whole_at(level):
            level -= level % search.cost_step
        least = np.zeros_like(search.system.most)
        root = what_is_left(search.system, least, search.most_within(level))
        core = root.system
        if root.paid == math.inf:
            return True
        if len(core.rows) + len(core.costs) + len(core.needs) > LARGEST_CORE:
            return False

        stack = Stack.of_root(core.most, search.multipliers[root.rows])
        top = 0
        while top >= 0 and not search.is_closed:
            if search.run.expired or self.slices > MOST_SLICES:
                return False
            if is_hopeless(stack, top, self.slices):
                return False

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
