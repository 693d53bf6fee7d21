"""The 0/1 knapsack problem with real weights, by dynamic programming over an expanding core.

The method is Pisinger's (1997). It starts from the greedy packing, and decides the items nearest to
the first one that did not fit, keeping only packings that are undominated and can still win. No
weight is rounded. If the packings grow too many, the answer is an upper bound.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints
from nearopt.toolbox.compiled import compiled_in_place, compiled_lean
from nearopt.toolbox.sorting import sort_by

_MOST_PACKINGS = 256
_MOST_CORE_ITEMS = 62
"""A packing is stored as a bit for each item of the core."""

_WEIGHTLESS = 1e-30
"""An item that takes less than this share of the capacity is packed for nothing."""


class Knapsack(NamedTuple):
    """The items of a knapsack problem, and the room to solve it in.

    Attributes:
        profits: Each item's profit, above 0. The caller fills this in.
        weights: Each item's weight, at least 0. The caller fills this in.
        taken: Which items the best packing found holds.
        order: The items that need deciding, by falling profit for a unit of weight.
        keys: Those rates, negated.
        core: The item that each bit stands for.
        loads: The packings' weights, in two rows that take turns as the old and the new list.
        values: Their profits.
        changes: The bits of the items in which they differ from the greedy packing.
        effort: One number, which counts the items and packings that have been handled.
    """

    profits: Floats
    weights: Floats
    taken: Bools
    order: Ints
    keys: Floats
    core: Ints
    loads: Floats
    values: Floats
    changes: Ints
    effort: Ints

    @classmethod
    def for_items(cls, count: int) -> "Knapsack":
        """Room for so many items at most."""
        lists = (2, 2 * _MOST_PACKINGS)
        return cls(
            profits=np.zeros(count),
            weights=np.zeros(count),
            taken=np.zeros(count, dtype=bool),
            order=np.zeros(count, dtype=np.int64),
            keys=np.zeros(count),
            core=np.zeros(_MOST_CORE_ITEMS, dtype=np.int64),
            loads=np.zeros(lists),
            values=np.zeros(lists),
            changes=np.zeros(lists, dtype=np.int64),
            effort=np.zeros(1, dtype=np.int64),
        )


@compiled_lean
def pack(sack: Knapsack, count: int, capacity: float) -> tuple[float, float]:
    """Solve a knapsack problem, and leave the best packing found in `sack.taken`.

    Args:
        sack: Holds the items.
        count: How many there are.
        capacity: At least 0.

    Returns:
        An upper bound on the profit, which is the optimum unless the packings grew too many. Then
        the price of a unit of capacity in the LP relaxation.
    """
    profits, weights, taken, order = sack.profits, sack.weights, sack.taken, sack.order
    profit, undecided = 0.0, 0
    for item in range(count):
        taken[item] = weights[item] <= _WEIGHTLESS * capacity
        if taken[item]:
            profit += profits[item]
        elif weights[item] <= capacity:
            order[undecided] = item
            sack.keys[undecided] = -profits[item] / weights[item]
            undecided += 1
    sort_by(sack.keys, order, undecided)
    sack.effort[0] += 2 * count

    load, split = 0.0, 0
    while split < undecided and load + weights[order[split]] <= capacity:
        load += weights[order[split]]
        profit += profits[order[split]]
        taken[order[split]] = True
        split += 1
    if split == undecided:
        return profit, 0.0

    sack.loads[0, 0], sack.values[0, 0], sack.changes[0, 0] = load, profit, 0
    return _expand_core(sack, undecided, split, capacity), -sack.keys[split]


@compiled_in_place
def _expand_core(sack: Knapsack, count: int, split: int, capacity: float) -> float:
    """Improve on the greedy packing, which holds the items before `split`. Returns the bound."""
    loads, values, changes = sack.loads, sack.values, sack.changes
    price = -sack.keys[split]
    best, best_change = values[0, 0], 0
    relaxed = best + price * (capacity - loads[0, 0])
    bound = relaxed

    row, packings, bits = 0, 1, 0
    inside, outside = split - 1, split
    while packings > 0 and (inside >= 0 or outside < count):
        if outside < count and (inside < 0 or outside - split < split - inside):
            item, sign = sack.order[outside], 1.0
            outside += 1
        else:
            item, sign = sack.order[inside], -1.0
            inside -= 1
        profit, weight = sign * sack.profits[item], sign * sack.weights[item]
        if relaxed + profit - price * weight <= best:
            continue
        if bits == _MOST_CORE_ITEMS or packings > _MOST_PACKINGS:
            _apply(sack, best_change, bits)
            return float(max(best, bound))

        # What a unit of weight can still gain when added, and must lose when taken out.
        gain = -sack.keys[outside] if outside < count else 0.0
        loss = -sack.keys[inside] if inside >= 0 else np.inf

        # Merge the packings as they are with the same packings after the change, by weight.
        plain, changed, kept = 0, 0, 0
        highest, bound = -np.inf, -np.inf
        while plain < packings or changed < packings:
            if changed == packings or (
                plain < packings and loads[row, plain] <= loads[row, changed] + weight
            ):
                load, value, change = loads[row, plain], values[row, plain], changes[row, plain]
                plain += 1
            else:
                load, value = loads[row, changed] + weight, values[row, changed] + profit
                change = changes[row, changed] | (1 << bits)
                changed += 1
            if value <= highest:
                continue
            highest = value

            if load <= capacity and value > best:
                best, best_change = value, change
            hope = value + (capacity - load) * (gain if load <= capacity else loss)
            if hope > best:
                bound = max(bound, hope)
                loads[1 - row, kept], values[1 - row, kept] = load, value
                changes[1 - row, kept] = change
                kept += 1

        sack.core[bits] = item
        sack.effort[0] += packings
        row, packings, bits = 1 - row, kept, bits + 1

    _apply(sack, best_change, bits)
    return float(best)


@compiled_in_place
def _apply(sack: Knapsack, change: int, bits: int) -> None:
    for bit in range(bits):
        if change >> bit & 1:
            sack.taken[sack.core[bit]] = not sack.taken[sack.core[bit]]
