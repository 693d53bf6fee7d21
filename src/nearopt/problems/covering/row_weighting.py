"""Local search for multicover, in which elements that stay short grow heavier.

It keeps a choice that is cheaper than the best cover, and trades sets until that covers too
(row weighting, after Gao, Yao, Weise and Li, 2015).
"""

from typing import NamedTuple, Self

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.data import Instance
from nearopt.toolbox.compiled import compiled_in_place

# The entries of `Walk.counts`.
_CHOSEN = 0
_SHORT = 1
_STEPS = 2

# The rows of an unordered list: its members, and where each possible member stands in the first.
MEMBERS = 0
_PLACES = 1

_TABU_STEPS = 2
"""For how many steps a set that was dropped is taken again only as a last resort."""

_LAST_RESORT = 1e300


class Walk(NamedTuple):
    """The state of the search, in arrays that compiled code changes in place.

    Attributes:
        copies: The present choice, which need not be a cover.
        best: The best cover so far.
        spare: How much more often each element is covered than it demands. It is negative if the
            element is short.
        weights: Each element's weight.
        gains: For each set, the weight of its short elements.
        losses: For each set, the weight of its elements that have nothing to spare.
        changed_at: The step at which each set was last added or dropped.
        chosen: An unordered list of the sets that have a copy.
        short: An unordered list of the short elements.
        counts: The lengths of those two lists, and the steps so far.
    """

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

    @classmethod
    def starting_at(cls, instance: Instance, cover: Ints) -> Self:
        """A walk on the `instance` that starts from `cover`, with every weight at 1."""
        set_count = len(cover)
        element_count = len(instance.demands)
        owners = instance.members.owners()
        items = instance.members.items
        covered = np.bincount(items, cover[owners], element_count).astype(np.int64)
        spare = covered - instance.demands

        sets = np.flatnonzero(cover)
        return cls(
            copies=cover.copy(),
            best=cover.copy(),
            spare=spare,
            weights=np.ones(element_count),
            gains=np.zeros(set_count),
            losses=np.bincount(owners, spare[items] <= 0, set_count).astype(float),
            changed_at=np.zeros(set_count, dtype=np.int64),
            chosen=unordered_list(sets, set_count),
            short=np.zeros((2, element_count), dtype=np.int64),
            counts=np.array([len(sets), 0, 0]),
        )


@compiled_in_place
def advance(instance: Instance, walk: Walk, saving: float, draws: Floats) -> None:
    """Take some steps of the search.

    Args:
        instance: The instance.
        walk: The state, which is changed.
        saving: By how much a cover must beat the best one to replace it.
        draws: A random number in [0, 1) for each step.
    """
    costs = instance.costs
    holders = instance.holders
    counts = walk.counts
    cost = 0.0
    limit = -saving
    for position in range(len(costs)):
        cost += costs[position] * walk.copies[position]
        limit += costs[position] * walk.best[position]

    added = -1
    for draw in draws:
        counts[_STEPS] += 1

        # Drop sets until the choice is cheap enough and is no cover. Keep any cover on the way.
        while cost > limit or counts[_SHORT] == 0:
            if cost <= limit:
                limit = cost - saving
                for position in range(len(costs)):
                    walk.best[position] = walk.copies[position]
            dropped = _least_missed(costs, walk, added)
            if dropped < 0:
                return
            _change_copies(instance, walk, dropped, -1)
            cost -= costs[dropped]

        # The short elements grow heavier.
        for slot in range(counts[_SHORT]):
            element = walk.short[MEMBERS, slot]
            walk.weights[element] += 1
            for at in range(holders.starts[element], holders.starts[element + 1]):
                walk.gains[holders.items[at]] += 1
                walk.losses[holders.items[at]] += 1

        # A random one of them gets its best set.
        added = _most_wanted(instance, walk, walk.short[MEMBERS, int(draw * counts[_SHORT])])
        if added >= 0:
            _change_copies(instance, walk, added, 1)
            cost += costs[added]


@compiled_in_place
def _least_missed(costs: Floats, walk: Walk, just_added: int) -> int:
    """The chosen set with the least loss per cost, or -1. Of equals, the one left alone longest."""
    best = -1
    least = np.inf
    for slot in range(walk.counts[_CHOSEN]):
        position = walk.chosen[MEMBERS, slot]
        if costs[position] <= 0:
            continue

        loss = _LAST_RESORT if position == just_added else walk.losses[position] / costs[position]
        if loss < least or (loss == least and walk.changed_at[position] < walk.changed_at[best]):
            best = position
            least = loss
    return best


@compiled_in_place
def _most_wanted(instance: Instance, walk: Walk, element: int) -> int:
    """The element's set with the most gain per cost, or -1. Ties go as in `_least_missed`."""
    holders = instance.holders
    best = -1
    most = -1.0
    for at in range(holders.starts[element], holders.starts[element + 1]):
        position = holders.items[at]
        if walk.copies[position] >= instance.most[position]:
            continue

        is_tabu = walk.changed_at[position] > max(0, walk.counts[_STEPS] - _TABU_STEPS)
        gain = 0.0 if is_tabu else walk.gains[position] / instance.costs[position]
        if gain > most or (gain == most and walk.changed_at[position] < walk.changed_at[best]):
            best = position
            most = gain
    return best


@compiled_in_place
def _change_copies(instance: Instance, walk: Walk, position: int, sign: int) -> None:
    """Add a copy of the set if `sign` is 1, or drop one if it is -1, and keep the scores up."""
    members = instance.members
    holders = instance.holders
    if min(walk.copies[position], walk.copies[position] + sign) == 0:
        join_or_leave(walk.chosen, walk.counts, _CHOSEN, position, sign > 0)
    walk.copies[position] += sign
    walk.changed_at[position] = walk.counts[_STEPS]

    for at in range(members.starts[position], members.starts[position + 1]):
        element = members.items[at]
        lower_spare = min(walk.spare[element], walk.spare[element] + sign)
        walk.spare[element] += sign

        # Between -1 and 0 an element stops being short, and between 0 and 1 it gets some to spare.
        if lower_spare == -1:
            join_or_leave(walk.short, walk.counts, _SHORT, element, sign < 0)
        if lower_spare == -1 or lower_spare == 0:
            scores = walk.gains if lower_spare == -1 else walk.losses
            change = sign * walk.weights[element]
            for other in range(holders.starts[element], holders.starts[element + 1]):
                scores[np.uint64(holders.items[other])] -= change


def unordered_list(members: Ints, count: int) -> Ints:
    """An unordered list that holds these `members`, of `count` possible ones."""
    listed = np.zeros((2, count), dtype=np.int64)
    listed[MEMBERS, : len(members)] = members
    listed[_PLACES, members] = np.arange(len(members))
    return listed


@compiled_in_place
def join_or_leave(listed: Ints, counts: Ints, which: int, member: int, joins: bool) -> None:
    """Change an unordered list, whose length is `counts[which]`."""
    if joins:
        listed[MEMBERS, counts[which]] = member
        listed[_PLACES, member] = counts[which]
        counts[which] += 1
    else:
        counts[which] -= 1
        last = listed[MEMBERS, counts[which]]
        vacated = listed[_PLACES, member]
        listed[MEMBERS, vacated] = last
        listed[_PLACES, last] = vacated
