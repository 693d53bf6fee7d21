"""The Lagrangian bound of a system, and subgradient steps that raise it.

For multipliers u >= 0 on the rows, a column's reduced cost is its cost less its coefficients times
their multipliers. Every solution x costs at least `needs @ u + reduced @ x`.
"""

import numpy as np

from nearopt.base.typing import Floats
from nearopt.problems.covering.exact.amended.system import EPSILON, System
from nearopt.toolbox.compiled import compiled

# The step grows after each gain, and shrinks after so many steps without one.
_STEP_GROWTH = 1.05
_STEP_SHRINKAGE = 0.75
_FAILURES_TO_SHRINK = 8

_LEAST_BLEND = 0.4
"""The newest subgradient's least share of the direction. The rest is the previous direction."""


@compiled
def safe_bound(system: System, multipliers: Floats, reduced: Floats) -> float:
    """Work out the Lagrangian bound, with every rounding error taken off.

    Args:
        system: The rows and the columns.
        multipliers: A number for each row, none negative.
        reduced: Is filled with each column's reduced cost, rounded down.

    Returns:
        The bound. A solution costs more than that by at least the size of each reduced cost, for
        each unit by which the column is away from its better end.
    """
    bound = 0.0
    magnitude = 0.0
    for row in range(len(multipliers)):
        bound += multipliers[row] * system.needs[row]
        magnitude += multipliers[row] * abs(system.needs[row])

    for column in range(len(reduced)):
        cost = system.costs[column]
        size = cost
        for at in range(system.starts[column], system.starts[column + 1]):
            paid = multipliers[system.rows[at]] * system.coefficients[at]
            cost -= paid
            size += abs(paid)
        operations = system.starts[column + 1] - system.starts[column] + 2
        reduced[column] = cost - EPSILON * operations * size

        if reduced[column] < 0:
            bound += system.most[column] * reduced[column]
            magnitude -= system.most[column] * reduced[column]
    return bound - EPSILON * (len(multipliers) + len(reduced) + 2) * magnitude


@compiled
def ascend(
    system: System, multipliers: Floats, usage: Floats, target: float, step: float, iterations: int
) -> float:
    """Take deflected subgradient steps, of Polyak's length, as if all rows had the same norm.

    Args:
        system: The rows and the columns.
        multipliers: Where to start. They are replaced by the best that are found.
        usage: Is filled with the share of the steps in which each column had a negative reduced
            cost. Times its most units, that estimates its value in the LP.
        target: A bound that would be enough.
        step: The share of the gap to the target that the first step tries to close.
        iterations: The most steps to take.

    Returns:
        The share for the next step.
    """
    scales = _row_scales(system)
    trial = multipliers.copy()
    direction = np.zeros(len(trial))
    subgradient = np.empty(len(trial))
    for column in range(len(usage)):
        usage[column] = 0.0

    best = -np.inf
    failures = 0
    taken = 0
    while taken < iterations:
        bound = _quick_bound(system, trial, subgradient, usage)
        taken += 1
        failures += 1
        if bound > best:
            best = bound
            failures = 0
            step = min(_STEP_GROWTH * step, 1.0)
            for row in range(len(trial)):
                multipliers[row] = trial[row]
        elif failures == _FAILURES_TO_SHRINK:
            failures = 0
            step *= _STEP_SHRINKAGE

        blend = max(_LEAST_BLEND, 1 / taken)
        squared_length = 0.0
        for row in range(len(trial)):
            direction[row] += blend * (subgradient[row] - direction[row])
            can_move = (trial[row] > 0) | (direction[row] > 0)
            squared_length += can_move * scales[row] * direction[row] ** 2
        if squared_length < EPSILON**2 or bound >= target:
            break

        move = step * (target - bound) / squared_length
        for row in range(len(trial)):
            trial[row] = max(trial[row] + move * scales[row] * direction[row], 0.0)

    for column in range(len(usage)):
        usage[column] /= taken
    return step


@compiled
def _row_scales(system: System) -> Floats:
    """One over each row's squared norm. Without it, a long row of large numbers sets the pace."""
    scales = np.zeros(len(system.needs))
    for at in range(len(system.rows)):
        scales[system.rows[at]] += system.coefficients[at] ** 2
    for row in range(len(scales)):
        scales[row] = 1 / max(scales[row], 1.0)
    return scales


@compiled
def _quick_bound(system: System, multipliers: Floats, subgradient: Floats, usage: Floats) -> float:
    """The bound, rounding errors and all. Columns of negative reduced cost count in `usage`."""
    starts, rows, coefficients, needs, costs, most = system
    bound = 0.0
    for row in range(len(needs)):
        subgradient[row] = needs[row]
        bound += multipliers[row] * needs[row]

    for column in range(len(costs)):
        # Unsigned indices spare numba its test for negative ones.
        first = np.uint64(starts[column])
        end = np.uint64(starts[column + 1])
        reduced = costs[column]
        for at in range(first, end):
            reduced -= multipliers[rows[at]] * coefficients[at]

        if reduced < 0:
            units = float(most[column])
            bound += units * reduced
            usage[column] += 1
            for at in range(first, end):
                subgradient[rows[at]] -= units * coefficients[at]
    return bound
