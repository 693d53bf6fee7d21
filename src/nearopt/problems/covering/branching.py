"""Depth-first branching on Lagrangian bounds, which beats a MIP solver on a small, dense core."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.instance import Instance
from nearopt.problems.covering.lagrangian import Search
from nearopt.problems.covering.relaxation import ascend, bound_at
from nearopt.toolbox.compiled import SLICE, compiled
from nearopt.toolbox.lists import Lists

_LARGEST_CORE = 200_000
_DEEPEST = 300
_MOST_SLICES = 600
_ITERATIONS = 20
_MOST_ROUNDS = 6


class Stack(NamedTuple):
    """A row for each open node: its least and most copies of each set, and its multipliers."""

    least: Ints
    most: Ints
    multipliers: Floats
    shares: Floats
    """Of the whole tree, as a guess at how much is left."""


def branch(search: Search, sets: Ints) -> bool:
    """Improve the search's cover, using only these sets. True if it is then proven best."""
    core = search.instance.only(sets)
    if len(core.members.items) + len(sets) + len(core.demands) > _LARGEST_CORE:
        return False
    least, most = np.zeros((2, _DEEPEST, len(sets)), dtype=np.int64)
    stack = Stack(least, most, np.zeros((_DEEPEST, len(core.demands))), np.ones(_DEEPEST))
    most[0], stack.multipliers[0], top = core.most, search.multipliers, 0
    for done in range(1, _MOST_SLICES):
        top, is_cover = _explore(core, stack, top, search.cutoff, search.cost)
        if is_cover:
            search.offer(least[top + 1], sets)
        search.run.report()
        is_hopeless = done > 15 and 1 - stack.shares[: top + 1].sum() < 0.002 * (done / 15) ** 1.5
        if top < 0 or top == _DEEPEST - 1 or search.run.expired or is_hopeless:
            break
    return top < 0


@compiled
def _explore(
    core: Instance, stack: Stack, top: int, cutoff: float, target: float
) -> tuple[int, bool]:
    """Work for a while. Gives the new top, and whether the row above it holds a better cover."""
    work = 0
    while 0 <= top < _DEEPEST - 1 and work < SLICE:
        least, most, multipliers = stack.least[top], stack.most[top], stack.multipliers[top]
        rest, sets, paid, state = _what_is_left(core, least, most)
        if paid > cutoff or state <= 0:
            top -= 1
            if paid <= cutoff and state == 0:
                return top, True
            continue
        for element in range(len(multipliers)):
            multipliers[element] *= rest.demands[element] > 0
        reduced, slack = np.empty(len(sets)), np.empty(len(multipliers))
        step, room, before = 0.5, np.inf, np.inf
        for _ in range(_MOST_ROUNDS):
            step = ascend(rest, multipliers, target - paid, step, _ITERATIONS)
            room = cutoff - paid + 1e-11 * cutoff - bound_at(rest, multipliers, reduced, slack)
            work += _ITERATIONS * (len(rest.members.items) + 4 * len(multipliers))
            if room < 0 or before - room < 0.3 * room:
                break
            before = room
        if room < 0:
            top -= 1
            continue
        chosen = _fix_and_choose(rest, sets, reduced, multipliers, room, least, most)
        if chosen >= 0:  # one more copy of it is tried first, and then no more
            for position in range(len(least)):
                stack.least[top + 1, position] = least[position]
                stack.most[top + 1, position] = most[position]
            for element in range(len(multipliers)):
                stack.multipliers[top + 1, element] = multipliers[element]
            most[chosen], top = least[chosen], top + 1
            stack.least[top, chosen] += 1
            stack.shares[top] = 0.3 * stack.shares[top - 1]
            stack.shares[top - 1] *= 0.7
    return top, False


@compiled
def _what_is_left(core: Instance, least: Ints, most: Ints) -> tuple[Instance, Ints, float, int]:
    """The instance that is left, its sets' positions, the cost so far, and a state.

    The state is 0 if no element is short, -1 if one must stay short, and otherwise 1.
    """
    starts, items, short, paid = core.members.starts, core.members.items, core.demands.copy(), 0.0
    for position in range(len(least)):
        paid += least[position] * core.costs[position]
        for at in range(starts[position], starts[position + 1] if least[position] else 0):
            short[items[at]] = max(short[items[at]] - least[position], 0)
    ends, sets = np.zeros(len(least) + 1, dtype=np.int64), np.empty(len(least), dtype=np.int64)
    kept, spare = np.empty(len(items), dtype=np.int64), np.empty(len(least), dtype=np.int64)
    costs, supply, count, end = np.empty(len(least)), np.zeros(len(short), dtype=np.int64), 0, 0
    for position in range(len(least)):
        spare[count] = most[position] - least[position]
        for at in range(starts[position], starts[position + 1] if spare[count] else 0):
            kept[end], end = items[at], end + (short[items[at]] > 0)
            supply[items[at]] += spare[count]
        if end > ends[count]:
            sets[count], costs[count], count = position, core.costs[position], count + 1
            ends[count] = end
    state = 0
    for element in range(len(short)):
        if short[element] and state >= 0:
            state = 1 if supply[element] >= short[element] else -1
    members = Lists(ends[: count + 1], kept[:end])
    return (
        Instance(members, members, costs[:count], short, spare[:count]),
        sets[:count],
        paid,
        state,
    )


@compiled
def _fix_and_choose(
    rest: Instance,
    sets: Ints,
    reduced: Floats,
    multipliers: Floats,
    room: float,
    least: Ints,
    most: Ints,
) -> int:
    """Fix by reduced cost. Gives the set to branch on, or -1 if the node must be bounded again."""
    starts, items = rest.members.starts, rest.members.items
    is_forced, holders = False, np.zeros(len(multipliers))
    for own in range(len(sets)):
        if abs(reduced[own]) - 1e-9 * rest.costs[own] > room * (1 + 1e-9):
            is_forced |= reduced[own] < 0
            least[sets[own]] = most[sets[own]] = (
                most[sets[own]] if reduced[own] < 0 else least[sets[own]]
            )
        for at in range(starts[own], starts[own + 1] if least[sets[own]] < most[sets[own]] else 0):
            holders[items[at]] += 1
    chosen, best = -1, -np.inf
    for own in range(0 if is_forced else len(sets)):
        score = 0.0
        for at in range(starts[own], starts[own + 1]):
            score += multipliers[items[at]] / holders[items[at]]
        score -= 2 * max(reduced[own], 0.0)
        if least[sets[own]] < most[sets[own]] and (chosen < 0 or score > best):
            chosen, best = sets[own], score
    return chosen
