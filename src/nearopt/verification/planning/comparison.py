"""How good is what I have?"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from nearopt.base.checks import whole_number
from nearopt.base.display import counted, show, show_gap
from nearopt.base.errors import InputError, listed
from nearopt.base.result import Result
from nearopt.base.run import Watcher
from nearopt.base.tolerance import meets
from nearopt.base.typing import IdList, Tables
from nearopt.core.problem import Problem
from nearopt.modeling.model import Model
from nearopt.siting.distances import Distances
from nearopt.siting.site_map import site_map_of
from nearopt.siting.terms import SiteTerms
from nearopt.verification.planning import pictures
from nearopt.verification.planning.answer import Answer
from nearopt.verification.planning.figures import trip_columns
from nearopt.verification.planning.plan import SitePlan, difference, names, standing
from nearopt.verification.planning.planner import Planner

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class SiteComparison(Answer):
    """The present sites against the best plan of their size, and the best sites to add to them.

    Attributes:
        title: The problem, in one line.
        present: The plan with the present sites.
        best: The best plan that was found with as many sites. Its status says if it is the optimum.
        loss: By how much the present objective is worse than that one, or None if one is missing.
        additions: For 1, 2 and so on, the best plan that adds so many sites to the present ones.
        remarks: Which of the problem's rules were set aside.
        terms: The problem's clients and sites.
        positions: Where they lie, if that is known.
        overall: For a problem that chooses its own number of sites, the best plan with any number.
    """

    title: str
    present: SitePlan
    best: SitePlan
    loss: float | None
    additions: Mapping[int, SitePlan]
    remarks: tuple[str, ...]
    terms: SiteTerms = field(compare=False)
    positions: Distances | None = field(compare=False)
    overall: SitePlan | None = None

    _rows_shown: ClassVar[dict[str, int]] = {"plans": 100}

    def facts(self) -> dict[str, str]:
        """The two objectives, how far apart they are, and which sites differ."""
        best = {"optimal": "optimum", "feasible": "best found"}.get(self.best.status, "best")
        facts = {"present": str(self.present), best: str(self.best)}
        if self.overall is not None:  # the best of one size need not be the problem's optimum
            size = f"with {counted(len(self.present.sites), 'site')}"
            if self.best.objective is not None:
                facts[best] += f", {size}"
            best += f" {size}"
        if self.loss is not None:
            facts["difference"] = self._loss_in_words(self.loss, best)

        if self.best.objective is not None and self.loss != 0:
            for heading, sites in (("close", self._dropped()), ("open", self._added(self.best))):
                if sites:
                    facts[heading] = listed(sites)
        if self.overall is not None:
            facts["any size"] = str(self.overall)
            if self.overall.objective is not None:
                facts["any size"] += f", with {counted(len(self.overall.sites), 'site')}"
        return facts

    def tables(self) -> Tables:
        """List the plans.

        Returns:
            The table "plans", with the present sites, the best of as many, each addition, and
            any `overall` plan. It gives the change from the present objective, and the sites that
            are added. The table "sites" says in which of these plans each site is open.
        """
        plans = self._named_plans()
        rows = [
            {
                "plan": name,
                **standing(plan),
                "change": None if plan is self.present else difference(plan, self.present),
                **trip_columns(plan, self.terms),
                "added": names(self._added(plan)),
            }
            for name, plan in plans.items()
        ]
        opened = {name: set(plan.positions) for name, plan in plans.items()}
        sites = [
            {"site": self.terms.site_ids.labels[site]}
            | {name: site in positions for name, positions in opened.items()}
            for site in sorted(set().union(*opened.values()))
        ]
        return {"plans": rows, "sites": sites}

    def notes(self) -> list[str]:
        """Which rules were set aside, and why an addition has no solution."""
        failures = [
            f"Adding {counted(count, 'site')} is {plan}"
            for count, plan in self.additions.items()
            if plan.objective is None
        ]
        return [*self.remarks, *failures]

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the present, the best and the next sites on a map, or else the objectives as bars.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """
        next_sites = self._added(self.additions[1]) if self.additions else []
        plans = self._named_plans()
        return pictures.draw_comparison(
            plans, self.terms, self.positions, next_sites, self.title, ax
        )

    def _figures(self) -> dict[str, Any]:
        plans = {"present": self.present, "best": self.best, "overall": self.overall}
        figures: dict[str, Any] = {
            name: {**standing(plan), "sites": list(plan.sites)}
            for name, plan in plans.items()
            if plan is not None
        }
        return figures | {"loss": self.loss}

    def _named_plans(self) -> dict[str, SitePlan]:
        additions = {f"add {count}": plan for count, plan in self.additions.items()}
        overall = {} if self.overall is None else {"any size": self.overall}
        return {"present": self.present, "best": self.best, **additions, **overall}

    def _added(self, plan: SitePlan) -> list[Any]:
        present = set(self.present.sites)
        return [site for site in plan.sites if site not in present]

    def _dropped(self) -> list[Any]:
        best = set(self.best.sites)
        return [site for site in self.present.sites if site not in best]

    def _loss_in_words(self, loss: float, best: str) -> str:
        if loss == 0:
            return f"none: the present sites are as good as the {best}"
        amount = show(abs(loss))
        if self.best.objective:
            amount += f" ({show_gap(abs(loss / self.best.objective))})"
        return f"the present sites are {amount} {'worse' if loss > 0 else 'better'} than the {best}"


def compare_sites(
    problem: Problem | Model | Result,
    present: IdList,
    *,
    add: int = 3,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool | Watcher = False,
) -> SiteComparison:
    """How good is what I have? Hold the present sites against the best plan with as many.

    The number of present sites takes the place of the problem's k. In max coverage their cost takes
    the place of the budget, and sites are added whatever they cost. In budgeted facility location
    the budget holds throughout. A problem with no k and no budget is also solved as it is.

    Args:
        problem: A siting problem, a changed model of one, or a result of either.
        present: The ids of the sites that are open now.
        add: The best 1, 2 and so on up to this many sites to add are found. Each choice is made
            afresh, so the best two need not include the best one.
        time_limit: The seconds for the whole question, which its solves share.
        seed: For any randomness.
        progress: As for `solve`, for each solve in turn.

    Returns:
        The plans, each with its status and its bound.

    Raises:
        InputError: If it is no siting problem, or an id is unknown or repeated.

    Examples:
        >>> import nearopt as no
        >>> problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=1, sites=["A", "B", "C"])
        >>> answer = no.compare_sites(problem, ["A"], add=1)
        >>> answer.present.objective, answer.best.sites, answer.loss
        (5.0, ('B',), 1.0)
        >>> answer.additions[1].sites
        ('A', 'C')
    """
    planner = Planner(problem, time_limit, seed, progress)
    opened = planner.positions(present, "present")
    if not opened:
        raise InputError("present must list the ids of the sites that are open now")
    candidates = len(planner.terms.site_ids) - len(opened | planner.forbidden)
    most = min(whole_number("add", add), candidates)

    is_size_free = planner.k is None and planner.budget is None
    further = most + is_size_free

    planner.expect(2 + further)
    as_it_is = planner.fixed(opened)

    planner.expect(1 + further)
    price = planner.price_of(opened)
    best = planner.best_of_size(len(opened)) if price is None else planner.best_within(price)
    best = planner.no_worse_than(best, as_it_is)

    additions = {}
    for count in range(1, most + 1):
        planner.expect(1 + further - count)
        plan = planner.extended(opened, count, budget=_budget_to_add(planner, opened, count))
        additions[count] = planner.no_worse_than(plan, as_it_is)

    overall = None
    if is_size_free:
        planner.expect(1)
        overall = planner.best_overall()
        for rival in (best, *additions.values()):
            overall = planner.no_worse_than(overall, rival)

    loss = None
    if as_it_is.objective is not None and best.objective is not None:
        is_tie = meets(as_it_is.objective, best.objective, planner.problem.objective_step)
        loss = 0.0 if is_tie else planner.loss(as_it_is.objective, best.objective)
    remarks = tuple(_remarks(planner, opened))
    title = planner.title(with_size=planner.has_fixed_budget)
    site_map = site_map_of(planner.problem)
    positions = None if site_map is None else site_map.positions
    return SiteComparison(
        title, as_it_is, best, loss, additions, remarks, planner.terms, positions, overall
    )


def _budget_to_add(planner: Planner, opened: frozenset[int], count: int) -> float | None:
    """A budget that pays for the open sites and any `count` more, if sites alone take from it."""
    prices = planner.terms.prices
    if prices is None:
        return None
    dearest = sorted(prices.tolist(), reverse=True)[:count]
    return math.fsum([*prices[list(opened)].tolist(), *dearest])


def _remarks(planner: Planner, opened: frozenset[int]) -> list[str]:
    remarks = []
    prices = planner.terms.prices
    if prices is not None and prices.min() < prices.max():
        remarks.append(
            f"The best plan may cost what the present sites do, {show(planner.price_of(opened))}, "
            "with any number of sites. Sites are added whatever they cost."
        )
    elif planner.has_fixed_budget:
        remarks.append("Every plan keeps to the budget, and pays only for the sites that it uses.")

    if planner.required:
        required = listed(planner.ids(planner.required))
        remarks.append(f"Only the best plan is held to the required sites: {required}.")
    if forbidden := planner.forbidden & opened:
        remarks.append(
            f"The best plan lacks these present sites, which are forbidden: "
            f"{listed(planner.ids(forbidden))}."
        )
    return remarks
