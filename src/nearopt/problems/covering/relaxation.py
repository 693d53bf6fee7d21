"""The Lagrangian bound for multicover.

For multipliers u >= 0 on the elements, a set's reduced cost is its cost less the multipliers of
its elements. The optimum is at least `demands @ u` plus, for each set, its most copies times its
reduced cost where that is negative.
"""

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.instance import Instance
from nearopt.toolbox.compiled import compiled


@compiled
def bound_at(instance: Instance, multipliers: Floats, reduced: Floats, slack: Floats) -> float:
    """The bound, less any rounding error. Fills in the reduced costs and the subgradient."""
    starts, items = instance.members.starts, instance.members.items
    value = 0.0
    for element in range(len(multipliers)):
        slack[element] = instance.demands[element]
        value += multipliers[element] * instance.demands[element]
    size = value
    for position in range(len(reduced)):
        paid = 0.0
        for at in range(np.uint64(starts[position]), np.uint64(starts[position + 1])):
            paid += multipliers[np.uint64(items[at])]
        reduced[position] = instance.costs[position] - paid
        if reduced[position] < 1e-9 * paid:
            size += instance.most[position] * paid
        if reduced[position] < 0:
            value += instance.most[position] * reduced[position]
            for at in range(starts[position], starts[position + 1]):
                slack[items[at]] -= instance.most[position]
    return value - 2.0**-51 * (len(multipliers) + len(reduced)) * size


@compiled
def ascend(
    instance: Instance, multipliers: Floats, target: float, step: float, iterations: int
) -> float:
    """Move the multipliers to the best that deflected subgradient steps find. Returns the step."""
    trial, direction = multipliers.copy(), np.zeros(len(multipliers))
    reduced, slack = np.empty(len(instance.costs)), np.empty(len(multipliers))
    best, failures = -np.inf, 0
    for iteration in range(iterations):
        value = bound_at(instance, trial, reduced, slack)
        failures += 1
        if value > best:
            best, failures, step = value, 0, min(1.05 * step, 1.0)
            for element in range(len(trial)):
                multipliers[element] = trial[element]
        elif failures == 8:
            failures, step = 0, 0.75 * step
        blend, length = max(0.2, 1 / (iteration + 1)), 0.0
        for element in range(len(trial)):
            direction[element] += blend * (slack[element] - direction[element])
            if trial[element] > 0 or direction[element] > 0:
                length += direction[element] ** 2
        if length < 1e-30 or value >= target:
            break
        for element in range(len(trial)):
            moved = trial[element] + step * (target - value) / length * direction[element]
            trial[element] = max(moved, 0.0)
    return step


@compiled
def most_promising(instance: Instance, reduced: Floats, breadth: int) -> Ints:
    """A mark on each element's sets of least reduced cost: `breadth` more than its demand needs."""
    holders, marked = instance.holders, np.zeros(len(reduced), dtype=np.int64)
    best = np.empty(len(reduced) + 1, dtype=np.int64)
    for element in range(len(instance.demands)):
        count, room = 0, breadth + instance.demands[element]
        for at in range(holders.starts[element], holders.starts[element + 1]):
            position, slot = holders.items[at], count
            while slot > 0 and reduced[best[slot - 1]] > reduced[position]:
                best[slot] = best[slot - 1]
                slot -= 1
            best[slot], count = position, min(count + 1, room)
        for slot in range(count):
            marked[best[slot]] = 1
    return marked
