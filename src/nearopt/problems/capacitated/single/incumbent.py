"""The best solution so far, and the cutoff that it sets."""

import math
from collections.abc import Callable

import numpy as np

from nearopt.base.tolerance import LARGEST_WHOLE, OPTIMALITY
from nearopt.problems.capacitated.single.instance import CLOSED, OPEN, Instance, Plan

Listener = Callable[[Plan, float], None]

_STEP_MARGIN = 1e-3
"""The share of a step by which a bound must pass a whole value to rule that value out."""


class Incumbent:
    """The best plan that has been offered.

    Args:
        instance: The instance.
        step: What every objective is a whole multiple of, or 0.
        gap: A solution is of no interest unless it is better by this share of the objective.
            If that is infinite, any solution ends the search.
        listener: Is told of each better plan and its cost.

    Attributes:
        plan: The best plan, or None.
        cost: Its cost, or infinity.
        cutoff: Solutions that cost more are of no interest. It only falls.
        cheapest: Each client's least cost.
        floor: What no solution can cost less than, from each client's and site's least cost.
    """

    def __init__(
        self, instance: Instance, step: float, gap: float = 0.0, listener: Listener | None = None
    ) -> None:
        self.instance = instance
        self.step = step
        self.plan: Plan | None = None
        self.cost = math.inf
        self._gap = min(gap, 1.0)
        self._takes_any = gap == math.inf
        self._listener = listener

        is_allowed = instance.states != CLOSED
        is_usable = np.isfinite(instance.costs) & is_allowed
        cheapest = instance.costs.min(axis=1, where=is_usable, initial=np.inf)
        dearest = instance.costs.max(axis=1, where=is_usable, initial=0.0)
        opening_costs = instance.opening_costs
        is_paid = (instance.states == OPEN) | (is_allowed & (opening_costs < 0))
        self.cheapest = cheapest
        self.floor = math.fsum([*cheapest, *opening_costs[is_paid]])

        # A bound above the cost of the dearest conceivable plan shows that there is no plan.
        ceiling = float(dearest.sum() + np.abs(opening_costs[is_allowed]).sum())
        self.cutoff = 1.01 * ceiling or 1.0

    def offer(self, plan: Plan | None) -> bool:
        """Keep a copy of a plan if it is valid and the best so far. Returns whether it was."""
        if plan is None:
            return False
        cost = self.instance.cost_of(plan)
        if cost >= self.cost:
            return False

        self.plan = Plan(plan.is_open.copy(), plan.site_of.copy())
        self.cost = cost
        self.cutoff = min(self.cutoff, cost - self._least_gain(), math.nextafter(cost, -math.inf))
        if self._takes_any:
            self.cutoff = -math.inf
        if self._listener is not None:
            self._listener(self.plan, cost)
        return True

    def _least_gain(self) -> float:
        size = abs(self.cost)
        # The gap is measured against the optimum, which may be as low as the cutoff.
        asked = size * self._gap / (1 + self._gap) * (1 - OPTIMALITY)
        if self.step and size < LARGEST_WHOLE:
            return self.step * (math.floor(asked / self.step) + 1 - _STEP_MARGIN)
        return max(asked, size * OPTIMALITY / 2)

    def overall_bound(self, bound: float) -> float:
        """A bound on all solutions, from one on the solutions that cost at most the cutoff."""
        is_closed = bound > self.cutoff
        if is_closed and self.cutoff == math.nextafter(self.cost, -math.inf):
            return self.cost
        bound = min(bound, self.cutoff)
        if self.step and abs(bound) < LARGEST_WHOLE:
            below = bound // self.step * self.step
            bound = below + self.step if is_closed or bound > below else below
        return min(max(bound, self.floor), self.cost)
