"""Trying every subset: the small ones within a budget, or all those of a tiny instance."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, islice

import numpy as np

from nearopt.base.arrays import read_only
from nearopt.base.typing import Floats, Ints

MOST_TRIED = 4096


def affordable_subsets(
    candidates: Ints, costs: Floats, limit: float, size: int, batch: int
) -> Iterator[Ints]:
    """Arrays with a row for each subset of the candidates. Some arrays may be empty."""
    candidates = candidates[costs[candidates] <= limit]
    if np.sort(costs[candidates])[:size].sum() > limit:
        return
    subsets = combinations(candidates.tolist(), size)
    while rows := list(islice(subsets, batch)):
        array = np.array(rows, dtype=np.int64).reshape(len(rows), size)
        yield array[costs[array].sum(axis=1) <= limit]


def is_tiny(choices: float, work: float = 1) -> bool:
    """Whether trying all choices, with so much work for each, beats any search's start-up."""
    return choices <= MOST_TRIED and choices * work <= 100 * MOST_TRIED


@lru_cache(maxsize=64)
def every_choice(options: tuple[int, ...]) -> Floats:
    """A row for each way to pick a number below each of these. The first changes fastest."""
    return read_only(np.indices(options[::-1]).reshape(len(options), -1)[::-1].T.astype(float))


def nearest_by_subset(costs: Floats) -> Floats:
    """For each subset of the columns, in the order of `every_choice`, each row's least cost."""
    nearest = np.full((1, len(costs)), np.inf)
    for column in costs.T:
        nearest = np.concatenate([nearest, np.minimum(nearest, column)])
    return nearest
