"""A smaller coverage instance with the same optimum.

Elements that the same sets hold are twins, and one element with their total weight stands for them.
"""

import math

import numpy as np

from nearopt.base.tolerance import whole_step
from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.data import OUT, Coverage
from nearopt.toolbox.compiled import compiled
from nearopt.toolbox.lists import Lists

_LARGEST_EXACT_LIMIT = 2**52


def usable_sets(coverage: Coverage) -> Ints:
    """The positions of the sets in `coverage` that are neither forbidden nor over the budget."""
    return np.flatnonzero((coverage.costs <= coverage.limit) & (coverage.states != OUT))


def core_of(coverage: Coverage, sets: Ints) -> Coverage:
    """Keep some of the sets, drop the elements that cannot count, and merge twins.

    Args:
        coverage: The instance.
        sets: The positions of the sets to keep, in order.

    Returns:
        An instance in which every choice of those sets covers the same weight. Its costs and
        limit may be in another unit.
    """
    holders = coverage.holders
    if len(sets) < len(coverage.costs):
        holders = coverage.members.only(sets).transposed(len(coverage.weights))
    elements = np.flatnonzero((coverage.weights > 0) & (holders.sizes() > 0))

    leaders, groups = np.unique(_first_twins(holders, elements), return_inverse=True)
    weights = np.bincount(groups, coverage.weights[elements], len(leaders)).astype(float)
    holders = holders.only(leaders)

    costs, limit = _in_whole_units(coverage.costs[sets], coverage.limit)
    members = holders.transposed(len(sets))
    return Coverage(members, holders, costs, weights, limit, coverage.unique, coverage.states[sets])


def _in_whole_units(costs: Floats, limit: float) -> tuple[Floats, float]:
    """Where costs are equal or whole, no bound should spend the fraction that is left over."""
    if math.fsum(costs) <= limit:
        return np.zeros(len(costs)), 0.0

    if not np.ptp(costs):
        most_sets = math.floor(limit / costs[0]) + 1  # the division may have rounded either way
        while most_sets * costs[0] > limit:
            most_sets -= 1
        return np.ones(len(costs)), float(most_sets)

    step = whole_step(costs)
    if step and limit < _LARGEST_EXACT_LIMIT:
        return costs / step, float(math.floor(limit) // step)
    return costs, limit


def _first_twins(holders: Lists, elements: Ints) -> Ints:
    """For each of the elements, an element with the same holders. Most twins get the same one."""
    # An element's hash is the sum of its sets' random marks. Overflow does no harm to that.
    marks = np.random.default_rng(0).integers(0, 2**62, holders.items.max(initial=0) + 1)
    sums = np.append(0, np.cumsum(marks[holders.items]))
    hashes = np.diff(sums[holders.starts])[elements]

    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    return _confirm_twins(holders, elements, elements[firsts[groups]])


@compiled
def _confirm_twins(holders: Lists, elements: Ints, twins: Ints) -> Ints:
    """An element whose holders only hash like its twin's becomes its own twin."""
    starts, items = holders
    for at, element in enumerate(elements):
        own_start = starts[element]
        twin_start = starts[twins[at]]
        size = starts[element + 1] - own_start

        is_same = size == starts[twins[at] + 1] - twin_start
        for offset in range(size):
            is_same = is_same and items[own_start + offset] == items[twin_start + offset]
        if not is_same:
            twins[at] = element
    return twins
