"""Who is served badly?"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from nearopt.base.checks import is_number, number
from nearopt.base.display import counted, show, show_gap
from nearopt.base.errors import InputError, listed
from nearopt.base.result import Result
from nearopt.base.run import Watcher
from nearopt.base.tables import rows_of
from nearopt.base.typing import IdList, Tables
from nearopt.core.problem import Problem
from nearopt.modeling.model import Model
from nearopt.siting.terms import SiteTerms, Trips
from nearopt.verification.planning import pictures
from nearopt.verification.planning.answer import Answer, rounded
from nearopt.verification.planning.figures import Travel, costs_of, sites_of, weights_of
from nearopt.verification.planning.plan import OVERFLOW, SitePlan, standing
from nearopt.verification.planning.planner import Planner

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DEFAULT_DISTANCES = 6


@dataclass(frozen=True, repr=False)
class ServiceLevels(Answer):
    """How far the clients travel under one plan.

    A trip is the unweighted cost from a client to its site. The mean, the percentile and the shares
    count each client by its weight, and a client of weight 0 makes no trip. A figure is None if no
    trip is known.

    Attributes:
        title: The problem, in one line.
        plan: The plan, with its status.
        mean: The mean trip, of the clients that have one.
        percentile_90: The shortest trip that 90% of their weight keeps within.
        worst: The longest trip.
        within: For each distance, the share of all the weight whose trip is at most that long.
        served: The share of all the weight that the problem counts as served.
        terms: The problem's clients and sites.
    """

    title: str
    plan: SitePlan
    mean: float | None
    percentile_90: float | None
    worst: float | None
    within: Mapping[float, float]
    served: float | None
    terms: SiteTerms = field(compare=False)

    _rows_shown: ClassVar[dict[str, int]] = {"clients": 10}

    def facts(self) -> dict[str, str]:
        """The plan, and the figures."""
        facts = {"sites": listed(self.plan.sites) or "none", "objective": str(self.plan)}
        figures = {
            "mean trip": self.mean,
            "90% within": self.percentile_90,
            "worst trip": self.worst,
        }
        facts |= {name: show(rounded(trip)) for name, trip in figures.items() if trip is not None}
        if self.within:
            shares = [f"{show(limit)}: {_percent(share)}" for limit, share in self.within.items()]
            facts["within"] = "; ".join(shares)

        trips = self.plan.trips
        if trips is not None and self.served is not None and not trips.is_served.all():
            count = counted(len(np.unique(trips.clients[~trips.is_served])), "client")
            facts["unserved"] = f"{count}, with {_percent(1 - self.served)} of the weight"
        return facts

    def tables(self) -> Tables:
        """List the clients and the shares.

        Returns:
            The table "clients", with each one's site, weight and trip. The worst served come first:
            those that are not served, and then by the length of the trip. The table "within" has
            the share of the weight within each distance.
        """
        trips = self.plan.trips
        return {
            "clients": [] if trips is None else _worst_first(trips, self.terms),
            "within": rows_of(distance=self.within, share=self.within.values()),
        }

    def notes(self) -> list[str]:
        """What the trips leave out, or mean in this problem."""
        trips = self.plan.trips
        if trips is None:
            return ["With no solution, it is not known who is served where."]
        notes = [self.terms.remark] if self.terms.remark else []
        if self.plan.has_overflow and self.terms.allocates:
            notes.append(OVERFLOW)
        if self.mean is not None and np.isnan(trips.costs).any():
            notes.append("The mean, the percentile and the worst trip omit clients with no site.")
        return notes

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the share of the weight that is within each distance of its site.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """
        return pictures.draw_service(self.plan, self.terms, self.within, self.title, ax)

    def _figures(self) -> dict[str, Any]:
        return {
            "plan": {**standing(self.plan), "sites": list(self.plan.sites)},
            "mean": self.mean,
            "percentile_90": self.percentile_90,
            "worst": self.worst,
            "served": self.served,
        }


def service_levels(
    problem: Problem | Model | Result,
    sites: IdList | None = None,
    *,
    within: float | Iterable[float] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool | Watcher = False,
) -> ServiceLevels:
    """Who is served badly? Find the mean, the 90th percentile and the worst of the clients' trips.

    Args:
        problem: A siting problem, a changed model of one, or a result of either.
        sites: The ids of the open sites, however many. By default they are those of the result, or
            else the problem is solved.
        within: The distances for which to give the share of the weight, in the unit of the costs.
            By default they are a few round numbers.
        time_limit: The seconds for the solve, if one is needed.
        seed: For any randomness.
        progress: As for `solve`.

    Returns:
        The figures, and the clients from the worst served to the best.

    Raises:
        InputError: If it is no siting problem, an id is unknown, or `within` is given for a problem
            that has no distances.

    Examples:
        >>> import nearopt as no
        >>> problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=1, weights=[1, 2, 1])
        >>> levels = no.service_levels(problem, within=[1])
        >>> levels.mean, levels.percentile_90, levels.worst, levels.within
        (1.0, 3.0, 3.0, {1.0: 0.75})
    """
    planner = Planner(problem, time_limit, seed, progress)
    terms = planner.terms
    title = planner.title(with_size=sites is None or planner.has_fixed_budget)
    distances = None if within is None else _distances(within)
    plan = planner.starting_plan(sites)
    if plan.trips is None:
        return ServiceLevels(title, plan, None, None, None, {}, None, terms)

    travel = Travel.of(plan.trips, terms)
    if distances and plan.trips.is_served.any() and np.isnan(plan.trips.costs).all():
        raise InputError("within needs distances, and this problem has only sets")
    if distances is None:
        distances = _round_distances(travel.worst())

    shares, served = {}, None
    if travel.total > 0:
        shares = {limit: min(travel.weight_within(limit) / travel.total, 1) for limit in distances}
        unserved = weights_of(plan.trips, terms)[~plan.trips.is_served]
        served = 1 - math.fsum(unserved.tolist()) / travel.total
    return ServiceLevels(
        title, plan, travel.mean(), travel.percentile(90), travel.worst(), shares, served, terms
    )


def _distances(given: Any) -> list[float]:
    if is_number(given) or isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    return sorted({number("within", distance) for distance in given})


def _round_distances(worst: float | None) -> list[float]:
    """A few multiples of 1, 2 or 5 times a power of ten, which are less than the worst trip."""
    if not worst:
        return []
    power = 10.0 ** math.floor(math.log10(worst / _MOST_DEFAULT_DISTANCES))
    steps = [power * factor for factor in (1, 2, 5, 10)]
    step = next(step for step in steps if step * _MOST_DEFAULT_DISTANCES >= worst)
    return [rounded(step * count) for count in range(1, math.ceil(worst / step))]


def _percent(share: float) -> str:
    """A share that is short of the whole is never shown as 100%."""
    text = show_gap(share)
    return "over 99.9%" if share < 1 and text == "100%" else text


def _worst_first(trips: Trips, terms: SiteTerms) -> list[dict[str, Any]]:
    weights = weights_of(trips, terms)
    lengths = np.nan_to_num(trips.costs, nan=np.inf)
    order = np.lexsort((-weights, -lengths, trips.is_served, weights == 0))
    served = {} if trips.is_served.all() else {"served": trips.is_served[order]}
    return rows_of(
        client=[terms.client_ids.labels[client] for client in trips.clients[order].tolist()],
        site=sites_of(trips.sites[order], terms),
        weight=weights[order],
        trip=costs_of(trips.costs[order]),
        **served,
    )
