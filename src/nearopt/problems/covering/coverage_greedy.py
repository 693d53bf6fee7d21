"""Khuller, Moss and Naor's greedy rule for budgeted coverage, from given first sets."""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.toolbox.compiled import SLICE, compiled
from nearopt.toolbox.lists import Lists
from nearopt.toolbox.subsets import affordable_subsets


class Coverage(NamedTuple):
    members: Lists
    holders: Lists
    costs: Floats
    weights: Floats
    limit: float
    unique: bool


def best_completion(
    coverage: Coverage, plans: list[tuple[int, bool]], run: Run
) -> tuple[list[int], bool]:
    """The best choice over all affordable subsets of each size, completed greedily or as they are.

    Also returns whether there was time for all of them.
    """
    count = len(coverage.costs)
    best, value = np.zeros(count, dtype=bool), -1.0
    for size, complete in plans:
        work = (
            len(coverage.members.items) + count * min(count, 30)
            if complete
            else len(coverage.weights) + count
        )
        for seeds in affordable_subsets(
            np.arange(count), coverage.costs, coverage.limit, size, min(SLICE // work + 1, 50_000)
        ):
            value = _best_of(coverage, seeds, complete, best, value)
            run.report(np.flatnonzero(best).tolist(), max(value, 0.0))
            if size and run.expired:
                return run.solution, False
    return np.flatnonzero(best).tolist(), True


@compiled
def _best_of(
    coverage: Coverage, seeds: Ints, complete: bool, best: Bools, best_value: float
) -> float:
    count = len(coverage.costs)
    taken, stale = np.empty(count, dtype=np.bool_), np.empty(count, dtype=np.bool_)
    times, worth = np.empty(len(coverage.weights), dtype=np.int64), np.empty(count)
    for seed in seeds:
        taken[:], stale[:], times[:], worth[:] = False, True, 0, np.inf
        spent, value, picks = 0.0, 0.0, 0
        while True:
            position = -1
            if picks < len(seed):
                position = seed[picks]
            elif complete:
                position = _most_effective(coverage, times, taken, stale, worth, spent)
            if position < 0:
                break
            value += _gain(coverage, times, position)
            taken[position], spent, picks = True, spent + coverage.costs[position], picks + 1
            for at in range(
                coverage.members.starts[position], coverage.members.starts[position + 1]
            ):
                element = coverage.members.items[at]
                times[element] += 1
                if complete and times[element] <= 1 + coverage.unique:
                    for other in range(
                        coverage.holders.starts[element], coverage.holders.starts[element + 1]
                    ):
                        stale[coverage.holders.items[other]] = True
        if value > best_value:
            best_value = value
            for position in range(count):
                best[position] = taken[position]
    return best_value


@compiled
def _most_effective(
    coverage: Coverage, times: Ints, taken: Bools, stale: Bools, worth: Floats, spent: float
) -> int:
    """The affordable set with the most gain per cost; -1 if none gains."""
    best, most = -1, 0.0
    for position in range(len(worth)):
        # Gains only shrink, unless covering twice takes them away and so can give them back.
        could_lead = worth[position] > most or (coverage.unique and stale[position])
        if (
            could_lead
            and not taken[position]
            and spent + coverage.costs[position] <= coverage.limit
        ):
            if stale[position]:
                gain = _gain(coverage, times, position)
                worth[position] = gain / coverage.costs[position] if gain > 0 else 0.0
                stale[position] = False
            if worth[position] > most:
                best, most = position, worth[position]
    return best


@compiled
def _gain(coverage: Coverage, times: Ints, position: int) -> float:
    gain = 0.0
    for at in range(coverage.members.starts[position], coverage.members.starts[position + 1]):
        element = coverage.members.items[at]
        if times[element] == 0:
            gain += coverage.weights[element]
        elif times[element] == 1 and coverage.unique:
            gain -= coverage.weights[element]
    return gain
