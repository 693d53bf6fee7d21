"""What the conformance suite needs to know about the disk problems."""

from itertools import combinations, product

import numpy as np
import shapely

import nearopt as no


def instance(kind, rng, scale):
    count, on_grid = int(rng.integers(1, 8)), rng.random() < 0.5
    points = rng.integers(0, 5, (count, 2)) if on_grid else 4 * rng.random((count, 2))
    radius = rng.choice([0.5, 1, 2**0.5, 2.5]) if on_grid else rng.uniform(0.3, 2.5)
    weights = [None, rng.integers(0, 4, count), rng.random(count)][rng.integers(3)]
    if kind is no.DiskCover:
        return kind(points * scale, int(rng.integers(1, 4)), radius * scale, weights)
    regions = [[(1, 1), (3, 1), (3, 3), (1, 3)], [(0, 0), (4, 1), (2, 2), (1, 4)]]
    return kind(points * scale, np.array(regions[rng.integers(2)]) * scale, radius * scale, weights)


def brute_force(problem):
    points, count = problem.points / problem.radius, len(problem.points)
    groups = [
        list(group) for size in range(count + 1) for group in combinations(range(count), size)
    ]
    if isinstance(problem, no.DiskCover):
        fitting = [
            set(g)
            for g in groups[1:]
            if shapely.minimum_bounding_radius(shapely.multipoints(points[g])) <= 1 + 1e-9
        ]
        largest = [group for group in fitting if not any(group < other for other in fitting)]
        return max(
            problem.weights[list(set().union(*choice))].sum()
            for choice in product(largest, repeat=problem.disks)
        )
    # The points outside a group can be avoided if their disks, as fine polygons, leave some room.
    region, disks = (
        shapely.polygons(problem.region / problem.radius),
        shapely.buffer(shapely.points(points), 1 + 2e-6, quad_segs=512),
    )
    for group in sorted(groups, key=lambda group: problem.weights[group].sum()):
        if not region.difference(shapely.union_all(np.delete(disks, group))).is_empty:
            return problem.weights[group].sum()
    return None


def spoiled(problem, solution):
    yield from (None, 3, [(0, 0, 0)], [(np.nan, 0)], "ab")
    yield (
        [(0, 0)] * (problem.disks + 1)
        if isinstance(problem, no.DiskCover)
        else (-problem.radius, 0)
    )
