"""How many sites do I need?"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from nearopt.base.checks import is_number, number, whole_number
from nearopt.base.display import show
from nearopt.base.errors import InputError
from nearopt.base.result import Result
from nearopt.base.run import Watcher
from nearopt.base.typing import Tables
from nearopt.core.problem import Problem
from nearopt.modeling.model import Model
from nearopt.siting.terms import SiteTerms
from nearopt.verification.planning import pictures
from nearopt.verification.planning.answer import Answer
from nearopt.verification.planning.figures import trip_columns
from nearopt.verification.planning.plan import SitePlan, difference, names, standing
from nearopt.verification.planning.planner import Planner

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DEFAULT_POINTS = 10


@dataclass(frozen=True, repr=False)
class SiteCurve(Answer):
    """The best objective for each number of sites, or for each budget.

    Attributes:
        title: The problem, in one line.
        against: What varies: "k" or "budget".
        plans: The best plan that was found for each value, in rising order of the values.
        terms: The problem's clients and sites.
    """

    title: str
    against: Literal["k", "budget"]
    plans: Mapping[float, SitePlan]
    terms: SiteTerms = field(compare=False)

    _rows_shown: ClassVar[dict[str, int]] = {"curve": 100}

    def facts(self) -> dict[str, str]:
        """How many of the points are proven."""
        statuses = [plan.status for plan in self.plans.values()]
        words = {
            "optimal": "proven optimal",
            "feasible": "not proven",
            "infeasible": "infeasible",
            "unknown": "with no solution found",
        }
        counts = [f"{statuses.count(key)} {text}" for key, text in words.items() if key in statuses]
        return {"points": ", ".join(counts)}

    def tables(self) -> Tables:
        """List the curve.

        Returns:
            The table "curve", with each point's status, objective and bound, the change from the
            point before, the mean and the worst trip, and the sites. The table "sites" has a row
            for each open site of each point.
        """
        curve, sites = [], []
        before = None
        for value, plan in self.plans.items():
            curve.append(
                {
                    self.against: value,
                    **standing(plan),
                    "change": None if before is None else difference(plan, before),
                    **trip_columns(plan, self.terms),
                    "sites": names(plan.sites),
                }
            )
            sites += [{self.against: value, "site": site} for site in plan.sites]
            before = plan
        return {"curve": curve, "sites": sites}

    def notes(self) -> list[str]:
        """Why each point that has no solution has none."""
        return [
            f"{self.against} = {show(value)} is {plan}"
            for value, plan in self.plans.items()
            if plan.objective is None
        ]

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the curve. A point that is not proven is hollow, with a line to its bound.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """
        across = "number of sites" if self.against == "k" else "budget"
        return pictures.draw_curve(self.plans, across, self.title, ax)

    def _figures(self) -> dict[str, Any]:
        return {"against": self.against}


def site_curve(
    problem: Problem | Model | Result,
    k: Iterable[int] | None = None,
    *,
    budget: Iterable[float] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool | Watcher = False,
) -> SiteCurve:
    """How many sites do I need? Solve a siting problem for each number of sites, or each budget.

    With neither `k` nor `budget`, about ten values are taken, up to twice the problem's own.

    Args:
        problem: A siting problem, a changed model of one, or a result of either.
        k: The numbers of sites, such as `range(1, 9)`. A problem that has no k of its own is held
            to exactly so many. For max coverage in which every site costs 1, it is the budget.
        budget: The budgets, for a problem that has one.
        time_limit: The seconds for the whole curve, which its points share.
        seed: For any randomness.
        progress: As for `solve`, for each point in turn.

    Returns:
        Each point with its status and its bound. One with no solution is kept, with the reason.

    Raises:
        InputError: If it is no siting problem, or the values do not suit it.

    Examples:
        >>> import nearopt as no
        >>> problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=1)
        >>> curve = no.site_curve(problem, k=[1, 2, 4])
        >>> [(plan.status, plan.objective) for plan in curve.plans.values()]
        [('optimal', 4.0), ('optimal', 1.0), ('infeasible', None)]
    """
    planner = Planner(problem, time_limit, seed, progress)
    title = planner.title(with_size=False)
    if k is not None and budget is not None:
        raise InputError("give k or budget, not both")

    plans: dict[float, SitePlan] = {}
    if planner.budget is None:
        if budget is not None:
            raise InputError("this problem has no budget; give the numbers of sites as k")
        counts = _default_counts(planner) if k is None else _counts(k)
        for done, count in enumerate(counts):
            planner.expect(len(counts) - done)
            plans[count] = planner.best_of_size(count)
        return SiteCurve(title, "k", plans, planner.terms)

    budgets = _budgets(planner, planner.budget, k, budget)
    before = None
    for done, value in enumerate(budgets):
        planner.expect(len(budgets) - done)
        plan = planner.best_within(value)
        plans[value] = before = plan if before is None else planner.no_worse_than(plan, before)
    return SiteCurve(title, "budget" if k is None else "k", plans, planner.terms)


def _listed(name: str, values: Any) -> list[Any]:
    if is_number(values) or isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must list the values to try, such as range(1, 9), not {values!r}")
    listed = list(values)
    if not listed:
        raise InputError(f"{name} must list at least one value")
    return listed


def _counts(given: Iterable[int]) -> list[int]:
    return sorted({whole_number("k", count) for count in _listed("k", given)})


def _default_counts(planner: Planner) -> list[int]:
    own = planner.k
    if own is None:  # the problem chooses the number, so the curve goes around its choice
        planner.expect(_DEFAULT_POINTS + 1)
        own = len(planner.starting_plan(None).sites)
    least = max(planner.terms.least_k, len(planner.required))
    most = len(planner.terms.site_ids) - len(planner.forbidden)
    return _spread(own, least, most)


def _spread(own: int, least: int, most: int) -> list[int]:
    """About ten whole numbers from `least` to `most`, evenly spaced, with `own` among them."""
    last = max(least, min(most, max(2 * own, least + _DEFAULT_POINTS - 1)))
    step = math.ceil((last - least + 1) / _DEFAULT_POINTS)
    first = least + (own - least) % step
    return list(range(first, last + 1, step))


def _budgets(
    planner: Planner, own: float, k: Iterable[int] | None, budget: Iterable[float] | None
) -> list[float]:
    prices = planner.terms.prices
    counts_sites = prices is not None and bool((prices == 1).all())
    if k is not None and not counts_sites:
        raise InputError("this problem's budget does not count sites; give budget, and not k")
    if k is not None:
        return list(_counts(k))
    if budget is not None:
        return sorted({number("budget", value) for value in _listed("budget", budget)})
    if counts_sites:
        return list(_spread(int(own), 1, len(planner.terms.site_ids)))

    fifths = np.arange(1, _DEFAULT_POINTS + 1) / (_DEFAULT_POINTS / 2)
    return sorted({own if share == 1 else float(f"{own * share:.12g}") for share in fifths})
