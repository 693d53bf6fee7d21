"""What the exact method falls back on when a time limit cuts it short."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import ROUNDING
from nearopt.core.algorithm import Outcome
from nearopt.problems.location.exact.ascent import Lagrangian, Node, lagrangian_bound
from nearopt.problems.location.exact.incumbent import Incumbent
from nearopt.problems.location.exact.neighbours import Neighbours, nearest_sites_so_far
from nearopt.problems.location.reduced import Instance
from nearopt.toolbox.overtime import OVERTIME, overtime


class Tuning(NamedTuple):
    """How much work fits into the moment after a time limit.

    Attributes:
        few_pairs: On so few pairs of a client and a site, all the heuristics together fit.
        pairs_per_second: About what a heuristic gets through. None starts if it cannot finish.
        listed_entries: How many near sites, of all the clients together, the quick bound looks at.
        shortest_list: It looks at so many of each client's, however many clients there are.
        longest_new_list: Lists that it has to make for itself are no longer than this.
    """

    few_pairs: int = 300_000
    pairs_per_second: float = 1e8
    listed_entries: int = 2_000_000
    shortest_list: int = 3
    longest_new_list: int = 33


TUNING = Tuning()


class Heuristic(Protocol):
    """An algorithm that has already been given its problem."""

    def __call__(self, *, run: Run) -> Outcome:
        """Return a solution in the user's positions, or none, within the run's time."""


class Fallback:
    """The problem's quick heuristics, which are run at most once and only under a time limit.

    Args:
        heuristics: The heuristics, with the most promising first.
        incumbent: What their solutions are offered to.
    """

    def __init__(self, heuristics: Sequence[Heuristic], incumbent: Incumbent) -> None:
        self._heuristics = heuristics
        self._incumbent = incumbent
        self._pairs = math.prod(incumbent.instance.shape)
        self._have_run = False

    def run_before_search(self) -> None:
        """Give them half of the time, if overtime might be too short for them."""
        run = self._incumbent.run
        seconds = run.remaining / 2
        if self._pairs > TUNING.few_pairs and OVERTIME < seconds < math.inf:
            self._offer_solutions(run.part(seconds))

    def run_after_search(self) -> None:
        """Give them overtime, unless they have had their turn."""
        if self._have_run:
            return
        if self._pairs <= TUNING.few_pairs:
            self._offer_solutions(Run())
        else:
            self._offer_solutions(overtime(self._incumbent.run))

    def _offer_solutions(self, run: Run) -> None:
        self._have_run = True
        if self._pairs > TUNING.pairs_per_second * run.remaining:
            return

        sites = self._incumbent.instance.origin
        for heuristic in self._heuristics:
            solution = heuristic(run=run).solution
            if solution is not None:
                self._incumbent.offer(np.isin(sites, solution))
            if run.expired:
                return


def quick_bound(instance: Instance, lists: Neighbours | None = None) -> float:
    """Find a Lagrangian bound with no ascent.

    Any multipliers give a bound. Each client's is its cost at its r-th nearest site, for the best
    of r = 1, 2, 3, 5, 9 and so on. Side rows are left out, which can only lower the bound.

    Args:
        instance: The instance to bound.
        lists: Each client's nearest sites. Without them, short ones are made.

    Returns:
        A lower bound on every solution, without the instance's `fixed_cost`.
    """
    clients, _ = instance.shape
    length = max(TUNING.listed_entries // clients, TUNING.shortest_list)
    if lists is None:
        new_length = min(length, TUNING.longest_new_list)
        lists = nearest_sites_so_far(instance, new_length, Run(OVERTIME / 2))
    lagrangian = Lagrangian.of(instance, lists, scales=np.ones(clients))

    multipliers = lists.nearest_costs
    best = lagrangian_bound(lagrangian, Node.root(instance, multipliers.copy()))
    # That is what the clients pay at least, and some site must be opened as well.
    with_one_site = best
    if instance.k is None and instance.opening_costs.min() > 0:
        with_one_site = (best + float(instance.opening_costs.min())) * (1 - ROUNDING)

    rank = 1
    while rank < min(length, lists.length):
        farther = lists.costs[:, rank]
        multipliers = np.where(farther < np.inf, farther, multipliers)
        best = max(best, lagrangian_bound(lagrangian, Node.root(instance, multipliers.copy())))
        rank *= 2
    return max(best, with_one_site)
