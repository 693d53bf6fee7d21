"""Khuller, Moss and Naor's greedy rule for budgeted coverage, from given first sets.

A start is a few sets to take first. It is judged either as it is, or once the greedy rule has
completed it. The required sets come before every start.
"""

import math
from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.covering.data import FREE, OUT, TAKEN, Coverage
from nearopt.toolbox.compiled import SLICE, compiled
from nearopt.toolbox.subsets import affordable_subsets

_BLOCK = 256
"""The sets that share one ceiling on their gain per cost, and can be skipped together."""

_USUAL_PICKS = 30
"""About how many sets the greedy rule takes, for judging the work of a start."""

_LARGEST_BATCH = 50_000


class _Starts(NamedTuple):
    """All affordable starts of one size."""

    size: int
    are_completed: bool


def greedy_choice(coverage: Coverage, run: Run) -> tuple[list[int], bool]:
    """Try the greedy rule, and every single set.

    Args:
        coverage: The instance.
        run: The clock, and the best choice so far.

    Returns:
        The best choice, and whether there was time for all of them.
    """
    plan = [_Starts(size=0, are_completed=True), _Starts(size=1, are_completed=False)]
    return _best_choice(coverage, plan, run)


def enumerated_choice(coverage: Coverage, depth: int, run: Run) -> tuple[list[int], bool]:
    """Try all starts of fewer than `depth` sets, and all of `depth` sets completed greedily.

    Args:
        coverage: The instance.
        depth: The most sets in a start.
        run: The clock, and the best choice so far.

    Returns:
        The best choice, and whether there was time for every start.
    """
    free_count = int(np.count_nonzero(coverage.states == FREE))
    sizes = range(min(depth, free_count) + 1)
    plan = [_Starts(size, are_completed=size == depth) for size in sizes]
    return _best_choice(coverage, plan, run)


def _best_choice(coverage: Coverage, plan: list[_Starts], run: Run) -> tuple[list[int], bool]:
    free = np.flatnonzero(coverage.states == FREE)
    required = np.flatnonzero(coverage.states == TAKEN)
    room = coverage.limit - math.fsum(coverage.costs[required])
    best = coverage.states == TAKEN
    best_weight = -1.0
    for starts in plan:
        try_batch = _try_completed if starts.are_completed else _try_as_they_are
        batch_size = _batch_size(coverage, starts)
        for subsets in affordable_subsets(free, coverage.costs, room, starts.size, batch_size):
            batch = np.hstack([np.tile(required, (len(subsets), 1)), subsets])
            best_weight = try_batch(coverage, batch, best, best_weight)
            run.report(np.flatnonzero(best).tolist(), max(best_weight, 0.0))
            if starts.size and run.expired:
                return run.solution, False
    return np.flatnonzero(best).tolist(), True


def _batch_size(coverage: Coverage, starts: _Starts) -> int:
    """How many starts to try between two looks at the clock."""
    set_count = len(coverage.costs)
    entries = len(coverage.members.items)
    if starts.are_completed:
        work = entries + set_count * min(set_count, _USUAL_PICKS)
    else:
        size = starts.size + int(np.count_nonzero(coverage.states == TAKEN))
        work = size * entries // set_count + 1
    return min(SLICE // work + 1, _LARGEST_BATCH)


@compiled
def _try_as_they_are(coverage: Coverage, batch: Ints, best: Bools, best_weight: float) -> float:
    """Replace `best` if a row of the batch covers more. Returns the weight that is then best."""
    starts, items = coverage.members
    times = np.zeros(len(coverage.weights), dtype=np.int64)
    best_row = -1
    for row in range(len(batch)):
        weight = 0.0
        for position in batch[row]:
            weight += _gain(coverage, times, position)
            for at in range(starts[position], starts[position + 1]):
                times[items[at]] += 1
        if weight > best_weight:
            best_row = row
            best_weight = weight

        for position in batch[row]:
            for at in range(starts[position], starts[position + 1]):
                times[items[at]] = 0

    if best_row >= 0:
        best[:] = False
        for position in batch[best_row]:
            best[position] = True
    return best_weight


@compiled
def _try_completed(coverage: Coverage, batch: Ints, best: Bools, best_weight: float) -> float:
    """As `_try_as_they_are`, but the greedy rule completes each row first."""
    members = coverage.members
    holders = coverage.holders
    set_count = len(coverage.costs)
    is_taken = np.empty(set_count, dtype=np.bool_)
    is_stale = np.empty(set_count, dtype=np.bool_)
    times = np.empty(len(coverage.weights), dtype=np.int64)
    worth = np.empty(set_count)
    ceilings = np.empty((set_count + _BLOCK - 1) // _BLOCK)

    for start in batch:
        is_taken[:] = False
        is_stale[:] = True
        times[:] = 0
        worth[:] = np.inf
        ceilings[:] = np.inf
        spent = 0.0
        weight = 0.0
        picks = 0
        while True:
            if picks < len(start):
                position = start[picks]
            else:
                position = _most_effective_set(
                    coverage, times, is_taken, is_stale, worth, ceilings, spent
                )
            if position < 0:
                break

            weight += _gain(coverage, times, position)
            is_taken[position] = True
            spent += coverage.costs[position]
            picks += 1

            # An element's first cover changes its sets' gains, and if unique its second too.
            for at in range(members.starts[position], members.starts[position + 1]):
                element = members.items[at]
                times[element] += 1
                if times[element] > 1 + coverage.unique:
                    continue
                for place in range(holders.starts[element], holders.starts[element + 1]):
                    other = holders.items[place]
                    is_stale[other] = True
                    if coverage.unique:  # only then can a gain grow again
                        worth[other] = np.inf
                        ceilings[other // _BLOCK] = np.inf

        if weight > best_weight:
            best_weight = weight
            for position in range(set_count):
                best[position] = is_taken[position]
    return best_weight


@compiled
def _most_effective_set(
    coverage: Coverage,
    times: Ints,
    is_taken: Bools,
    is_stale: Bools,
    worth: Floats,
    ceilings: Floats,
    spent: float,
) -> int:
    """The first affordable set with the most gain per cost, or -1 if none gains.

    `worth` bounds that ratio for each set, and is exact unless the set is stale. `ceilings` bounds
    it for each block of sets. Both are brought up to date only where they could win.
    """
    best = -1
    most = 0.0
    for block in range(len(ceilings)):
        if ceilings[block] <= most:
            continue

        for position in range(block * _BLOCK, min((block + 1) * _BLOCK, len(worth))):
            if worth[position] <= most:
                continue
            is_available = not is_taken[position] and coverage.states[position] != OUT
            if not is_available or spent + coverage.costs[position] > coverage.limit:
                worth[position] = 0.0
            elif is_stale[position]:
                gain = _gain(coverage, times, position)
                worth[position] = gain / coverage.costs[position] if gain > 0 else 0.0
                is_stale[position] = False
            if worth[position] > most:
                best = position
                most = worth[position]

        if len(ceilings) > 1:
            ceilings[block] = worth[block * _BLOCK : (block + 1) * _BLOCK].max()
    return best


@compiled
def _gain(coverage: Coverage, times: Ints, position: int) -> float:
    """The weight that the set adds, where each element is already covered so many times."""
    gain = 0.0
    for at in range(coverage.members.starts[position], coverage.members.starts[position + 1]):
        element = coverage.members.items[at]
        if times[element] == 0:
            gain += coverage.weights[element]
        elif times[element] == 1 and coverage.unique:
            gain -= coverage.weights[element]
    return gain
