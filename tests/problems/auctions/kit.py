"""What the conformance suite needs to know about position auctions."""

from itertools import permutations

import numpy as np


def instance(kind, rng, scale):
    bidders, slots = int(rng.integers(1, 7)), int(rng.integers(1, 4))
    shape = (bidders, slots) if rng.random() < 0.2 else bidders
    values = rng.integers(0, 4, shape) if rng.random() < 0.5 else rng.random(shape)
    cutoffs = rng.integers(1, slots + 2, bidders)
    tops = rng.integers(1, cutoffs + 1) if rng.random() < 0.3 else None
    return kind(values * scale, cutoffs, np.sort(rng.integers(0, 6, slots))[::-1], top_cutoffs=tops)


def brute_force(problem):
    slots = len(problem.click_rates)
    values = problem.values.reshape(len(problem.values), -1) * np.ones(slots)
    return max(
        sum(
            values[bidder, slot] * problem.click_rates[slot]
            for slot, bidder in enumerate(winners)
            if bidder is not None
            and problem.top_cutoffs[bidder] <= slot + 1 <= problem.cutoffs[bidder]
        )
        for winners in permutations([*range(len(values)), *[None] * slots], slots)
    )


def spoiled(problem, solution):
    slots = len(solution)
    yield from (None, [*solution, None], [-1, *solution[1:]], [len(problem.values), *solution[1:]])
    if slots > 1:
        yield [0] * slots
    if problem.cutoffs[0] < slots:
        yield [None] * (slots - 1) + [0]
