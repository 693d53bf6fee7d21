"""The best solution so far, and the cutoff that it sets.

The search looks only for solutions that cost at most the cutoff, and its bounds and fixings hold
only for those. `Incumbent.overall_bound` turns such a bound into one on the optimum.
"""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import LARGEST_WHOLE, meets
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.exact.repair import Guide, descend
from nearopt.problems.location.exact.states import CLOSED, FREE, OPEN
from nearopt.problems.location.reduced import Instance
from nearopt.problems.location.swaps import LocalSearch

_PROVEN_GAP = 1e-9
"""With real costs, the relative gap at which the search stops."""

LEAST_SHARE_IN_USE = 1e-4
"""A site with a smaller share plays no part in the LP's solution."""


class Incumbent:
    """The best solution so far. Its `cost` and `cutoff` leave out the instance's `fixed_cost`.

    Args:
        instance: What is being solved.
        step: A whole number that divides the cost of every solution, or 0.
        run: The clock, and where each better solution is reported.
        gap: The share of the cost by which a solution must be better to be of interest.

    Attributes:
        is_open: Whether each site is open in the solution.
        cost: What the solution costs; infinite until there is one.
    """

    def __init__(self, instance: Instance, step: float, run: Run, gap: float = 0.0) -> None:
        self.instance = instance
        self.step = step
        self.run = run
        self.gap = gap
        self.is_open: Bools = np.zeros(instance.shape[1], dtype=bool)
        self.cost = np.inf
        self._tried_starts: set[bytes] = set()

    @property
    def open_count(self) -> int:
        """How many sites the solution opens."""
        return int(self.is_open.sum())

    @property
    def cutoff(self) -> float:
        """Only solutions that cost at most this are still of interest."""
        if self._is_proving_to_the_unit:
            return self.cost - self.step
        if self.cost == np.inf:
            return np.inf
        if self.cost == self.instance.least_cost == 0:  # nothing is left to find
            return -1.0
        # Just inside the allowance, so that the gap reported is never above the one asked for.
        return min(self._just_below_cost, self.cost - self._allowance * (1 - _PROVEN_GAP))

    @property
    def _just_below_cost(self) -> float:
        """The cost, less the gap that counts as a proof. Negative costs can make that gap small."""
        total = self.cost + self.instance.fixed_cost
        if 0 <= self.cost <= total:
            return self.cost * (1 - _PROVEN_GAP)
        return self.cost - _PROVEN_GAP * min(abs(self.cost), abs(total))

    @property
    def _allowance(self) -> float:
        """The `gap`, as a cost."""
        if not self.gap:
            return 0.0
        return self.gap * abs(self.cost + self.instance.fixed_cost)

    @property
    def _is_proving_to_the_unit(self) -> bool:
        """Whether any better solution is a whole step better, and every such one is wanted."""
        return self._allowance < self.step and self.cost < LARGEST_WHOLE

    def overall_bound(self, bound: float) -> float:
        """Turn a bound of the search into a bound on the problem's optimum.

        Every other solution costs more than the cutoff. Where costs are whole, it therefore costs
        at least as much as the incumbent.

        Args:
            bound: A lower bound on the solutions that cost at most the cutoff.

        Returns:
            A lower bound on all solutions, with the `fixed_cost` added.
        """
        if bound > self.cutoff:
            bound = self.cost if self._is_proving_to_the_unit else self.cutoff
        return max(bound, self.instance.least_cost) + self.instance.fixed_cost

    def is_proven_by(self, bound: float) -> bool:
        """Return whether a bound of the search is near enough to call the solution optimal."""
        return meets(self.overall_bound(bound), self.cost + self.instance.fixed_cost, self.step)

    def offer(self, is_open: Bools) -> bool:
        """Keep a choice of sites if it is better, and keeps any rows that the user has added.

        Args:
            is_open: Whether each site is open. It must have the required sites, and k in all.

        Returns:
            Whether it was kept.
        """
        cost = self.instance.total(is_open)
        if cost >= self.cost or not self.instance.allows(is_open):
            return False

        self.is_open = is_open.copy()
        self.cost = cost
        self.run.report(self.instance.solution(is_open), cost + self.instance.fixed_cost)
        return True

    def improve_from(self, shares: Floats, states: Ints, multipliers: Floats) -> bool:
        """Round a fractional solution, and search locally from there among the sites that it uses.

        Args:
            shares: How far each site is open.
            states: Which sites are fixed open or closed.
            multipliers: Those that go with the shares.

        Returns:
            Whether that gave a better solution.
        """
        is_open = rounded(shares, states, self.instance.k)
        start = np.packbits(is_open).tobytes()
        if start in self._tried_starts:
            return False
        self._tried_starts.add(start)

        is_promising = (states != CLOSED) & (shares > LEAST_SHARE_IN_USE)
        self.search_locally(is_open, np.flatnonzero(is_promising), multipliers)
        return self.offer(is_open)

    def search_locally(self, is_open: Bools, candidates: Ints, multipliers: Floats) -> LocalSearch:
        """Look for a better solution near some sites, but do not offer it.

        Args:
            is_open: The sites to start from, which is changed in place.
            candidates: The sites that may be opened.
            multipliers: A node's, whose prices say how dear each side row is to keep.

        Returns:
            The search where it ended.
        """
        clients, _ = self.instance.shape
        guide = Guide(prices=multipliers[clients:], to_beat=self.cost)
        return descend(self.instance, is_open, candidates, self.run, guide)


def rounded(shares: Floats, states: Ints, k: int | None) -> Bools:
    """Open the sites that are fixed open, and then those with the largest shares.

    Args:
        shares: How far each site is open.
        states: Which sites are fixed open or closed.
        k: How many to open. With None, about as many as the shares add up to.

    Returns:
        Whether each site is open.
    """
    # At 2 and -2, fixed sites rank above and below every share.
    appeal = np.where(states == FREE, shares, 2.0 * states)
    if k is None:
        total_share = float(np.clip(appeal, 0, 1).sum())
        k = max(1, round(total_share), int(np.count_nonzero(states == OPEN)))

    is_open = np.zeros(len(shares), dtype=bool)
    is_open[np.argsort(-appeal, kind="stable")[:k]] = True
    return is_open
