"""Small subsets within a budget, in batches for compiled code."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from nearopt.base.typing import Floats, Ints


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
