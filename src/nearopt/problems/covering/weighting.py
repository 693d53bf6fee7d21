"""Local search for multicover, in which elements that stay short grow heavier.

It keeps a choice that is cheaper than the best cover, and trades sets until that covers too
(row weighting, after Gao, Yao, Weise and Li, 2015).
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.instance import Instance
from nearopt.toolbox.compiled import compiled_in_place


class Walk(NamedTuple):
    """Two unordered lists, of chosen sets and of short elements, each with its members' places."""

    copies: Ints
    best: Ints
    spare: Ints
    weights: Floats
    gains: Floats
    losses: Floats
    changed_at: Ints
    chosen: Ints
    short: Ints
    counts: Ints
    """The chosen sets, the short elements, and the steps so far."""

    @classmethod
    def starting_at(cls, instance: Instance, cover: Ints) -> "Walk":
        sets, elements = len(cover), len(instance.demands)
        owners, items = instance.members.owners(), instance.members.items
        spare = np.bincount(items, cover[owners], elements).astype(np.int64) - instance.demands
        losses = np.bincount(owners, spare[items] <= 0, sets).astype(float)
        chosen, opened = np.zeros((2, sets), dtype=np.int64), np.flatnonzero(cover)
        chosen[0, : len(opened)], chosen[1, opened] = opened, np.arange(len(opened))
        short, counts = np.zeros((2, elements), dtype=np.int64), np.array([len(opened), 0, 0])
        scores = np.ones(elements), np.zeros(sets), losses, np.zeros(sets, dtype=np.int64)
        return cls(cover.copy(), cover.copy(), spare, *scores, chosen, short, counts)


@compiled_in_place
def advance(instance: Instance, walk: Walk, saving: float, draws: Floats) -> None:
    """Take a step for each random draw. A cover counts if it saves at least `saving`."""
    costs, holders, counts = instance.costs, instance.holders, walk.counts
    cost, limit = 0.0, -saving
    for position in range(len(costs)):
        cost += costs[position] * walk.copies[position]
        limit += costs[position] * walk.best[position]
    added = -1
    for draw in draws:
        counts[2] += 1
        while cost > limit or counts[1] == 0:
            if cost <= limit:
                limit = cost - saving
                for position in range(len(costs)):
                    walk.best[position] = walk.copies[position]
            dropped = _least_missed(costs, walk, added)
            if dropped < 0:
                return
            _change(instance, walk, dropped, -1)
            cost -= costs[dropped]
        for slot in range(counts[1]):
            element = walk.short[0, slot]
            walk.weights[element] += 1
            for at in range(holders.starts[element], holders.starts[element + 1]):
                walk.gains[holders.items[at]] += 1
                walk.losses[holders.items[at]] += 1
        added = _most_wanted(instance, walk, walk.short[0, int(draw * counts[1])])
        if added >= 0:
            _change(instance, walk, added, 1)
            cost += costs[added]


@compiled_in_place
def _least_missed(costs: Floats, walk: Walk, just_added: int) -> int:
    """Of equals the one left alone longest; the set just added only if there is no other."""
    best, least = -1, np.inf
    for slot in range(walk.counts[0]):
        position = walk.chosen[0, slot]
        if costs[position] > 0:
            price = 1e300 if position == just_added else walk.losses[position] / costs[position]
            if price < least or (
                price == least and walk.changed_at[position] < walk.changed_at[best]
            ):
                best, least = position, price
    return best


@compiled_in_place
def _most_wanted(instance: Instance, walk: Walk, element: int) -> int:
    """The best set for a short element, leaving out those dropped a moment ago if possible."""
    best, most = -1, -1.0
    for at in range(instance.holders.starts[element], instance.holders.starts[element + 1]):
        position = instance.holders.items[at]
        if walk.copies[position] < instance.most[position]:
            is_fresh = walk.changed_at[position] > max(0, walk.counts[2] - 2)
            worth = 0.0 if is_fresh else walk.gains[position] / instance.costs[position]
            if worth > most or (
                worth == most and walk.changed_at[position] < walk.changed_at[best]
            ):
                best, most = position, worth
    return best


@compiled_in_place
def _change(instance: Instance, walk: Walk, position: int, sign: int) -> None:
    members, holders = instance.members, instance.holders
    if walk.copies[position] == (0 if sign > 0 else 1):
        _toggle(walk.chosen, walk.counts, 0, position, sign > 0)
    walk.copies[position] += sign
    walk.changed_at[position] = walk.counts[2]
    for at in range(members.starts[position], members.starts[position + 1]):
        element = members.items[at]
        lower = min(walk.spare[element], walk.spare[element] + sign)
        walk.spare[element] += sign
        if lower == -1:
            _toggle(walk.short, walk.counts, 1, element, sign < 0)
        if lower == -1 or lower == 0:
            scores, change = walk.gains if lower else walk.losses, sign * walk.weights[element]
            for other in range(holders.starts[element], holders.starts[element + 1]):
                scores[np.uint64(holders.items[other])] -= change


@compiled_in_place
def _toggle(listed: Ints, counts: Ints, which: int, member: int, joins: bool) -> None:
    if joins:
        listed[0, counts[which]], listed[1, member] = member, counts[which]
        counts[which] += 1
    else:
        counts[which] -= 1
        last = listed[0, counts[which]]
        listed[0, listed[1, member]], listed[1, last] = last, listed[1, member]
