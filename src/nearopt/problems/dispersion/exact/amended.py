"""The search under added rows: local search finds packings, and a MIP solver proves the rest."""

import numpy as np

from nearopt.base.typing import Bools, Ints
from nearopt.problems.dispersion.exact.bracket import Bracket
from nearopt.problems.dispersion.exact.cliques import covering_cliques
from nearopt.problems.dispersion.exact.clusters import Clusters
from nearopt.siting.row_swaps import sites_by_swaps

_NEAR_ENOUGH = 0.01
"""The first bisection ends when its two ends are within this share."""
QUICK_SWAPS = 300
PATIENT_SWAPS = 5_000
"""How many swaps are tried during that bisection, and before the solver is asked."""


class AmendedPacker:
    """Asks, for one spacing after another, for k sites that exceed it and keep the added rows.

    Args:
        bracket: What is known so far, with a solution. It is kept up to date.
        parts: The allowed sites, in the first clusters.
        seed: For the local search and the solver.
    """

    def __init__(self, bracket: Bracket, parts: list[Ints], seed: int) -> None:
        self._bracket = bracket
        self._seed = seed
        self._rng = np.random.default_rng(seed)
        self._clusters = Clusters(bracket.gaps, parts, bracket.run)
        self._latest = bracket.best or bracket.choices.filled([])

    def improve(self) -> None:
        """Bisect with quick tests."""
        bracket = self._bracket
        hope = bracket.upper
        while not bracket.is_closed and hope - bracket.lower > _NEAR_ENOUGH * hope:
            spacing = (bracket.lower + hope) / 2
            if not self._exceed(spacing, must_settle=False):
                hope = self._clusters.largest_within(spacing)

    def close_gap(self) -> None:
        """Ask in turn for any better sites, and for ones that halve the gap."""
        bracket = self._bracket
        while not bracket.is_closed:
            self._exceed(bracket.lower, must_settle=True)
            if not bracket.is_closed and bracket.lower < (1 - _NEAR_ENOUGH) * bracket.upper:
                self._exceed((bracket.lower + bracket.upper) / 2, must_settle=True)

    def _exceed(self, spacing: float, *, must_settle: bool) -> bool:
        """Whether sites that are all farther apart than this are found. A proof caps the bound."""
        bracket, clusters = self._bracket, self._clusters
        clusters.narrow_to(spacing)
        while bracket.lower <= spacing:
            bracket.run.check()
            owners = np.full(len(bracket.choices.allowed), -1)
            for cluster, sites in enumerate(clusters.members):
                owners[sites] = cluster
            cliques = covering_cliques(clusters.conflicts(spacing))

            groups = cliques[:, owners] & (owners >= 0)
            draws = self._rng.random(PATIENT_SWAPS if must_settle else QUICK_SWAPS)
            found = sites_by_swaps(bracket.choices, groups, (0, 1), self._latest, draws)
            if found is None and must_settle:
                found = self._ask_solver(cliques, owners)
                if found is None:
                    bracket.cap(clusters.largest_within(spacing))
            if found is None:
                return False

            self._latest = found
            bracket.offer(found)
            _, to_nearest = bracket.gaps.neighbours(np.array(found))
            crowded = owners[found][to_nearest <= spacing].tolist()
            clusters.split([cluster for cluster in crowded if len(clusters.members[cluster]) > 1])
        return True

    def _ask_solver(self, cliques: Bools, owners: Ints) -> list[int] | None:
        """k sites that keep the added rows, no two of whose clusters conflict, if there are any."""
        choices = self._bracket.choices
        model, opened = choices.model()
        count = len(self._clusters)
        used = model.add_variables("used", count, binary=True)
        terms = [
            (owners[choices.allowed], opened[choices.allowed], 1),
            (np.arange(count), used, -1),
        ]
        model.add_rows("cluster", count, terms, lower=0, upper=0)

        rows, members = np.nonzero(cliques)
        model.add_rows("clique", len(cliques), [(rows, used[members], 1)], upper=1)
        return choices.any_in(model, self._bracket.run, self._seed)
