"""Sites that no row tells apart, merged into one whole-number variable for each group.

Whether some rows leave a solution depends only on how many sites of each group open. Under counts
by region, thousands of sites are a handful of groups, and a solver answers at once.
"""

from dataclasses import replace

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.modeling.program import Program

_LARGEST_COEFFICIENT = 10**6
"""With whole coefficients up to this, a group's term is exactly the sum of its sites' terms."""


class SiteGroups:
    """A program on 0/1 sites, restated on groups.

    Args:
        program: The rows and bounds. Its costs are left out.

    Attributes:
        merged: The program on how many sites of each group open.
    """

    def __init__(self, program: Program) -> None:
        self._sites = program
        firsts, self._group_of = np.unique(_first_alike(program), return_inverse=True)

        is_kept = np.isin(program.columns, firsts)
        self.merged = replace(
            program,
            cost=np.zeros(len(firsts)),
            offset=0.0,
            lower=np.bincount(self._group_of, program.lower).astype(float),
            upper=np.bincount(self._group_of, program.upper).astype(float),
            integer=program.integer[firsts],
            whole=program.whole[firsts],
            starts=np.append(0, np.cumsum(is_kept))[program.starts],
            columns=self._group_of[program.columns[is_kept]],
            coefficients=program.coefficients[is_kept],
        )

    def open_sites(self, counts: Floats) -> list[int]:
        """Return the required sites, and as many of each group's others as its count asks for."""
        missing = (np.rint(counts) - self.merged.lower).tolist()
        chosen: list[int] = np.flatnonzero(self._sites.lower).tolist()
        free = np.flatnonzero(self._sites.lower < self._sites.upper)
        for site, group in zip(free.tolist(), self._group_of[free].tolist(), strict=True):
            if missing[group] > 0:
                missing[group] -= 1
                chosen.append(site)
        return sorted(chosen)


def _first_alike(program: Program) -> Ints:
    """For each site, the first with the same coefficients. Awkward numbers keep all sites apart."""
    sites = np.arange(len(program.cost))
    sizes = np.abs(program.coefficients)
    if (sizes != np.rint(sizes)).any() or (sizes > _LARGEST_COEFFICIENT).any():
        return sites

    by_site = np.argsort(program.columns, kind="stable")
    entries = np.column_stack([program.rows, program.coefficients])[by_site]
    starts = np.searchsorted(program.columns[by_site], np.arange(len(sites) + 1)).tolist()

    first_by_column: dict[bytes, int] = {}
    columns = (entries[starts[site] : starts[site + 1]].tobytes() for site in sites.tolist())
    return np.array([first_by_column.setdefault(key, site) for site, key in enumerate(columns)])
