"""What the search knows: the best sites, a lower bound, and the clients that it looks at."""

import math

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.k_center.data import Trips
from nearopt.siting.choices import Choices, Undecided
from nearopt.siting.distances import row_blocks

MOST_COSTS = 100_000_000
"""The most costs of active clients that are kept. They take 800 MB."""


class Bracket:
    """The two ends between which the optimum lies, and the active clients.

    A radius within which the active clients cannot be served is too small for all the clients.

    Args:
        trips: The weighted costs.
        choices: The rules about the sites.
        run: Where each better solution and bound is reported.
        gap: The share of the objective by which the two ends may differ when the search stops.

    Attributes:
        best: The best open sites so far, or None.
        upper: Their objective, or `inf`.
        lower: A proven bound on the optimum, which is `inf` if there is no solution.
        active: The positions of the active clients.
    """

    def __init__(self, trips: Trips, choices: Choices, run: Run, gap: float) -> None:
        self._gap = gap
        self.trips = trips
        self.choices = choices
        self.run = run
        self.free = choices.free
        self.best: list[int] | None = None
        self.upper = math.inf
        self.lower = 0.0
        self.active: Ints = np.empty(0, dtype=np.int64)
        self._rows: Floats = np.empty((0, len(self.free)))
        self._all_at_required = trips.nearest(np.flatnonzero(choices.required))

    @property
    def table(self) -> Floats:
        """The active clients' weighted costs at the free sites."""
        return self._rows[: len(self.active)]

    @property
    def at_required(self) -> Floats:
        """The active clients' least weighted cost at a required site."""
        return self._all_at_required[self.active]

    @property
    def is_closed(self) -> bool:
        """Whether the search may stop."""
        if self.lower >= self.upper:
            return True
        return self.best is not None and self.upper - self.lower <= self._gap * self.upper

    def offer(self, sites: list[int]) -> Floats:
        """Keep these k sites if they are the best so far, and return each client's cost."""
        nearest = self.trips.nearest(sites)
        if nearest.max() < self.upper and self.choices.keeps_added_rows(sites):
            self.best, self.upper = sites, float(nearest.max())
            self.run.report(sites, self.upper)
        return nearest

    def raise_lower(self, bound: float) -> None:
        """Take note of a proven bound."""
        if bound > self.lower:
            self.lower = bound
            self.run.report(bound=bound)

    def rule_out(self, radius: float) -> None:
        """Take note that the active clients cannot all be served within this radius."""
        self.raise_lower(self.next_above(radius))

    def next_above(self, radius: float) -> float:
        """The least cost of an active client that is above this radius, or `inf`."""
        beyond = [np.where(costs > radius, costs, np.inf) for costs in self._active_costs()]
        return float(min(costs.min(initial=np.inf) for costs in beyond))

    def reach(self, radius: float) -> Bools:
        """Which free sites cover each active client that no required site covers."""
        covers: Bools = (self.table <= radius)[self.at_required > radius]
        return covers

    def _active_costs(self) -> list[Floats]:
        return [self.at_required, *(self.table[part] for part in row_blocks(self.table.shape))]

    def separate(self, clients: Ints, clock: Run) -> None:
        """Take a bound from distinct clients, one more than there are sites still to open.

        Two of them share a site, or one goes to a required site. It stops when `clock` does.
        """
        bound = self._all_at_required[clients].min()
        for part in row_blocks((len(self.free), len(clients))):
            clock.check()
            costs = self.trips.between(clients, self.free[part])
            bound = min(bound, np.partition(costs, 1, axis=0)[1].min())
        self.raise_lower(float(bound))

    def activate(self, clients: Ints) -> None:
        """Make these clients active, if they are not yet."""
        new = np.setdiff1d(clients, self.active)
        before = len(self.active)
        self._make_room(before + len(new))
        self.active = np.concatenate([self.active, new])

        rows = self.table[before:]
        for part in row_blocks(rows.shape):
            rows[part] = self.trips.between(new[part], self.free)
        at_best_site = np.minimum(rows.min(axis=1, initial=np.inf), self._all_at_required[new])
        self.raise_lower(float(at_best_site.max(initial=0.0)))

    def _make_room(self, clients: int) -> None:
        most = min(MOST_COSTS // max(len(self.free), 1), len(self._all_at_required))
        if clients > most:
            raise Undecided(f"a proof would take more than {MOST_COSTS:,} costs at a time")
        if clients > len(self._rows):
            larger = np.empty((min(4 * clients, most), len(self.free)))
            larger[: len(self.active)] = self.table
            self._rows = larger

    def activate_stragglers(self, nearest: Floats, radius: float) -> None:
        """Activate clients that lie beyond the radius: the worst, and others far from those.

        Args:
            nearest: Each client's weighted cost in some solution.
            radius: The cost that the solution was meant to keep.
        """
        waiting = np.flatnonzero(nearest > radius)
        if not len(waiting):
            return
        waiting = waiting[np.argsort(-nearest[waiting], kind="stable")]
        chosen: list[int] = []
        while len(waiting) and len(chosen) <= self.choices.k:
            chosen.append(waiting[0])
            own_site = np.array([self.trips.nearest_site(waiting[0], self.free)])
            others = waiting[1:]
            waiting = others[self.trips.between(others, own_site)[:, 0] > radius]
        self.activate(np.array(chosen, dtype=np.int64))
