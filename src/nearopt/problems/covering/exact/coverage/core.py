"""A smaller coverage instance with the same optimum.

Elements that the same sets hold are twins, and one element with their total weight stands for them.
"""

import math

import numpy as np

from nearopt.base.tolerance import whole_step
from nearopt.base.typing import Bools, Floats, Ints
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
    core, _ = merged(coverage, sets)
    costs, limit = _in_whole_units(core.costs, core.limit)
    return core._replace(costs=costs, limit=limit)


def merged(coverage: Coverage, sets: Ints) -> tuple[Coverage, Ints]:
    """As `core_of`, but in the same units, and with each element's new position or else -1."""
    members = coverage.members
    hashes = _hashes(members, sets, len(coverage.weights))
    elements = np.flatnonzero((coverage.weights > 0) & (hashes != 0))
    _, firsts, alike = np.unique(hashes[elements], return_index=True, return_inverse=True)

    is_kept = np.zeros(len(coverage.costs), dtype=bool)
    is_kept[sets] = True
    twins = _confirm_twins(coverage.holders, is_kept, elements, elements[firsts[alike]])
    leaders, positions = np.unique(twins, return_inverse=True)
    groups = np.full(len(coverage.weights), -1)
    groups[elements] = positions

    weights = np.bincount(positions, coverage.weights[elements], len(leaders)).astype(float)
    members = coverage.holders.only(leaders).transposed(len(is_kept)).only(sets)
    core = coverage._replace(
        members=members,
        holders=members.transposed(len(leaders)),
        costs=coverage.costs[sets],
        weights=weights,
        states=coverage.states[sets],
    )
    return core, groups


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


def _hashes(members: Lists, sets: Ints, element_count: int) -> Ints:
    """For each element, the sum of its sets' random marks. It is 0 only if it is in none."""
    marks = np.random.default_rng(0).integers(1, 2**62 // (len(sets) + 1), len(sets))
    return _add_marks(members, sets, marks, element_count)


@compiled
def _add_marks(members: Lists, sets: Ints, marks: Ints, element_count: int) -> Ints:
    starts, items = members
    sums = np.zeros(element_count, dtype=np.int64)
    for own in range(len(sets)):
        for at in range(starts[sets[own]], starts[sets[own] + 1]):
            sums[items[at]] += marks[own]
    return sums


@compiled
def _confirm_twins(holders: Lists, is_kept: Bools, elements: Ints, twins: Ints) -> Ints:
    """An element whose kept holders only hash like its twin's becomes its own twin."""
    starts, items = holders
    last_held = np.full(len(is_kept), -1)
    for own in range(len(elements)):
        element = elements[own]
        unmatched = 0
        for at in range(starts[element], starts[element + 1]):
            last_held[items[at]] = element
            unmatched += is_kept[items[at]]

        is_same = True
        for at in range(starts[twins[own]], starts[twins[own] + 1]):
            if is_kept[items[at]]:
                is_same &= last_held[items[at]] == element
                unmatched -= 1
        if unmatched or not is_same:
            twins[own] = element
    return twins
