"""The Lagrangian bound of one node, raised by subgradient steps, and the sites that it fixes.

With a multiplier u[j] on "client j is served once", a site i is worth

    reduced[i] = opening[i] - sum over j of max(u[j] - cost[j, i], 0),

and for any u, the optimum is at least sum(u) plus the least sum of `reduced` over a choice of
sites: the k smallest, or all the negative ones. The best u gives the LP bound.

Indices are cast to unsigned in the hot loops, which spares numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.neighbours import Neighbours
from nearopt.toolbox.compiled import compiled, compiled_sum

CLOSED, FREE, OPEN = -1, 0, 1

_EPSILON = 2.0**-52
_BLEND = 0.3
"""The weight of the newest subgradient in the running means."""


class Node(NamedTuple):
    """A part of the search, and the state of its ascent. `ascend` changes the arrays in place."""

    states: Ints
    multipliers: Floats
    direction: Floats
    """A running mean of the subgradients."""
    shares: Floats
    """A running mean of how often each site is chosen, which tends to its value in the LP."""
    penalties: Floats
    """How much the bound would rise if a site that is not chosen opened; if chosen and closed,
    the negative of that."""


class Pairs(NamedTuple):
    """The pairs that can matter while each multiplier stays in its range, by site."""

    starts: Ints
    clients: Ints
    costs: Floats
    floors: Floats
    ceilings: Floats


@compiled
def gather_pairs(lists: Neighbours, states: Ints, multipliers: Floats) -> Pairs:
    """Leave out closed sites, and all that lies well past a multiplier or behind an open site."""
    clients, length = lists.costs.shape
    starts = np.zeros(len(states) + 2, dtype=np.int64)
    floors, ceilings = np.empty(clients), np.empty(clients)
    ends = np.zeros(clients, dtype=np.int64)
    for client in range(clients):
        sites, costs, multiplier = lists.sites[client], lists.costs[client], multipliers[client]
        ceiling, floor, spare, last, end = lists.beyond[client], np.inf, 12, multiplier, 0
        for at in range(length):
            state = states[np.uint32(sites[at])]
            if state == CLOSED:
                continue
            if state == OPEN or costs[at] == np.inf or (spare <= 0 and costs[at] > last):
                ceiling = costs[at]
                break
            spare += 1 if costs[at] <= multiplier else -4
            floor, last, end = min(floor, costs[at]), max(last, costs[at]), at + 1
            starts[np.uint32(sites[at] + 2)] += 1
        floors[client], ceilings[client], ends[client] = min(floor, ceiling), ceiling, end
    for site in range(len(states)):
        starts[site + 2] += starts[site + 1]
    pair_clients, pair_costs = np.empty(starts[-1], dtype=np.uint32), np.empty(starts[-1])
    for client in range(clients):
        sites, costs = lists.sites[client], lists.costs[client]
        for at in range(ends[client]):
            if states[np.uint32(sites[at])] != CLOSED:
                cursor = np.uint32(sites[at] + 1)
                slot = np.uint64(starts[cursor])
                pair_clients[slot], pair_costs[slot] = client, costs[at]
                starts[cursor] += 1
    return Pairs(starts, pair_clients, pair_costs, floors, ceilings)


@compiled_sum
def _price_sites(pairs: Pairs, free: Ints, opening: Floats, trial: Floats, reduced: Floats) -> None:
    starts, clients, costs = pairs.starts, pairs.clients, pairs.costs
    for slot in range(len(free)):
        site, gain = free[slot], 0.0
        for at in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            gain += max(trial[clients[at]] - costs[at], 0.0)
        reduced[slot] = opening[site] - gain


@compiled
def _partition(reduced: Floats, order: Ints, count: int) -> None:
    """Rearrange `order` so that its first `count` have the smallest values (quickselect)."""
    low, high = 0, len(order) - 1
    while low < high and count <= high:
        pivot, left, right = reduced[order[count]], low, high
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


@compiled
def _choose(reduced: Floats, order: Ints, wanted: int) -> tuple[int, float, float]:
    """Put the chosen first in `order`. Returns their count, the worst in and the best out."""
    if wanted < 0:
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
    return wanted, worst_in, reduced[order[wanted]] if wanted < len(order) else np.inf


@compiled_sum
def _sum(values: Floats) -> float:
    total = 0.0
    for at in range(len(values)):
        total += values[at]
    return total


@compiled_sum
def _steer(
    pairs: Pairs, origin: Floats, gradient: Floats, direction: Floats, scales: Floats, blend: float
) -> tuple[float, float]:
    """Blend a subgradient into the direction. Returns its squared length, and their agreement."""
    floors, ceilings = pairs.floors, pairs.ceilings
    length, agreement = 0.0, 0.0
    for client in range(len(origin)):
        value = direction[client] + blend * (gradient[client] - direction[client])
        direction[client] = value
        blocked = (
            origin[client] >= ceilings[client] if value > 0 else origin[client] <= floors[client]
        )
        value = 0.0 if blocked else value
        length += scales[client] * value * value
        agreement += scales[client] * value * gradient[client]
    return length, agreement


@compiled
def ascend(
    lists: Neighbours,
    opening: Floats,
    k: int,
    scales: Floats,
    node: Node,
    cutoff: float,
    target: float,
    iterations: int,
    step: float,
    age: int,
    patience: int,
) -> tuple[float, float]:
    """Raise the node's bound, and fix every site whose other state would pass the cutoff.

    Returns the bound, less any rounding error, and the step factor to go on with.
    `age` counts the iterations already made at this node, and the step shrinks after `patience`
    of them fail in a row. The bound holds for the node's solutions that cost at most `cutoff`.
    """
    states, best, direction, shares = node.states, node.multipliers, node.direction, node.shares
    free, count, wanted, fixed_cost = np.empty(len(states), dtype=np.int64), 0, k, 0.0
    for site in range(len(states)):
        if states[site] == FREE:
            free[count] = site
            count += 1
        elif states[site] == OPEN:
            wanted, fixed_cost = wanted - 1, fixed_cost + opening[site]
    if k > 0 and not 0 <= wanted <= count:
        return np.inf, step
    free, wanted = free[:count], wanted if k > 0 else -1
    pairs = gather_pairs(lists, states, best)
    floors, ceilings = pairs.floors, pairs.ceilings
    trial, gradient = np.empty(len(best)), np.empty(len(best))
    for client in range(len(best)):
        if floors[client] == np.inf:
            return np.inf, step
        trial[client] = best[client] = min(max(best[client], floors[client]), ceilings[client])
    reduced, order = np.empty(count), np.arange(count)
    bound, failures = -np.inf, 0
    for iteration in range(iterations):
        _price_sites(pairs, free, opening, trial, reduced)
        chosen, worst_in, best_out = _choose(reduced, order, wanted)
        value = size = fixed_cost + _sum(trial)
        gradient[:] = 1.0
        blend = max(_BLEND, 1.0 / (age + iteration + 1))
        for slot in range(count):
            shares[free[slot]] *= 1 - blend
        for at in range(chosen):
            site = free[order[at]]
            value += reduced[order[at]]
            size += 2 * opening[site] - reduced[order[at]]
            shares[site] += blend
            for pair in range(np.uint64(pairs.starts[site]), np.uint64(pairs.starts[site + 1])):
                client = pairs.clients[pair]
                gradient[client] -= pairs.costs[pair] < trial[client]
        value -= 2 * _EPSILON * (len(best) + count) * size
        improved = value > bound
        if improved:
            bound = value
            for client in range(len(best)):
                best[client] = trial[client]
            if bound > cutoff:
                return bound, step
            for at in range(count):
                price = reduced[order[at]]
                node.penalties[free[order[at]]] = price - (best_out if at < chosen else worst_in)
        length, agreement = _steer(pairs, trial, gradient, direction, scales, blend)
        if improved:
            failures = 0
            if agreement >= 0:
                step = min(step * 1.1, 1.0)
        else:
            failures += 1
            if failures >= patience:
                step, failures = step * 0.75, 0
        if length < 1e-30:
            continue
        stride = step * (target - value) / length
        for client in range(len(best)):
            moved = trial[client] + stride * scales[client] * direction[client]
            trial[client] = min(max(moved, floors[client]), ceilings[client])
    for slot in range(count):
        site = free[slot]
        penalty = node.penalties[site]
        if bound + abs(penalty) * (1 - 1e-9) - 1e-9 * opening[site] > cutoff:
            states[site] = OPEN if penalty < 0 else CLOSED
    return bound, step
