"""The corners of the arrangement of circles, and the points that a disk at each would hold."""

from itertools import chain

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import checkpoint
from nearopt.base.typing import Floats
from nearopt.toolbox.lists import Lists


def crossing_points(points: Floats, radius: float) -> Floats:
    """Where any two circles of this radius around the points meet."""
    from scipy.spatial import KDTree

    tree = KDTree(points)
    near = tree.query_ball_point(points, 2 * radius, return_length=True).astype(float)
    require_memory(
        15.0 * near @ near + 300 * near.sum(),
        f"the arrangement of {len(points):,} circles",
        "use an approximation",
    )
    one, other = points[tree.query_pairs(2 * radius, output_type="ndarray").T]
    one, other = (side[(one != other).any(axis=1)] for side in (one, other))
    half = (other - one) / 2
    apart = np.hypot(*half.T)
    rise = (
        half[:, ::-1]
        * [-1, 1]
        * (np.sqrt(np.maximum((radius - apart) * (radius + apart), 0)) / apart)[:, None]
    )
    return np.concatenate([one + half + rise, one + half - rise])


def held_by(centres: Floats, points: Floats, radius: float) -> Lists:
    from scipy.spatial import KDTree

    tree, sizes, items = KDTree(points), [0], [np.zeros(0, dtype=np.int64)]
    for first in range(0, len(centres), 5000):
        if first:
            checkpoint()
        lists = tree.query_ball_point(centres[first : first + 5000], radius, return_sorted=True)
        sizes += map(len, lists)
        items.append(np.fromiter(chain.from_iterable(lists), np.int64))
    return Lists(np.cumsum(sizes), np.concatenate(items))
