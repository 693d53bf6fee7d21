"""The fewest clusters: by a sweep on the line, and from all full boxes above it."""

from collections.abc import Iterator

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import checkpoint
from nearopt.base.typing import Floats, Ints
from nearopt.problems.unit_clustering.ticks import ranked
from nearopt.toolbox.lists import Lists
from nearopt.toolbox.maximal import maximal


def swept(coordinates: Floats) -> Ints:
    """Each cluster starts at the leftmost point that is left."""
    ranks, reach = ranked(coordinates)
    is_first, at = np.zeros(len(reach), dtype=bool), 0
    while at < len(reach):
        is_first[at], at = True, reach[at] + 1
    return np.asarray(np.cumsum(is_first)[ranks] - 1)


def full_boxes(points: Floats) -> Lists:
    """The sets of points that fit together and lie in no other such set."""
    axes = [ranked(axis) for axis in points.T]

    def within(members: Ints, axis: int) -> Iterator[Ints]:
        if axis == len(axes) or len(members) == 1:
            yield members
            return
        ranks, reach = axes[axis]
        members = members[np.argsort(ranks[members], kind="stable")]
        ends = np.searchsorted(ranks[members], reach[ranks[members]], "right")
        for start in np.flatnonzero(np.diff(ends, prepend=0)).tolist():
            yield from within(members[start : ends[start]], axis + 1)

    found: dict[bytes, Ints] = {}
    entries = 0
    for step, members in enumerate(within(np.arange(len(points)), 0), 1):
        if (key := np.sort(members).tobytes()) not in found:
            found[key], entries = np.frombuffer(key, np.int64), entries + len(members) + 10
        if not step % 2000:
            checkpoint()
            require_memory(200.0 * entries, "the boxes around these points", "use an online policy")
    boxes = Lists(np.cumsum([0, *map(len, found.values())]), np.concatenate([*found.values()]))
    return boxes.only(maximal(boxes, len(points)))


def clusters_from(boxes: Lists, chosen: Ints, count: int) -> Ints:
    clusters = np.zeros(count, dtype=np.int64)
    for number, box in enumerate(chosen):
        clusters[boxes.at(box)] = number
    return clusters
