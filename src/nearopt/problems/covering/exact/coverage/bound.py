"""The Lagrangian bound for maximum coverage, and a primal-dual method that finds its multipliers.

Each element hands a multiplier, between 0 and its weight, to every set that holds it, and keeps
the rest. No choice covers more than what is kept plus what its sets were handed, and the latter
is a knapsack. For any price of a unit of budget, that is at most the price of the whole budget
plus each set's surplus over its own price. This bounds unique coverage too.

The best multipliers give the LP's bound. They are found by Chambolle and Pock's primal-dual
hybrid gradient method with diagonal steps, in the reflected Halpern form of Lu and Yang (2024).
The bound holds for any multipliers, so nothing rests on how well that method converges.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearopt.base.typing import Floats
from nearopt.toolbox.compiled import compiled, compiled_sum

Unsigned = NDArray[np.unsignedinteger[Any]]
"""Indices that spare numba its test for negative ones."""

ROUNDING = 2.0**-51
"""More than the relative error of one addition."""

_DUAL_EMPHASIS = 2.0
"""The multipliers' steps are longer by this factor, and the fractions' steps shorter."""

_MOST_PRICE_TRIALS = 60
_SPENDING_TOLERANCE = 1e-9


class Rest(NamedTuple):
    """The sets that are still undecided, and the uncovered elements that they hold.

    Attributes:
        starts: Where each set's elements start in `items`, and then where the last set's end.
        items: The sets' elements.
        costs: Each set's cost.
        weights: Each element's weight.
        room: What is left of the budget.
        set_steps: The length of each set's steps.
        element_steps: The length of each element's steps.
    """

    starts: Unsigned
    items: Unsigned
    costs: Floats
    weights: Floats
    room: float
    set_steps: Floats
    element_steps: Floats


@compiled
def rest_of(starts: Unsigned, items: Unsigned, costs: Floats, weights: Floats, room: float) -> Rest:
    """Add the steps' lengths to the other attributes of a `Rest`, which explains them."""
    set_steps = np.empty(len(costs))
    _add_up_by_set(starts, items, weights, set_steps)
    for position in range(len(costs)):
        set_steps[position] = 1 / (_DUAL_EMPHASIS * set_steps[position])

    element_steps = np.zeros(len(weights))
    for element in items:
        element_steps[element] += 1
    for element in range(len(weights)):
        element_steps[element] = _DUAL_EMPHASIS * weights[element] / element_steps[element]
    return Rest(starts, items, costs, weights, room, set_steps, element_steps)


@compiled
def descend(
    rest: Rest, multipliers: Floats, fractions: Floats, price: float, iterations: int
) -> float:
    """Take one round of steps towards the LP's optimum and its duals.

    Args:
        rest: The instance.
        multipliers: Each element's multiplier, which is moved in place.
        fractions: How much of each set is taken, which is moved in place.
        price: A guess at the price of a unit of budget.
        iterations: How many steps to take.

    Returns:
        What the fractions cover. The LP's optimum is no lower.
    """
    weights = rest.weights
    handed = np.empty(len(fractions))
    times = np.empty(len(weights))
    _add_up_by_set(rest.starts, rest.items, multipliers, handed)
    _add_up_by_element(rest.starts, rest.items, fractions, times)

    # A step leads from the current point to the arguments. The next current point is the
    # reflection of this one in them, drawn back a little towards the round's first point.
    first = (multipliers.copy(), fractions.copy(), handed.copy(), times.copy())
    current = (multipliers.copy(), fractions.copy(), handed.copy(), times.copy())
    old_multipliers, old_fractions, old_handed, old_times = current
    wishes = np.empty(len(fractions))
    for iteration in range(iterations):
        for element in range(len(weights)):
            move = rest.element_steps[element] * (1 - old_times[element])
            multipliers[element] = min(max(old_multipliers[element] + move, 0.0), weights[element])
        _add_up_by_set(rest.starts, rest.items, multipliers, handed)

        for position in range(len(fractions)):
            foreseen = 2 * handed[position] - old_handed[position]
            wishes[position] = old_fractions[position] + rest.set_steps[position] * foreseen
        price = _fit_budget(rest, wishes, price, fractions)
        _add_up_by_element(rest.starts, rest.items, fractions, times)

        pull = 1 / (iteration + 2)
        _reflect(old_multipliers, multipliers, first[0], pull)
        _reflect(old_fractions, fractions, first[1], pull)
        _reflect(old_handed, handed, first[2], pull)
        _reflect(old_times, times, first[3], pull)

    covered = 0.0
    for element in range(len(weights)):
        covered += weights[element] * min(times[element], 1.0)
    return covered


@compiled
def _reflect(current: Floats, mirror: Floats, first: Floats, pull: float) -> None:
    for at in range(len(current)):
        current[at] = (1 - pull) * (2 * mirror[at] - current[at]) + pull * first[at]


@compiled_sum
def _add_up_by_set(starts: Unsigned, items: Unsigned, values: Floats, sums: Floats) -> None:
    for position in range(len(sums)):
        total = 0.0
        for at in range(starts[position], starts[position + 1]):
            total += values[items[at]]
        sums[position] = total


@compiled
def _add_up_by_element(starts: Unsigned, items: Unsigned, values: Floats, sums: Floats) -> None:
    for element in range(len(sums)):
        sums[element] = 0.0
    for position in range(len(values)):
        value = values[position]
        if value > 0:
            for at in range(starts[position], starts[position + 1]):
                sums[items[at]] += value


@compiled
def _fit_budget(rest: Rest, wishes: Floats, price: float, fractions: Floats) -> float:
    """Fill in the fractions within the budget that are nearest to the wishes.

    Each is its wish less a multiple of one price, which Newton's method finds and which is
    returned. Where a step of Newton's leaves the range that is known to hold it, that is halved.
    """
    too_low = -1.0
    too_high = np.inf
    for _ in range(_MOST_PRICE_TRIALS):
        excess = -rest.room
        slope = 0.0
        highest = 0.0
        for position in range(len(wishes)):
            cost = rest.costs[position]
            rate = rest.set_steps[position] * cost
            fraction = min(max(wishes[position] - price * rate, 0.0), 1.0)
            fractions[position] = fraction
            excess += fraction * cost
            slope += rate * cost * (0 < fraction < 1)
        if abs(excess) <= _SPENDING_TOLERANCE * rest.room or (excess < 0 and price == 0):
            break

        if excess > 0:
            too_low = price
        else:
            too_high = price
        price = max(price + excess / slope, 0.0)
        if too_low < price < too_high:
            continue

        for position in range(len(wishes)):
            rate = rest.set_steps[position] * rest.costs[position]
            if rate > 0:
                highest = max(highest, wishes[position] / rate)
        price = (max(too_low, 0.0) + min(too_high, highest)) / 2
    return price


@compiled
def bound_at(rest: Rest, multipliers: Floats, surplus: Floats) -> tuple[float, float]:
    """Work out the bound that some multipliers prove, with room for every rounding error.

    Args:
        rest: The instance.
        multipliers: One for each element, between 0 and its weight.
        surplus: Is filled with what each set is handed beyond its price.

    Returns:
        The bound, and the price of a unit of budget.
    """
    costs = rest.costs
    _add_up_by_set(rest.starts, rest.items, multipliers, surplus)
    for position in range(len(costs)):
        # Rounded up, so that a surplus is never too low, however much cancels.
        size = rest.starts[position + 1] - rest.starts[position]
        surplus[position] *= 1 + ROUNDING * (size + 2)
    price = _knapsack_price(surplus, costs, rest.room)

    bound = price * rest.room
    for position in range(len(costs)):
        surplus[position] -= price * costs[position]
        bound += max(surplus[position], 0.0)
    for element in range(len(multipliers)):
        bound += rest.weights[element] - multipliers[element]
    return bound * (1 + ROUNDING * (len(costs) + len(multipliers) + 4)), price


@compiled
def _knapsack_price(values: Floats, costs: Floats, room: float) -> float:
    """The value per cost of the best set that does not wholly fit, by quickselect."""
    undecided = np.empty(len(costs), dtype=np.int64)
    ratios = np.empty(len(costs))
    count = 0
    for position in range(len(costs)):
        if costs[position] > 0 and values[position] > 0:
            ratios[position] = values[position] / costs[position]
            undecided[count] = position
            count += 1

    price = 0.0
    while count:
        pivot = ratios[undecided[count // 2]]
        cost_so_far = 0.0
        for position in undecided[:count]:
            cost_so_far += costs[position] * (ratios[position] >= pivot)

        # If the sets down to the pivot fit, the price is lower. If not, it is no lower.
        all_fit = cost_so_far <= room
        if all_fit:
            room -= cost_so_far
        else:
            price = pivot

        kept = 0
        for position in undecided[:count]:
            if ratios[position] != pivot and (ratios[position] < pivot) == all_fit:
                undecided[kept] = position
                kept += 1
        count = kept
    return price
