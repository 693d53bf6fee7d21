"""The choice of the site to branch on. Any free site will do, so this only affects the speed."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.states import FREE


class Tuning(NamedTuple):
    """How sites are ranked.

    Attributes:
        best_share: Without pseudocosts, the site is taken whose share is nearest to this.
        prior: For how much of a change in share the mean pseudocost counts in each site's.
        least_change: A branch is taken to change its site's share by at least this.
    """

    best_share: float = 0.6
    prior: float = 0.1
    least_change: float = 0.02


TUNING = Tuning()


def most_fractional(states: Ints, shares: Floats) -> Ints:
    """Return a free site for each node, given a row of states and a row of shares for each."""
    distances = np.abs(shares - TUNING.best_share)
    return np.asarray(np.where(states == FREE, distances, np.inf).argmin(axis=1))


class Pseudocosts:
    """How much closing and opening each site has raised the bound, for each unit of its share.

    Side rows make some sites matter far more than others, and their shares do not show which.

    Args:
        sites: The number of sites.
    """

    def __init__(self, sites: int) -> None:
        # The first row is for closing a site, and the second for opening it.
        self._gains = np.zeros((2, sites))
        self._changes = np.zeros((2, sites))

    def best_sites(self, states: Ints, shares: Floats) -> Ints:
        """Return for each node the free site whose two expected gains have the largest product."""
        scores = shares * (1 - shares)
        if self._gains.any(axis=1).all():
            means = self._gains.sum(axis=1, keepdims=True) / self._changes.sum(axis=1)[:, None]
            rates = (self._gains / means + TUNING.prior) / (self._changes + TUNING.prior)
            scores *= rates.prod(axis=0)
        return np.asarray(np.where(states == FREE, scores, -np.inf).argmax(axis=1))

    def record(self, sites: Ints, shares: Floats, gains: Floats) -> None:
        """Learn from the children of some nodes.

        Args:
            sites: The site that each node was split on.
            shares: That site's share in the node.
            gains: For each node, the rise in the bound with the site closed, and with it open.
        """
        changes = np.maximum([shares, 1 - shares], TUNING.least_change)
        np.add.at(self._gains.T, sites, gains)
        np.add.at(self._changes.T, sites, changes.T)
