"""What a siting problem tells about itself, so that a planner's questions can be put to it.

A siting problem has a method `_site_terms()`, which returns `SiteTerms`. The rest is read from the
names of its constructor's arguments: `k` is the number of open sites, `budget` is what may be
spent, and `required` and `forbidden` are the rules about single sites.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearopt.base.ids import Ids
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.core.problem import Problem
from nearopt.siting.distances import Distances, block_of, row_blocks

NO_SITE = -1


class Trips(NamedTuple):
    """Who goes where. Each client has one entry, or one for each site that has a share of it.

    Attributes:
        clients: The position of each entry's client.
        sites: The position of its site, or `NO_SITE`.
        shares: How much of the client the entry stands for.
        costs: The unweighted cost of the trip. It is NaN where there is none, or it is not known.
        is_served: Whether the problem counts the entry as served. One that it does not may still
            have a trip, to the nearest open site.
    """

    clients: Ints
    sites: Ints
    shares: Floats
    costs: Floats
    is_served: Bools

    @classmethod
    def whole(cls, sites: Ints, costs: Floats) -> "Trips":
        """An entry for each client in order, which is served if its cost is finite."""
        is_served = np.isfinite(costs)
        return cls(
            clients=np.arange(len(costs)),
            sites=np.where(is_served, sites, NO_SITE),
            shares=np.ones(len(costs)),
            costs=np.where(is_served, costs, np.nan),
            is_served=is_served,
        )


@dataclass(frozen=True, eq=False)
class SiteTerms:
    """A problem's clients and sites, and how its solutions speak of them.

    Attributes:
        client_ids: The clients' ids.
        site_ids: The sites' ids.
        weights: How much each client counts.
        costs: The cost from each client to each site, or None if the problem does not know it.
        block: The model's block of variables that say which sites open.
        least_k: The fewest open sites for which the objective is defined.
        allocates: Whether a solution also says who is served where, which its tables "sites" and
            "clients" then show. If not, a solution is just the positions of the open sites.
        prices: What each open site takes of the budget, if nothing else takes from it.
        trips: Gives the trips for some open sites, if they are not simply to the nearest.
        generalized: Gives an equivalent problem that takes `required` and `forbidden`.
        remark: What a reader must know to understand the trips.
    """

    client_ids: Ids
    site_ids: Ids
    weights: Floats
    costs: Floats | Distances | None
    block: str = "open"
    least_k: int = 1
    allocates: bool = False
    prices: Floats | None = None
    trips: Callable[[Ints], Trips] | None = None
    generalized: Callable[[], Problem] | None = None
    remark: str | None = None

    def trips_to(self, opened: Ints) -> Trips:
        """The clients' trips when the sites at these positions, in rising order, are open."""
        if self.trips is not None:
            return self.trips(opened)
        return nearest_trips(self.costs, opened, len(self.client_ids))


def nearest_trips(costs: Floats | Distances | None, opened: Ints, client_count: int) -> Trips:
    """Send each client to its nearest open site. Of equally near sites, the first serves.

    Args:
        costs: The cost from each client to each site. With None, nobody has a trip.
        opened: The positions of the open sites, in rising order.
        client_count: The number of clients.
    """
    sites = np.full(client_count, NO_SITE)
    least = np.full(client_count, np.inf)
    if costs is not None and len(opened):
        for clients in row_blocks((client_count, len(opened))):
            block = block_of(costs, clients, opened)
            sites[clients] = opened[block.argmin(axis=1)]
            least[clients] = block.min(axis=1)
    return Trips.whole(sites, least)
