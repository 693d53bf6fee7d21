"""Each client's nearest sites, in order."""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.instance import Instance
from nearopt.toolbox.distances import row_blocks

_MOST_ENTRIES = 2**26


class Neighbours(NamedTuple):
    """Lists of equal length. A bound stays valid if a client may pay `beyond` and go unserved."""

    sites: Ints
    costs: Floats
    """Weighted, and infinite where the pair is not allowed."""
    beyond: Floats
    """The cost of the nearest site that is not listed; infinite if there is none."""


def longest_lists(instance: Instance) -> int:
    clients, sites = instance.shape
    return min(sites, max(_MOST_ENTRIES // clients, 16))


def nearest_sites(instance: Instance, length: int, run: Run) -> Neighbours | None:
    """The lists, or None if time ran out."""
    clients, sites = instance.shape
    length = min(length, sites)
    lists = Neighbours(
        np.empty((clients, length), dtype=np.int32),
        np.empty((clients, length)),
        np.full(clients, np.inf),
    )
    for part in row_blocks(instance.shape):
        if part.start and run.expired:
            return None
        run.report()
        costs = instance.rows(part)
        rows = np.arange(len(costs))[:, None]
        if 2 * length < sites:
            nearest = np.argpartition(costs, length, axis=1)[:, : length + 1]
            order = nearest[rows, np.argsort(costs[rows, nearest], axis=1)]
        else:
            order = np.argsort(costs, axis=1)[:, : length + 1]
        weighted = costs[rows, order] * instance.weights[part, None]
        lists.sites[part], lists.costs[part] = order[:, :length], weighted[:, :length]
        if length < sites:
            lists.beyond[part] = weighted[:, length]
    return lists
