"""What each site is worth at given multipliers: a continuous knapsack for each site.

A client whose multiplier is above its cost at a site offers the site the difference. The site takes
the best offers for each unit of demand, until it is full.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import compiled

FREE, OPEN, CLOSED = 0, 1, 2
"""The states of a site in a node of the search."""


class Lists(NamedTuple):
    """A row for each client, with sites in rising order of their cost to it."""

    sites: Ints
    costs: Floats

    @classmethod
    def of(cls, costs: Floats) -> "Lists":
        """Sort a table of costs."""
        sites = np.argsort(costs, axis=1, kind="stable")
        return cls(sites.astype(np.int32), np.take_along_axis(costs, sites, axis=1))

    def without_closed(self, states: Ints) -> "Lists":
        """The same with only the sites that are not closed."""
        width = np.count_nonzero(states[self.sites[0]] != CLOSED)
        if width == self.sites.shape[1]:
            return self
        shape = len(self.sites), width
        kept = Lists(np.empty(shape, dtype=np.int32), np.empty(shape))
        _copy_unclosed(self, states, kept)
        return kept


class Knapsacks(NamedTuple):
    """The offers to each site, and which of them it takes.

    Attributes:
        clients: For each site, the clients that make an offer, with those that it takes first.
        offers: Their offers for each unit of demand.
        counts: How many offers each site has.
        taken: How many it takes in full.
        fractions: The share that it takes of the next one.
        wanted: The demand of all its offers.
        gains: What it gains from the offers that it takes.
        free_gains: The part of that from clients who have no demand.
        prices: The offer of the first client that does not fit in full, or 0.
    """

    clients: Ints
    offers: Floats
    counts: Ints
    taken: Ints
    fractions: Floats
    wanted: Floats
    gains: Floats
    free_gains: Floats
    prices: Floats

    @classmethod
    def empty(cls, clients: int, sites: int) -> "Knapsacks":
        """Room for an instance of this size. Memory that is never written to costs nothing."""
        return cls(
            clients=np.empty((sites, clients), dtype=np.int32),
            offers=np.empty((sites, clients)),
            counts=np.zeros(sites, dtype=np.int64),
            taken=np.zeros(sites, dtype=np.int64),
            fractions=np.zeros(sites),
            wanted=np.zeros(sites),
            gains=np.zeros(sites),
            free_gains=np.zeros(sites),
            prices=np.zeros(sites),
        )


@compiled
def _copy_unclosed(lists: Lists, states: Ints, kept: Lists) -> None:
    for client in range(len(lists.sites)):
        width = 0
        for rank in range(lists.sites.shape[1]):
            if states[lists.sites[client, rank]] != CLOSED:
                kept.sites[client, width] = lists.sites[client, rank]
                kept.costs[client, width] = lists.costs[client, rank]
                width += 1


@compiled
def fill(
    lists: Lists, demands: Floats, room: Floats, multipliers: Floats, knapsacks: Knapsacks
) -> int:
    """Solve every site's knapsack.

    Args:
        lists: The pairs to look at.
        demands: Each client's demand.
        room: Each site's capacity.
        multipliers: They start with one for each client.
        knapsacks: Where the answer is written.

    Returns:
        The number of offers, as a measure of the work.
    """
    clients, offers, counts = knapsacks.clients, knapsacks.offers, knapsacks.counts
    wanted, gains = knapsacks.wanted, knapsacks.gains
    for site in range(len(room)):
        counts[site] = 0
        wanted[site] = gains[site] = knapsacks.free_gains[site] = 0.0
        knapsacks.fractions[site] = knapsacks.prices[site] = 0.0

    for client in range(len(demands)):
        demand = demands[client]
        per_unit = 1 / demand
        for rank in range(lists.sites.shape[1]):
            offer = multipliers[client] - lists.costs[client, rank]
            if offer <= 0:
                break
            site = lists.sites[client, rank]
            clients[site, counts[site]] = client
            offers[site, counts[site]] = offer * per_unit
            counts[site] += 1
            wanted[site] += demand
            gains[site] += offer
            if demand == 0:
                knapsacks.free_gains[site] += offer

    work = 0
    for site in range(len(room)):
        work += counts[site]
        knapsacks.taken[site] = counts[site]
        if wanted[site] > room[site]:
            _take_best(knapsacks, site, demands, room[site])
    return work


@compiled
def _take_best(knapsacks: Knapsacks, site: int, demands: Floats, room: float) -> None:
    """Find the offer at which a site is full by quickselect, and give up the lower ones."""
    clients, offers = knapsacks.clients[site], knapsacks.offers[site]
    count = knapsacks.counts[site]

    low, high = 0, count - 1
    while low < high:
        pivot = offers[(low + high) // 2]
        left, right = low - 1, high + 1
        while True:
            left += 1
            while offers[left] > pivot:
                left += 1
            right -= 1
            while offers[right] < pivot:
                right -= 1
            if left >= right:
                break
            offers[left], offers[right] = offers[right], offers[left]
            clients[left], clients[right] = clients[right], clients[left]

        better = 0.0
        for at in range(low, right + 1):
            better += demands[clients[at]]
        if better > room:
            high = right
        else:
            room -= better
            low = right + 1

    fraction = room / demands[clients[low]] if room < demands[clients[low]] else 1.0
    gain = knapsacks.free_gains[site]
    for at in range(low + 1):
        if demands[clients[at]] > 0:
            gain += demands[clients[at]] * offers[at] * (fraction if at == low else 1.0)
    knapsacks.gains[site] = gain
    knapsacks.taken[site] = low
    knapsacks.fractions[site] = fraction
    knapsacks.prices[site] = offers[low]
