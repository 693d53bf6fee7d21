"""Depth-first branching on Lagrangian bounds, which beats a MIP solver on a small, dense core.

A node gives each set a least and a most number of copies. Its gap is how far its bound lies below
the cutoff, so a node with a negative gap holds no better cover.
"""

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.data import Instance
from nearopt.problems.covering.exact.nodes import (
    DEEPEST,
    LARGEST_CORE,
    MOST_SLICES,
    Stack,
    is_hopeless,
    split,
)
from nearopt.problems.covering.lagrangian import Search
from nearopt.problems.covering.subgradient import ascend, bound_at
from nearopt.toolbox.compiled import SLICE, compiled
from nearopt.toolbox.lists import Lists

# A node is bounded in rounds of subgradient steps, while a round closes enough of what gap is left.
_FIRST_STEP = 0.5
_ITERATIONS = 20
_MOST_ROUNDS = 6
_LEAST_PROGRESS = 0.3

# Relative margins for rounding errors, which keep a node or a set in when in doubt.
_PRUNING_MARGIN = 1e-11
_FIXING_MARGIN = 1e-9

_REDUCED_COST_PENALTY = 2
"""How much a set's reduced cost counts against branching on it."""

# What a node's least copies achieve.
_INFEASIBLE = -1
_COVERED = 0
_SHORT = 1


def branch(search: Search, sets: Ints) -> bool:
    """Search all covers by some of the sets, unless that looks hopeless.

    Args:
        search: The best cover and multipliers so far. It is offered each better cover.
        sets: The positions of the sets that a better cover could use.

    Returns:
        Whether the search's cover is then proven best.
    """
    core = search.instance.only(sets)
    if len(core.members.items) + len(sets) + len(core.demands) > LARGEST_CORE:
        return False

    stack = Stack.of_root(core.most, search.multipliers)
    top = 0
    for slices in range(1, MOST_SLICES):
        top, has_cover = _explore(core, stack, top, search.cutoff, search.cost)
        if has_cover:
            search.offer(stack.least[top + 1], sets)
        search.run.report()

        if top < 0:
            return True
        if search.run.expired or is_hopeless(stack, top, slices):
            return False
    return False


@compiled
def _explore(
    core: Instance, stack: Stack, top: int, cutoff: float, target: float
) -> tuple[int, bool]:
    """Work for a slice. Returns the new top, and whether the row above it is a better cover."""
    work = 0
    while 0 <= top < DEEPEST - 1 and work < SLICE:
        least = stack.least[top]
        most = stack.most[top]
        multipliers = stack.multipliers[top]

        rest, sets, paid, state = _what_is_left(core, least, most)
        if paid > cutoff or state == _INFEASIBLE:
            top -= 1
            continue
        if state == _COVERED:
            return top - 1, True

        # Bound the node.
        for element in range(len(multipliers)):
            multipliers[element] *= rest.demands[element] > 0
        reduced = np.empty(len(sets))
        subgradient = np.empty(len(multipliers))
        step = _FIRST_STEP
        gap = np.inf
        for _ in range(_MOST_ROUNDS):
            previous_gap = gap
            step = ascend(rest, multipliers, target - paid, step, _ITERATIONS)
            bound = bound_at(rest, multipliers, reduced, subgradient)
            gap = cutoff - paid + _PRUNING_MARGIN * cutoff - bound
            work += _ITERATIONS * (len(rest.members.items) + 4 * len(multipliers))
            if gap < 0 or previous_gap - gap < _LEAST_PROGRESS * gap:
                break
        if gap < 0:
            top -= 1
            continue

        # With no set to branch on, the node has changed and is bounded again.
        chosen = _fix_and_choose(rest, sets, reduced, multipliers, gap, least, most)
        if chosen >= 0:
            split(stack, top, chosen, least[chosen] + 1)
            top += 1
    return top, False


@compiled
def _what_is_left(core: Instance, least: Ints, most: Ints) -> tuple[Instance, Ints, float, int]:
    """Buy a node's least copies.

    Returns the instance that is left, its sets' positions in the core, the cost so far, and one of
    `_INFEASIBLE`, `_COVERED` and `_SHORT`.
    """
    starts, items = core.members
    short = core.demands.copy()
    paid = 0.0
    for position in range(len(least)):
        if least[position]:
            paid += least[position] * core.costs[position]
            for at in range(starts[position], starts[position + 1]):
                short[items[at]] = max(short[items[at]] - least[position], 0)

    # Keep the sets that have copies left and hold a short element, with only those elements.
    sets = np.empty(len(least), dtype=np.int64)
    costs = np.empty(len(least))
    copies_left = np.empty(len(least), dtype=np.int64)
    kept_starts = np.zeros(len(least) + 1, dtype=np.int64)
    kept_items = np.empty(len(items), dtype=np.int64)
    supply = np.zeros(len(short), dtype=np.int64)
    count = 0
    end = 0
    for position in range(len(least)):
        available = most[position] - least[position]
        if not available:
            continue
        for at in range(starts[position], starts[position + 1]):
            # Writing always, and moving on only sometimes, spares a jump that is hard to predict.
            kept_items[end] = items[at]
            end += short[items[at]] > 0
            supply[items[at]] += available
        if end > kept_starts[count]:
            sets[count] = position
            costs[count] = core.costs[position]
            copies_left[count] = available
            count += 1
            kept_starts[count] = end

    state = _COVERED
    for element in range(len(short)):
        if short[element] and state != _INFEASIBLE:
            state = _SHORT if supply[element] >= short[element] else _INFEASIBLE

    # Nothing here reads the holders, so the members stand in for them.
    members = Lists(kept_starts[: count + 1], kept_items[:end])
    rest = Instance(members, members, costs[:count], short, copies_left[:count])
    return rest, sets[:count], paid, state


@compiled
def _fix_and_choose(
    rest: Instance,
    sets: Ints,
    reduced: Floats,
    multipliers: Floats,
    gap: float,
    least: Ints,
    most: Ints,
) -> int:
    """Fix sets by reduced cost. Returns the set to branch on, or -1 to bound the node again."""
    starts, items = rest.members
    has_forced_a_set = False
    free_holders = np.zeros(len(multipliers))
    for own in range(len(sets)):
        position = sets[own]
        if abs(reduced[own]) - _FIXING_MARGIN * rest.costs[own] > gap * (1 + _FIXING_MARGIN):
            if reduced[own] < 0:
                least[position] = most[position]
                has_forced_a_set = True
            else:
                most[position] = least[position]

        if least[position] < most[position]:
            for at in range(starts[own], starts[own + 1]):
                free_holders[items[at]] += 1
    if has_forced_a_set:
        return -1

    # Prefer a set whose elements are dear, and have few other sets left.
    chosen = -1
    best_score = -np.inf
    for own in range(len(sets)):
        position = sets[own]
        if least[position] == most[position]:
            continue

        score = 0.0
        for at in range(starts[own], starts[own + 1]):
            score += multipliers[items[at]] / free_holders[items[at]]
        score -= _REDUCED_COST_PENALTY * max(reduced[own], 0.0)
        if chosen < 0 or score > best_score:
            chosen = position
            best_score = score
    return chosen
