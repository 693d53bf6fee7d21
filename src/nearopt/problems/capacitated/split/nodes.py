"""What is done in each node of the search: fixing sites, and rounding to a plan."""

import math

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.capacitated.split.ascent import Ascent, Relaxation
from nearopt.problems.capacitated.split.knapsacks import CLOSED, FREE, OPEN
from nearopt.problems.capacitated.split.plans import Incumbent, Plan, plan_for
from nearopt.problems.capacitated.split.rows import Rows
from nearopt.problems.capacitated.split.transport import dual_bound

_TRUSTED = 1e-9
"""A service whose prices prove it to within this share is the best one."""


class Search:
    """What the root, the dives and the tree share.

    Args:
        incumbent: The best plan so far, with the instance and the clock.
        added: The rows that a user has added.

    Attributes:
        floor: The least bound of all the parts of the search that were left out.
    """

    def __init__(self, incumbent: Incumbent, added: Rows) -> None:
        self.incumbent = incumbent
        self.instance = instance = incumbent.instance
        self.run = incumbent.run
        self.added = added
        self.relaxation = Relaxation(instance, added)
        self.floor = math.inf

        ones = np.ones(instance.shape[1])
        self.rules = added.with_row(-self.relaxation.room, -self.relaxation.needed)
        self.rules = self.rules.with_row(-ones, -(instance.k or 1))
        if instance.k is not None:
            self.rules = self.rules.with_row(ones, instance.k)

    def first_states(self) -> Ints:
        """The states at the root. With no rule to keep it shut, a site that costs nothing opens."""
        instance = self.instance
        is_open = instance.required
        if instance.k is None and not len(self.added.limits):
            is_open = is_open | (instance.allowed & (instance.opening_costs <= 0))
        return np.select([is_open, instance.allowed], [OPEN, FREE], CLOSED).astype(np.int8)

    def leave_out(self, bound: float) -> None:
        """Note that a part of the search with this bound will not be looked at."""
        if bound < self.incumbent.ceiling:
            self.floor = min(self.floor, bound)

    def settle(self, states: Ints, bound: float, prices: Floats | None) -> None:
        """Finish a node with this bound, in which every site is fixed."""
        opened = np.flatnonzero(states == OPEN)
        if not self.incumbent.allows(opened):
            return
        plan = plan_for(self.instance, opened, prices, self.run)
        if plan is None:
            return
        self.incumbent.offer(plan)

        opening_cost = math.fsum(self.instance.opening_costs[opened].tolist())
        proven = opening_cost + dual_bound(self.instance, opened, plan.prices)
        is_trusted = plan.cost - proven <= _TRUSTED * (plan.cost - opening_cost)
        self.leave_out(plan.cost if is_trusted else max(proven, bound))

    def fix_by_bounds(self, ascent: Ascent, states: Ints) -> tuple[Floats, Floats] | None:
        """Fix, in place, each site whose other state cannot beat the incumbent.

        Returns:
            Each site's bound if open and if closed, or None if nothing is left of the node.
        """
        if_open, if_closed = self.relaxation.branch_bounds(ascent, states)
        cutoff = self.incumbent.cutoff
        for bounds, state in [(if_open, CLOSED), (if_closed, OPEN)]:
            is_hopeless = bounds >= cutoff
            self.leave_out(bounds.min(where=is_hopeless, initial=math.inf))
            states[is_hopeless] = state
        if (np.minimum(if_open, if_closed) >= cutoff).any() or not self.rules.propagate(states):
            return None
        return if_open, if_closed

    def try_rounding(self, ascent: Ascent, states: Ints) -> Plan | None:
        """Offer the sites that the ascent opened most often, and return their plan if it is new."""
        shares = np.select([states == OPEN, states == CLOSED], [2.0, -1.0], ascent.shares)
        order = np.argsort(-shares, kind="stable")
        count = self.instance.k
        if count is None:
            enough = np.searchsorted(self.relaxation.room[order].cumsum(), self.relaxation.needed)
            count = max(int(enough) + 1, int(np.count_nonzero(shares > 0.5)))

        opened = np.sort(order[:count])
        if (states[opened] == CLOSED).any():
            return None
        if ascent.base + ascent.values[opened].sum() >= self.incumbent.cutoff:
            return None
        return self.incumbent.try_sites(opened, ascent.prices)
