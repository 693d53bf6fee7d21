"""The Lagrangian relaxation for one set of multipliers: the sites' reduced costs, and the choice.

`ascent.py` explains the bound that this gives. Indices are cast to unsigned in the hot loops, which
spares numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.neighbours import Neighbours
from nearopt.problems.location.exact.states import ANY_NUMBER, CLOSED, FREE, OPEN
from nearopt.toolbox.compiled import compiled, compiled_sum


class Tuning(NamedTuple):
    """Where the clients' lists are cut.

    Attributes:
        spare_sites: How many sites past its multiplier a client keeps, as room for it to rise.
        sites_per_spare: It keeps one more for every so many sites within its multiplier.
    """

    spare_sites: int = 3
    sites_per_spare: int = 4


TUNING = Tuning()


class PairsBySite(NamedTuple):
    """The pairs that can matter while each multiplier stays between its floor and its ceiling.

    Attributes:
        starts: A site's pairs are `starts[site]` to `starts[site + 1]` in the next two arrays.
        clients: Each pair's client.
        costs: Each pair's weighted cost.
        floors: The least that each multiplier may be.
        ceilings: The most that each multiplier may be.
    """

    starts: Ints
    clients: Ints
    costs: Floats
    floors: Floats
    ceilings: Floats


@compiled
def free_sites(states: Ints, opening: Floats) -> tuple[Ints, int, float, float]:
    """Return the free sites, and of the open ones their number, cost, and sum of cost sizes."""
    free = np.empty(len(states), dtype=np.int64)
    free_count = open_count = 0
    fixed_cost = fixed_size = 0.0
    for site in range(len(states)):
        if states[site] == FREE:
            free[free_count] = site
            free_count += 1
        elif states[site] == OPEN:
            open_count += 1
            fixed_cost += opening[site]
            fixed_size += abs(opening[site])
    return free[:free_count], open_count, fixed_cost, fixed_size


@compiled
def gather_pairs(lists: Neighbours, states: Ints, multipliers: Floats) -> PairsBySite:
    """Leave out closed sites, and all that lies well past a multiplier or behind an open site.

    A client's ceiling is the cost at which its list is cut, so an open site never has a pair. Its
    floor is its least cost, below which a multiplier only lowers the bound.

    Args:
        lists: Each client's nearest sites.
        states: Each site's state.
        multipliers: The clients', and then the prices of any side rows, which are never negative.

    Returns:
        The pairs that are left, by site.
    """
    clients, length = lists.costs.shape
    floors = np.empty(len(multipliers))
    ceilings = np.empty(len(multipliers))
    for price in range(clients, len(multipliers)):
        floors[price], ceilings[price] = 0.0, np.inf
    ends = np.zeros(clients, dtype=np.int64)

    # Cut each list, and count each site's pairs. The counts lie two places to the right, so that
    # `starts[site + 1]` can serve as the site's cursor below, and ends as the next site's start.
    starts = np.zeros(len(states) + 2, dtype=np.int64)
    for client in range(clients):
        sites, costs = lists.sites[client], lists.costs[client]
        multiplier = multipliers[client]
        floor, ceiling = np.inf, lists.beyond[client]
        credit = TUNING.spare_sites * TUNING.sites_per_spare
        farthest = multiplier
        end = 0
        for at in range(length):
            state = states[np.uint32(sites[at])]
            if state == CLOSED:
                continue
            if state == OPEN or costs[at] == np.inf or (credit <= 0 and costs[at] > farthest):
                ceiling = costs[at]
                break
            credit += 1 if costs[at] <= multiplier else -TUNING.sites_per_spare
            floor = min(floor, costs[at])
            farthest = max(farthest, costs[at])
            end = at + 1
            starts[np.uint32(sites[at] + 2)] += 1
        floors[client] = min(floor, ceiling)
        ceilings[client] = ceiling
        ends[client] = end
    for site in range(len(states)):
        starts[site + 2] += starts[site + 1]

    pair_clients = np.empty(starts[-1], dtype=np.uint32)
    pair_costs = np.empty(starts[-1])
    for client in range(clients):
        sites, costs = lists.sites[client], lists.costs[client]
        for at in range(ends[client]):
            if states[np.uint32(sites[at])] != CLOSED:
                cursor = np.uint32(sites[at] + 1)
                pair = np.uint64(starts[cursor])
                pair_clients[pair], pair_costs[pair] = client, costs[at]
                starts[cursor] += 1
    return PairsBySite(starts, pair_clients, pair_costs, floors, ceilings)


@compiled_sum
def price_sites(
    pairs: PairsBySite, free: Ints, opening: Floats, multipliers: Floats, reduced: Floats
) -> None:
    """Put the reduced cost of site `free[slot]` in `reduced[slot]`."""
    starts, clients, costs = pairs.starts, pairs.clients, pairs.costs
    for slot in range(len(free)):
        site = free[slot]
        gain = 0.0
        for at in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            gain += max(multipliers[clients[at]] - costs[at], 0.0)
        reduced[slot] = opening[site] - gain


@compiled
def choose_sites(reduced: Floats, order: Ints, wanted: int) -> tuple[int, float, float]:
    """Put the chosen first in `order`.

    Args:
        reduced: The reduced cost of each free site.
        order: The positions in `reduced`, which are rearranged.
        wanted: How many to choose, or `ANY_NUMBER`.

    Returns:
        Their count, the worst cost in and the best out. With any number of sites, none has to make
        room or come in, so those two costs are 0.
    """
    if wanted == ANY_NUMBER:
        count = 0
        for at in range(len(order)):
            if reduced[order[at]] < 0:
                order[count], order[at] = order[at], order[count]
                count += 1
        return count, 0.0, 0.0

    _partition(reduced, order, wanted)
    worst_in = -np.inf
    for at in range(wanted):
        worst_in = max(worst_in, reduced[order[at]])
    best_out = reduced[order[wanted]] if wanted < len(order) else np.inf
    return wanted, worst_in, best_out


@compiled
def _partition(reduced: Floats, order: Ints, count: int) -> None:
    """Quickselect: put the `count` smallest first in `order`, and the next smallest after them.

    It starts from the last iteration's order, which is nearly right.
    """
    low, high = 0, len(order) - 1
    while low < high and count <= high:
        pivot = reduced[order[count]]
        left, right = low, high
        while left <= right:
            while reduced[order[left]] < pivot:
                left += 1
            while reduced[order[right]] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        if right < count:
            low = left
        if count < left:
            high = right
