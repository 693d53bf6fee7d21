"""The search where no rows were added: local search finds packings, and a tree proves the rest."""

import numpy as np

from nearopt.base.typing import Ints
from nearopt.problems.dispersion.exact.bracket import Bracket
from nearopt.problems.dispersion.exact.clusters import Clusters
from nearopt.problems.dispersion.exact.packing import Packing
from nearopt.problems.dispersion.exact.swaps import Swaps
from nearopt.problems.dispersion.exact.tree import Tree

FEW_SITES = 1_000
"""Up to so many sites, each is a cluster from the start."""
_NEAR_ENOUGH = 0.01
"""The first bisection ends when its two ends are within this share."""
PATIENCE = 500
"""Before a tree is grown, the local search takes so many steps for each pair of clusters."""
_TURN = 100_000_000
"""Then the tree and the local search take turns of so many steps."""
_SLIGHTEST_OVERLAP = 1e-3
_PASSES = 2
"""How often each site is moved within its cluster, away from the others."""


class Packer:
    """Asks, for one spacing after another, whether k sites can all be farther apart than that.

    Args:
        bracket: What is known so far, with a solution. It is kept up to date.
        parts: The allowed sites, in the first clusters.
        seed: For the local search.
    """

    def __init__(self, bracket: Bracket, parts: list[Ints], seed: int) -> None:
        self._bracket = bracket
        self._rng = np.random.default_rng(seed)
        choices = bracket.choices
        self._required = np.flatnonzero(choices.required)
        if len(choices.free) <= FEW_SITES:
            parts = list(choices.free[:, None])
        parts = [part[~choices.required[part]] for part in parts]

        # The required sites come first, each a cluster of its own.
        parts = [*self._required[:, None], *filter(len, parts)]
        self._clusters = Clusters(bracket.gaps, parts, bracket.run)
        self._clusters.narrow_to(bracket.lower)
        self._latest = np.empty(0, dtype=np.int64)

    def close_gap(self) -> None:
        """Bisect with quick tests, and then ask for better sites until there are none."""
        bracket = self._bracket
        hope = bracket.upper
        while not bracket.is_closed and hope - bracket.lower > _NEAR_ENOUGH * hope:
            spacing = bracket.lower + (hope - bracket.lower) / 2
            if not self._exceed(spacing, must_settle=False):
                hope = self._clusters.largest_within(spacing)

        while not bracket.is_closed:
            self._exceed(bracket.lower, must_settle=True)

    def _exceed(self, spacing: float, *, must_settle: bool) -> bool:
        """Whether sites that are all farther apart than this are found. A proof caps the bound."""
        bracket, clusters = self._bracket, self._clusters
        required = len(self._required)
        while bracket.lower <= spacing:
            bracket.run.check()
            conflicts = clusters.conflicts(spacing)
            is_candidate = conflicts[:required].sum(axis=0) == 0
            packing = Packing.reduced(conflicts, is_candidate, bracket.choices.spare)

            rows = self._pack(packing, spacing, must_settle=must_settle)
            if rows is None:
                return False
            self._latest = packing.whole(rows)[: bracket.choices.spare]
            self._realize(self._latest, spacing)
        return True

    def _pack(self, packing: Packing, spacing: float, *, must_settle: bool) -> Ints | None:
        """The rows of a packing, or None. If there is proven to be none, the bound is capped."""
        bracket = self._bracket
        if packing.wanted <= 0:
            return np.empty(0, dtype=np.int64)

        if len(packing.clusters) > packing.wanted:
            swaps = self._swaps_for(packing, spacing)
            found = swaps.search(PATIENCE * packing.conflicts.size if must_settle else 0)
            if found is not None:
                return found

            tree = Tree(packing.conflicts, packing.wanted, bracket.run)
            found = tree.search(0)
            while must_settle and found is None and not tree.is_exhausted:
                found = tree.search(_TURN)
                if found is None and not tree.is_exhausted:
                    found = swaps.search(_TURN)
            if found is not None or not tree.is_exhausted:
                return found

        bracket.cap(self._clusters.largest_within(spacing))
        return None

    def _swaps_for(self, packing: Packing, spacing: float) -> Swaps:
        costs = self._clusters.farthest[packing.clusters].take(packing.clusters, axis=1)
        shares = np.minimum(costs, spacing) / (spacing or 1.0)
        overlaps = packing.conflicts * (_SLIGHTEST_OVERLAP + 1 - shares)
        return Swaps(overlaps, packing.wanted, packing.rows_for(self._latest), self._rng)

    def _realize(self, chosen: Ints, spacing: float) -> None:
        """Pick a site in each cluster, and split the clusters whose sites are too near another."""
        gaps, members = self._bracket.gaps, self._clusters.members
        sites = np.array([*(members[cluster][0] for cluster in chosen), *self._required])
        movable = [place for place, cluster in enumerate(chosen) if len(members[cluster]) > 1]
        for place in movable * _PASSES:
            own = members[chosen[place]]
            to_others = gaps.between(sites, own)
            to_others[place] = np.inf
            sites[place] = own[np.argmax(to_others.min(axis=0))]

        self._bracket.offer(sites.tolist())
        _, to_nearest = gaps.neighbours(sites)
        self._clusters.split([chosen[place] for place in movable if to_nearest[place] <= spacing])
