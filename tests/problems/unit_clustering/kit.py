"""What the conformance suite needs to know about unit clustering."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def instance(kind, rng, scale):
    shape = int(rng.integers(1, 8)), int(rng.choice([1, 1, 2, 3]))
    tenths = rng.choice([-11, -5, -1, 0, 1, 5, 9, 10, 11, 15, 21], shape)
    points = tenths / 10 if rng.random() < 0.6 else (3 * rng.random(shape)).round(2)
    return kind(points + (scale if scale > 1 else 0))


def brute_force(problem):
    points = [[Fraction(f"{x:.2f}") for x in row] for row in problem.points]

    def fewest(left):
        if not left:
            return 0
        return 1 + min(
            fewest([point for at, point in enumerate(left[1:]) if at not in others])
            for count in range(len(left))
            for others in combinations(range(len(left) - 1), count)
            if all(
                max(axis) - min(axis) <= 1
                for axis in zip(left[0], *(left[at + 1] for at in others), strict=True)
            )
        )

    return fewest(points)


def spoiled(problem, solution):
    yield from (None, solution[1:], [0.5] * len(solution), ["a"] * len(solution))
    if max(solution) > min(solution):
        yield [0] * len(solution)


def with_other_future(problem, at, rng):
    future = problem.points[0] + rng.uniform(-2, 2, (4, problem.dimension))
    return type(problem)(np.vstack([problem.points[:at], future]))


def past(problem, solution, at):
    return solution[:at]
