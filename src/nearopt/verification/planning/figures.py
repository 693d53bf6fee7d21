"""How far the clients travel under a plan, in figures."""

import math
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Floats, Ints
from nearopt.siting.terms import NO_SITE, SiteTerms, Trips
from nearopt.verification.planning.plan import SitePlan


class Travel(NamedTuple):
    """The trips that are made, from the shortest to the longest. A weight of 0 makes no trip.

    Attributes:
        costs: Each trip's unweighted cost.
        weights: The weight that makes it.
        total: The weight of all the clients, with a trip or without.
    """

    costs: Floats
    weights: Floats
    total: float

    @classmethod
    def of(cls, trips: Trips, terms: SiteTerms) -> "Travel":
        """Sort a plan's `trips`, whose clients' weights are in the `terms`."""
        weights = weights_of(trips, terms)
        is_made = (weights > 0) & ~np.isnan(trips.costs)
        order = np.argsort(trips.costs[is_made], kind="stable")
        total = math.fsum(terms.weights.tolist())
        return cls(trips.costs[is_made][order], weights[is_made][order], total)

    def mean(self) -> float | None:
        """The weighted mean, or None if no trip is made."""
        if not len(self.costs):
            return None
        return math.fsum((self.costs * self.weights).tolist()) / math.fsum(self.weights.tolist())

    def percentile(self, percent: float) -> float | None:
        """The least cost that this `percent` of the travelling weight keeps within."""
        if not len(self.costs):
            return None
        # The wider type keeps the error of a long sum within what is forgiven.
        running = np.cumsum(self.weights, dtype=np.longdouble)
        needed = running[-1] * percent / 100 * (1 - ROUNDING)
        return float(self.costs[np.searchsorted(running, needed)])

    def worst(self) -> float | None:
        """The largest cost, or None if no trip is made."""
        return float(self.costs[-1]) if len(self.costs) else None

    def weight_within(self, distance: float) -> float:
        """The weight whose trip costs at most this `distance`, forgiving rounding error."""
        return math.fsum(self.weights[self.costs <= distance * (1 + ROUNDING)].tolist())


def weights_of(trips: Trips, terms: SiteTerms) -> Floats:
    """The weight of each entry of the `trips`."""
    return np.asarray(terms.weights[trips.clients] * trips.shares)


def trip_columns(plan: SitePlan, terms: SiteTerms) -> dict[str, Any]:
    """The columns with the mean and the worst trip of a plan. One with no objective has None."""
    if plan.trips is None or plan.objective is None:
        return {"mean_trip": None, "worst_trip": None}
    travel = Travel.of(plan.trips, terms)
    return {"mean_trip": travel.mean(), "worst_trip": travel.worst()}


def sites_of(positions: Ints, terms: SiteTerms) -> list[Any]:
    """A column of the ids of the sites at these positions, with None for `NO_SITE`."""
    ids = terms.site_ids.labels
    return [None if site == NO_SITE else ids[site] for site in positions.tolist()]


def costs_of(costs: Floats) -> list[float | None]:
    """A column of costs, with None where there is no trip."""
    return [None if math.isnan(cost) else cost for cost in costs.tolist()]
