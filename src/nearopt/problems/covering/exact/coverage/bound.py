"""The Lagrangian bound for maximum coverage, and a primal-dual method that finds its multipliers.

Each element hands a multiplier, between 0 and its weight, to every set that holds it, and keeps
the rest. No choice covers more than what is kept plus what its sets were handed, and the latter
is a knapsack. For any price of a unit of budget, that is at most the price of the whole budget
plus each set's surplus over its own price. This bounds unique coverage too. A user's row has a
multiplier as well, which it charges each set in proportion to its coefficient. The rows'
multipliers follow those of the elements, in the same array.

The best multipliers give the LP's bound. They are found by Chambolle and Pock's primal-dual
hybrid gradient method with diagonal steps, in the reflected Halpern form of Lu and Yang (2024).
The bound holds for any multipliers, so nothing rests on how well that method converges.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearopt.base.typing import Floats
from nearopt.problems.covering.exact.coverage.rules import ROUNDING, Rules
from nearopt.toolbox.compiled import compiled, compiled_sum

Unsigned = NDArray[np.unsignedinteger[Any]]
"""Indices that spare numba its test for negative ones."""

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
        rules: The user's rows and costs.
    """

    starts: Unsigned
    items: Unsigned
    costs: Floats
    weights: Floats
    room: float
    rules: Rules


class Steps(NamedTuple):
    """The length of the steps of each set's fraction, and of each multiplier."""

    of_fractions: Floats
    of_multipliers: Floats


@compiled
def steps_for(rest: Rest) -> Steps:
    """Pock and Chambolle's (2011) diagonal steps for `rest`, which no change of units affects."""
    rules = rest.rules
    set_count = len(rest.costs)
    element_count = len(rest.weights)
    sizes = np.empty(set_count)
    _add_up_by_set(rest.starts, rest.items, rest.weights, sizes)

    # The rows together count about as much for a set that they concern as its elements do.
    total_size = 0.0
    concerned = 0
    for position in range(set_count):
        total_size += sizes[position]
        concerned += rules.starts[position + 1] > rules.starts[position]
    total_coefficient = 0.0
    for coefficient in rules.coefficients:
        total_coefficient += abs(coefficient)
    mean_size = total_size / set_count if total_size else 1.0
    row_weight = mean_size * concerned / total_coefficient if concerned else 0.0

    counts = np.zeros(element_count + len(rules.sides))
    for element in rest.items:
        counts[element] += 1
    for position in range(set_count):
        for at in range(rules.starts[position], rules.starts[position + 1]):
            counts[element_count + rules.rows[at]] += abs(rules.coefficients[at])
            sizes[position] += row_weight * abs(rules.coefficients[at])

    steps = Steps(np.empty(set_count), np.empty(len(counts)))
    for position in range(set_count):
        steps.of_fractions[position] = 1 / (_DUAL_EMPHASIS * (sizes[position] or mean_size))
    for at in range(len(counts)):
        weight = rest.weights[at] if at < element_count else row_weight
        steps.of_multipliers[at] = _DUAL_EMPHASIS * weight / (counts[at] or 1.0)
    return steps


@compiled
def descend(
    rest: Rest, steps: Steps, multipliers: Floats, fractions: Floats, price: float, iterations: int
) -> float:
    """Take one round of steps towards the LP's optimum and its duals.

    Args:
        rest: The instance.
        steps: Their lengths.
        multipliers: Those of the elements and the rows, which are moved in place.
        fractions: How much of each set is taken, which is moved in place.
        price: A guess at the price of a unit of budget.
        iterations: How many steps to take.

    Returns:
        An estimate of the LP's optimum, from below if there are no rows: what the fractions gain,
        less a charge for any row that they break.
    """
    weights = rest.weights
    handed = np.empty(len(fractions))
    sides = rest.rules.sides
    times = np.empty(len(multipliers))
    _hand_out(rest, multipliers, handed)
    _count_times(rest, fractions, times)

    # A step leads from the current point to the arguments. The next current point is the
    # reflection of this one in them, drawn back a little towards the round's first point.
    first = (multipliers.copy(), fractions.copy(), handed.copy(), times.copy())
    current = (multipliers.copy(), fractions.copy(), handed.copy(), times.copy())
    old_multipliers, old_fractions, old_handed, old_times = current
    wishes = np.empty(len(fractions))
    for iteration in range(iterations):
        for element in range(len(weights)):
            move = steps.of_multipliers[element] * (1 - old_times[element])
            multipliers[element] = min(max(old_multipliers[element] + move, 0.0), weights[element])
        for at in range(len(weights), len(multipliers)):
            move = steps.of_multipliers[at] * (old_times[at] - sides[at - len(weights)])
            multipliers[at] = max(old_multipliers[at] + move, 0.0)
        _hand_out(rest, multipliers, handed)

        for position in range(len(fractions)):
            foreseen = 2 * handed[position] - old_handed[position]
            wishes[position] = old_fractions[position] + steps.of_fractions[position] * foreseen
        price = _fit_budget(rest, steps.of_fractions, wishes, price, fractions)
        _count_times(rest, fractions, times)

        pull = 1 / (iteration + 2)
        _reflect(old_multipliers, multipliers, first[0], pull)
        _reflect(old_fractions, fractions, first[1], pull)
        _reflect(old_handed, handed, first[2], pull)
        _reflect(old_times, times, first[3], pull)

    gain = 0.0
    for element in range(len(weights)):
        gain += weights[element] * min(times[element], 1.0)
    for position in range(len(fractions)):
        gain += rest.rules.bonuses[position] * fractions[position]
    for at in range(len(weights), len(multipliers)):
        gain -= 2 * multipliers[at] * max(times[at] - sides[at - len(weights)], 0.0)
    return gain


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
def _hand_out(rest: Rest, multipliers: Floats, handed: Floats) -> None:
    """Fill in what each set gets: its elements' multipliers and its bonus, less its charges."""
    rules = rest.rules
    _add_up_by_set(rest.starts, rest.items, multipliers, handed)
    for position in range(len(handed)):
        handed[position] += rules.bonuses[position]
        for at in range(rules.starts[position], rules.starts[position + 1]):
            handed[position] -= (
                rules.coefficients[at] * multipliers[len(rest.weights) + rules.rows[at]]
            )


@compiled
def _count_times(rest: Rest, fractions: Floats, times: Floats) -> None:
    """Fill in how often the fractions cover each element, and then what each row adds up to."""
    starts, items, _, weights, _, rules = rest
    for at in range(len(times)):
        times[at] = 0.0
    for position in range(len(fractions)):
        fraction = fractions[position]
        if fraction > 0:
            for at in range(starts[position], starts[position + 1]):
                times[items[at]] += fraction
            for at in range(rules.starts[position], rules.starts[position + 1]):
                times[len(weights) + rules.rows[at]] += rules.coefficients[at] * fraction


@compiled
def _fit_budget(
    rest: Rest, steps: Floats, wishes: Floats, price: float, fractions: Floats
) -> float:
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
            rate = steps[position] * cost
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
            rate = steps[position] * rest.costs[position]
            if rate > 0:
                highest = max(highest, wishes[position] / rate)
        price = (max(too_low, 0.0) + min(too_high, highest)) / 2
    return price


@compiled
def bound_at(rest: Rest, multipliers: Floats, surplus: Floats) -> tuple[float, float]:
    """Work out the bound that some multipliers prove, with room for every rounding error.

    Args:
        rest: The instance.
        multipliers: One for each element, between 0 and its weight, and one of 0 or more for
            each row.
        surplus: Is filled with what each set is handed beyond its price.

    Returns:
        The bound, and the price of a unit of budget.
    """
    starts, items, costs, weights, room, rules = rest
    _add_up_by_set(starts, items, multipliers, surplus)
    for position in range(len(costs)):
        size = surplus[position] + abs(rules.bonuses[position])
        terms = float(starts[position + 1] - starts[position]) + 3
        surplus[position] += rules.bonuses[position]
        for at in range(rules.starts[position], rules.starts[position + 1]):
            charge = rules.coefficients[at] * multipliers[len(weights) + rules.rows[at]]
            surplus[position] -= charge
            size += abs(charge)
            terms += 1
        # Rounded up, so that a surplus is never too low, however much cancels.
        surplus[position] += ROUNDING * terms * size
    price = _knapsack_price(surplus, costs, room)

    bound = price * room
    for position in range(len(costs)):
        surplus[position] -= price * costs[position]
        bound += max(surplus[position], 0.0)
    for element in range(len(weights)):
        bound += weights[element] - multipliers[element]

    size = bound
    for row in range(len(rules.sides)):
        refund = multipliers[len(weights) + row] * rules.sides[row]
        bound += refund
        size += abs(refund)
    return bound + ROUNDING * (len(costs) + len(multipliers) + 4) * size, price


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
