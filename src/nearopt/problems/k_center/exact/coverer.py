"""The search where no rows were added: local search finds covers, and trees prove the rest."""

import math

import numpy as np

from nearopt.base.typing import Ints
from nearopt.modeling.model import Model
from nearopt.problems.k_center.exact.bracket import Bracket
from nearopt.problems.k_center.exact.cover import Cover
from nearopt.problems.k_center.exact.swaps import Swaps
from nearopt.problems.k_center.exact.tree import Tree
from nearopt.siting.choices import Undecided

FEW_PAIRS = 100_000
"""Up to so many pairs of a client and a site, every client is active from the start."""
_NEAR_ENOUGH = 0.01
"""The bisection ends when its two ends are within this share."""
QUICK_SWAPS = 100
"""A first local search takes so many steps for each pair of a client and a site that covers it."""
TURNS = 6
"""The tree and the local search take so many turns, each twice as long, before a solver does."""
FIRST_NODES = 8
_ONLY_PROVE = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
}
"""HiGHS's own heuristics would hardly find a cover that the local search has missed."""


class Coverer:
    """Asks, for one radius after another, whether k sites can cover every client.

    Args:
        bracket: What is known so far. It is kept up to date.
        seed: For the local search and the solver.
    """

    def __init__(self, bracket: Bracket, seed: int) -> None:
        self._bracket = bracket
        self._seed = seed
        self._hope = 0.0
        self._rng = np.random.default_rng(seed)
        self._latest: Ints = np.flatnonzero(np.isin(bracket.free, bracket.best or []))
        clients = len(bracket.trips.weights)
        if clients * len(bracket.free) <= FEW_PAIRS:
            bracket.activate(np.arange(clients))

    def close_gap(self) -> None:
        """Bisect with quick tests, and then ask for better sites until there are none."""
        bracket = self._bracket
        hope = bracket.lower
        while not bracket.is_closed and hope < (1 - _NEAR_ENOUGH) * bracket.upper < math.inf:
            radius = hope + (bracket.upper - hope) / 2
            if not self._serve_within(radius, must_settle=False):
                hope = bracket.next_above(radius)

        self._hope = hope
        while not bracket.is_closed:
            self._serve_within(math.nextafter(bracket.upper, 0), must_settle=True)

    def _raise_bound(self) -> None:
        """Bisect for the largest radius that the LP rules out, in case no proof comes in time."""
        bracket = self._bracket
        while not bracket.is_closed and bracket.lower < (1 - _NEAR_ENOUGH) * self._hope < math.inf:
            radius = bracket.lower + (self._hope - bracket.lower) / 2
            cover = self._cover_at(radius)
            if cover is None or self._lp_rules_out(cover):
                bracket.rule_out(radius)
            else:
                self._hope = radius

    def _lp_rules_out(self, cover: Cover) -> bool:
        if len(cover.reach) <= cover.spare:
            return False
        tree = Tree(cover.reach, cover.spare, self._bracket.run)
        return tree.search(1) is None and tree.is_exhausted

    def _cover_at(self, radius: float) -> Cover | None:
        bracket = self._bracket
        bracket.run.check()
        return Cover.reduced(bracket.reach(radius), bracket.choices.spare)

    def _serve_within(self, radius: float, *, must_settle: bool) -> bool:
        """Whether sites that keep this radius are found. A proof of none raises the bound."""
        bracket = self._bracket
        while bracket.upper > radius:
            cover = self._cover_at(radius)
            if cover is None:
                bracket.rule_out(radius)
                return False

            columns = self._find(cover, must_settle=must_settle)
            if columns is None:
                is_large = len(bracket.active) < len(bracket.trips.weights)
                if must_settle or (is_large and self._lp_rules_out(cover)):
                    bracket.rule_out(radius)
                return False
            self._latest = cover.whole(columns)
            sites = bracket.choices.filled(bracket.free[self._latest])
            bracket.activate_stragglers(bracket.offer(sites), radius)
        return True

    def _find(self, cover: Cover, *, must_settle: bool) -> Ints | None:
        """The columns of a cover, or None. If the question must be settled, that proves it."""
        if not len(cover.reach):
            return np.empty(0, dtype=np.int64)
        swaps = Swaps(cover.reach, cover.spare, cover.columns_for(self._latest), self._rng)
        quick_work = QUICK_SWAPS * int(cover.reach.sum())
        found = swaps.search(quick_work)
        if found is not None or not must_settle:
            return found

        tree = Tree(cover.reach, cover.spare, self._bracket.run)
        for turn in range(TURNS):
            found = tree.search(FIRST_NODES * 2**turn)
            if found is None and not tree.is_exhausted:
                found = swaps.search(quick_work * 4 ** (turn + 1) // 4)
            if found is not None or tree.is_exhausted:
                return found
            self._raise_bound()
        return self._ask_solver(cover)

    def _ask_solver(self, cover: Cover) -> Ints | None:
        """A MIP solver has cuts, which are worth their time where many sites open."""
        run = self._bracket.run
        model = Model()
        opened = model.add_variables("open", len(cover.sites), binary=True, cost=1)

        # A way out that costs one site too many prunes far better than a row for the count does.
        way_out = model.add_variables("way out", 1, binary=True, cost=cover.spare + 1)
        clients, sites = np.nonzero(cover.reach)
        terms = [(clients, opened[sites], 1), (np.arange(len(cover.reach)), way_out, 1)]
        model.add_rows("serve", len(cover.reach), terms, lower=1)

        start = {"open": np.zeros(len(opened)), "way out": [1]}
        result = model.solve(run=run.part(), seed=self._seed, start=start, options=_ONLY_PROVE)
        if result.values is not None and result.objective is not None:
            if result.objective <= cover.spare:
                return np.flatnonzero(np.rint(list(result.values["open"].values())))
            if result.status == "optimal":
                return None
        run.check()
        raise Undecided(result.reason)
