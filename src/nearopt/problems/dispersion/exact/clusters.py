"""A partition of the sites, with the largest cost between each two of its parts."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.dispersion.data import Gaps
from nearopt.siting.choices import Undecided
from nearopt.siting.distances import ON_THE_GLOBE, Distances, row_blocks

MOST_CLUSTERS = 8_000
"""The table between so many clusters takes half a gigabyte."""
FEWEST_FOR_HULL = 12


class Clusters:
    """Sites in clusters. Two clusters conflict if no two of their sites are far enough apart.

    If no two sites of one cluster are far enough apart either, then sites that are spaced well lie
    in as many clusters, no two of which conflict. So a search among the clusters gives a bound.

    Args:
        gaps: The costs between the sites.
        parts: The positions of each cluster's sites.
        run: The clock.

    Attributes:
        members: The positions of each cluster's sites.
    """

    def __init__(self, gaps: Gaps, parts: list[Ints], run: Run) -> None:
        _require_room(len(parts))
        self.gaps = gaps
        self.members = list(parts)
        self._run = run
        self._corners = [self._corners_of(part) for part in parts]
        self._table = np.empty((len(parts), len(parts)))
        self._measure(list(range(len(parts))))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def farthest(self) -> Floats:
        """The largest cost between each two clusters, and on the diagonal that within each."""
        return self._table[: len(self), : len(self)]

    def conflicts(self, spacing: float) -> Bools:
        """Which clusters have no two sites that are farther apart than this."""
        return self.farthest <= spacing

    def largest_within(self, spacing: float) -> float:
        """The largest cost in the table up to this. From there on, the conflicts are the same."""
        return float(self.farthest.max(initial=0.0, where=self.conflicts(spacing)))

    def narrow_to(self, spacing: float) -> None:
        """Split clusters until none has two sites that are farther apart than this."""
        while wide := np.flatnonzero(self.farthest.diagonal() > spacing).tolist():
            self.split(wide)

    def split(self, clusters: list[int]) -> None:
        """Halve clusters of two sites or more. One half keeps the number, and one goes last."""
        _require_room(len(self) + len(clusters))
        first_new = len(self)
        for cluster in clusters:
            kept, parted = self._halves(cluster)
            self.members[cluster] = kept
            self._corners[cluster] = self._corners_of(kept)
            self.members.append(parted)
            self._corners.append(self._corners_of(parted))

        if len(self) > len(self._table):
            growth = min(len(self) * 3 // 2, MOST_CLUSTERS) - len(self._table)
            self._table = np.pad(self._table, (0, growth))
        self._measure([*clusters, *range(first_new, len(self))])

    def _halves(self, cluster: int) -> tuple[Ints, Ints]:
        """Each site goes with the nearer of the cluster's two sites that are farthest apart."""
        sites = self.members[cluster]
        one, other, _ = self.gaps.farthest_pair(self._corners[cluster])
        to_one, to_other = self.gaps.between([one, other], sites)
        is_parted = ((to_other < to_one) | (sites == other)) & (sites != one)
        return sites[~is_parted], sites[is_parted]

    def _measure(self, clusters: list[int]) -> None:
        """Fill in these clusters' rows and columns of the table."""
        everyone = np.concatenate(self._corners)
        starts = np.cumsum([0, *map(len, self._corners[:-1])])
        for cluster in clusters:
            own = self._corners[cluster]
            reach = np.zeros(len(everyone))
            for part in row_blocks((len(own), len(everyone))):
                self._run.check()
                np.maximum(reach, self.gaps.between(own[part], everyone).max(axis=0), out=reach)
            self.farthest[cluster] = self.farthest[:, cluster] = np.maximum.reduceat(reach, starts)

    def _corners_of(self, sites: Ints) -> Ints:
        """Those of a cluster's sites that can be farthest from anything: in a plane, its hull."""
        points = self.gaps.table
        if len(sites) < FEWEST_FOR_HULL or not isinstance(points, Distances):
            return sites
        if points.distance in ON_THE_GLOBE or points.targets.shape[1] != 2:
            return sites

        from scipy.spatial import ConvexHull, QhullError

        try:
            # "Qc" also lists the points that are on the boundary to within rounding error.
            hull = ConvexHull(points.targets[sites] - points.targets[sites[0]], qhull_options="Qc")
        except QhullError:  # they lie on a line
            return sites
        corners: Ints = sites[np.union1d(hull.vertices, hull.coplanar[:, 0])]
        return corners


def _require_room(clusters: int) -> None:
    if clusters > MOST_CLUSTERS:
        raise Undecided(f"a proof would take more than {MOST_CLUSTERS:,} clusters of sites")
