"""The greedy rule for multicover, plain or guided by multipliers."""

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.instance import Instance
from nearopt.toolbox.compiled import compiled

_BLOCK = 32


def greedy_copies(instance: Instance, multipliers: Floats | None = None) -> Ints:
    """Take the set with the least cost per element that is still short, until none is.

    With multipliers, a set's cost is reduced by those of its short elements (Fisher and Kedia).
    If the sets cannot meet the demands, some stay short.
    """
    guide = np.zeros(len(instance.demands)) if multipliers is None else multipliers
    return _greedy(instance, guide)


@compiled
def _greedy(instance: Instance, multipliers: Floats) -> Ints:
    """Prices only rise, so a tournament over blocks of sets is updated only where it is won."""
    members, holders, count = instance.members, instance.holders, len(instance.costs)
    short, copies = instance.demands.copy(), np.zeros(count, dtype=np.int64)
    useful, reduced = np.zeros(count), instance.costs.copy()
    unmet = 0
    for element in range(len(short)):
        unmet += short[element] > 0
    for position in range(count):
        for at in range(members.starts[position], members.starts[position + 1]):
            if short[members.items[at]] > 0 and instance.most[position] > 0:
                useful[position] += 1
                reduced[position] -= multipliers[members.items[at]]
    leaves = 1
    while leaves * _BLOCK < count:
        leaves *= 2
    tree = np.full(2 * leaves, -np.inf)
    while unmet > 0 and tree[1] < np.inf:
        node = 1
        while node < leaves:
            node = 2 * node + (tree[2 * node + 1] < tree[2 * node])
        best, least = -1, np.inf
        for position in range((node - leaves) * _BLOCK, min((node - leaves + 1) * _BLOCK, count)):
            if useful[position] > 0:
                cost, size = reduced[position], useful[position]
                price = cost / size if cost >= 0 else cost * size
                if price < least:
                    best, least = position, price
        if least > tree[node]:
            tree[node] = least
            while node > 1:
                node //= 2
                tree[node] = min(tree[2 * node], tree[2 * node + 1])
            continue
        # The same set would be picked again and again until one of its elements is done.
        taken = instance.most[best] - copies[best]
        elements = members.items[members.starts[best] : members.starts[best + 1]]
        for element in elements:
            if short[element] > 0:
                taken = min(taken, short[element])
        copies[best] += taken
        if copies[best] == instance.most[best]:
            useful[best] = 0
        for element in elements:
            short[element] -= taken
            if short[element] == 0:
                unmet -= 1
                for at in range(holders.starts[element], holders.starts[element + 1]):
                    useful[holders.items[at]] -= 1
                    reduced[holders.items[at]] += multipliers[element]
    return copies


def without_spare(instance: Instance, copies: Ints) -> Ints:
    """The cover with every copy dropped that is not needed, dearest first."""
    chosen = np.flatnonzero(copies)
    return _drop_spare(
        instance, copies.copy(), chosen[np.argsort(-instance.costs[chosen], kind="stable")]
    )


@compiled
def _drop_spare(instance: Instance, copies: Ints, order: Ints) -> Ints:
    members, spare = instance.members, np.zeros(len(instance.demands), dtype=np.int64)
    for position in order:
        for at in range(members.starts[position], members.starts[position + 1]):
            spare[members.items[at]] += copies[position]
    for position in order:
        dropped = copies[position]
        elements = members.items[members.starts[position] : members.starts[position + 1]]
        for element in elements:
            dropped = min(dropped, max(spare[element] - instance.demands[element], 0))
        copies[position] -= dropped
        for element in elements:
            spare[element] -= dropped
    return copies
