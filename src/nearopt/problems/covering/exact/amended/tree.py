"""Depth-first branching on a system's Lagrangian bounds.

Each step follows from multipliers. A node is dropped or narrowed by the Lagrangian bound, or by a
single row, and otherwise split on one column.
"""

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.exact.amended.bound import ascend, safe_bound
from nearopt.problems.covering.exact.amended.propagation import Rest, what_is_left
from nearopt.problems.covering.exact.amended.system import EPSILON, System
from nearopt.problems.covering.exact.nodes import DEEPEST, Stack, split
from nearopt.toolbox.compiled import SLICE, compiled

# A node is bounded in rounds of subgradient steps, while a round closes enough of what gap is left.
_FIRST_STEP = 0.35
_ITERATIONS = 20
_MOST_ROUNDS = 6
_LEAST_PROGRESS = 0.3

# A column is branched on the sooner, the nearer its usage is to a little above a half.
_USAGE_POWER = 1.3
_USAGE_MARGIN = 0.01

_FIXING_MARGIN = 1e-9
"""A relative margin for rounding errors, which keeps a unit in when in doubt."""


@compiled
def explore(
    system: System, stack: Stack, top: int, paid_before: float, cutoff: float, target: float
) -> tuple[int, bool, int]:
    """Search for a solution within the cutoff, for a slice of work.

    Args:
        system: The rows and the columns.
        stack: The open nodes, which are changed.
        top: The position of the last of them.
        paid_before: What a solution costs besides its units in this system.
        cutoff: The most that a solution may cost.
        target: What the subgradient steps aim for, a little above the cutoff.

    Returns:
        The new top, which is -1 once no node is left. Then whether the top node's least units are
        such a solution, and the work that was done.
    """
    work = 0
    while 0 <= top < DEEPEST - 1 and work < SLICE:
        least = stack.least[top]
        most = stack.most[top]
        rest = what_is_left(system, least, most)
        work += 4 * (len(least) + len(system.needs) + len(rest.system.rows))
        paid = paid_before + rest.paid
        if paid > cutoff:
            top -= 1
            continue
        if _is_met(rest.system):
            return top, True, work

        multipliers = np.empty(len(rest.rows))
        for own in range(len(multipliers)):
            multipliers[own] = stack.multipliers[top, rest.rows[own]]
        reduced = np.empty(len(rest.columns))
        usage = np.empty(len(rest.columns))
        allowed = cutoff - paid + EPSILON * (len(least) + 2) * cutoff
        gap, iterations = _bound(rest.system, multipliers, reduced, usage, allowed, target - paid)
        work += iterations * (len(rest.system.rows) + 4 * len(multipliers) + 4 * len(reduced))
        if gap < 0:
            top -= 1
            continue

        for own in range(len(multipliers)):
            stack.multipliers[top, rest.rows[own]] = multipliers[own]
        if _fix(rest, reduced, gap, least, most):
            continue

        # With no column to branch on, the node has changed and is bounded again.
        own = _choose(rest, multipliers, usage, least, most)
        if own >= 0:
            column = rest.columns[own]
            wanted = int(usage[own] * (most[column] - least[column]))
            split(stack, top, column, least[column] + max(wanted, 1))
            top += 1
    return top, False, work


@compiled
def _is_met(system: System) -> bool:
    """Whether every row holds with no units at all."""
    greatest = 0.0
    for need in system.needs:
        greatest = max(greatest, need)
    return greatest == 0


@compiled
def _bound(
    system: System,
    multipliers: Floats,
    reduced: Floats,
    usage: Floats,
    allowed: float,
    target: float,
) -> tuple[float, int]:
    """Ascend in rounds. Returns how far the bound is below what is allowed, and the iterations."""
    step = _FIRST_STEP
    gap = np.inf
    iterations = 0
    for _ in range(_MOST_ROUNDS):
        previous_gap = gap
        step = ascend(system, multipliers, usage, target, step, _ITERATIONS)
        iterations += _ITERATIONS
        gap = allowed - safe_bound(system, multipliers, reduced)
        if gap < 0 or previous_gap - gap < _LEAST_PROGRESS * gap:
            break
    return gap, iterations


@compiled
def _fix(rest: Rest, reduced: Floats, gap: float, least: Ints, most: Ints) -> bool:
    """Narrow the columns by their reduced costs. Returns whether any must now have more units."""
    has_forced = False
    reach = gap * (1 + _FIXING_MARGIN)
    for own in range(len(reduced)):
        if abs(reduced[own]) * rest.system.most[own] > reach:
            column = rest.columns[own]
            units = int(reach / abs(reduced[own]))
            if reduced[own] > 0:
                most[column] = least[column] + units
            elif units < rest.system.most[own]:
                least[column] = most[column] - units
                has_forced = True
    return has_forced


@compiled
def _choose(rest: Rest, multipliers: Floats, usage: Floats, least: Ints, most: Ints) -> int:
    """The free column to branch on, or -1: a fractional one whose rows are dear and short."""
    starts, rows, coefficients = rest.system[:3]
    supplies = np.zeros(len(multipliers))
    for own in range(len(usage)):
        if least[rest.columns[own]] < most[rest.columns[own]]:
            for at in range(starts[own], starts[own + 1]):
                supplies[rows[at]] += abs(coefficients[at])

    chosen = -1
    best_score = -np.inf
    for own in range(len(usage)):
        if least[rest.columns[own]] == most[rest.columns[own]]:
            continue

        score = 0.0
        for at in range(starts[own], starts[own + 1]):
            score += multipliers[rows[at]] * coefficients[at] ** 2 / supplies[rows[at]]
        score *= (usage[own] + _USAGE_MARGIN) ** _USAGE_POWER * (1 - usage[own] + _USAGE_MARGIN)
        if chosen < 0 or score > best_score:
            chosen = own
            best_score = score
    return chosen
