"""The search under added rows: local search finds covers, and a MIP solver proves the rest."""

import math

import numpy as np

from nearopt.base.typing import Bools
from nearopt.problems.k_center.exact.bracket import Bracket
from nearopt.siting.row_swaps import sites_by_swaps

_NEAR_ENOUGH = 0.01
"""The first bisection ends when its two ends are within this share."""
QUICK_SWAPS = 300
PATIENT_SWAPS = 10_000
"""How many swaps are tried during that bisection, and before the solver is asked."""


class AmendedCoverer:
    """Asks, for one radius after another, for k sites that keep it and the added rows.

    Args:
        bracket: What is known so far. It is kept up to date.
        seed: For the local search and the solver.
    """

    def __init__(self, bracket: Bracket, seed: int) -> None:
        self._bracket = bracket
        self._seed = seed
        self._rng = np.random.default_rng(seed)
        self._latest = bracket.best or bracket.choices.filled([])

    def improve(self) -> None:
        """Find some solution, or prove that there is none, and then bisect with quick tests."""
        bracket = self._bracket
        self._serve_within(math.nextafter(math.inf, 0), must_settle=True)
        hope = bracket.lower
        while not bracket.is_closed and hope < (1 - _NEAR_ENOUGH) * bracket.upper:
            radius = hope + (bracket.upper - hope) / 2
            if not self._serve_within(radius, must_settle=False):
                hope = bracket.next_above(radius)

    def close_gap(self) -> None:
        """Ask in turn for any better sites, and for ones that halve the gap."""
        bracket = self._bracket
        while not bracket.is_closed:
            self._serve_within(math.nextafter(bracket.upper, 0), must_settle=True)
            if not bracket.is_closed and bracket.lower < (1 - _NEAR_ENOUGH) * bracket.upper:
                self._serve_within((bracket.lower + bracket.upper) / 2, must_settle=True)

    def _serve_within(self, radius: float, *, must_settle: bool) -> bool:
        """Whether sites that keep this radius are found. A proof of none raises the bound."""
        bracket = self._bracket
        while bracket.upper > radius:
            bracket.run.check()
            on_free_sites = bracket.reach(radius)
            reach = np.zeros((len(on_free_sites), len(bracket.choices.allowed)), dtype=bool)
            reach[:, bracket.free] = on_free_sites

            draws = self._rng.random(PATIENT_SWAPS if must_settle else QUICK_SWAPS)
            found = sites_by_swaps(bracket.choices, reach, (1, np.inf), self._latest, draws)
            if found is None and must_settle:
                found = self._ask_solver(reach)
                if found is None:
                    bracket.rule_out(radius)
            if found is None:
                return False
            self._latest = found
            bracket.activate_stragglers(bracket.offer(found), radius)
        return True

    def _ask_solver(self, reach: Bools) -> list[int] | None:
        choices = self._bracket.choices
        model, opened = choices.model()
        clients, sites = np.nonzero(reach)
        model.add_rows("serve", len(reach), [(clients, opened[sites], 1)], lower=1)
        return choices.any_in(model, self._bracket.run, self._seed)
