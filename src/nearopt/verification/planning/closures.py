"""What if a site closes?"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from nearopt.base.checks import flag
from nearopt.base.errors import InputError, listed
from nearopt.base.result import Result
from nearopt.base.run import Watcher
from nearopt.base.typing import IdList, Tables
from nearopt.core.problem import Problem
from nearopt.modeling.model import Model
from nearopt.siting.terms import SiteTerms
from nearopt.verification.planning import pictures
from nearopt.verification.planning.answer import Answer
from nearopt.verification.planning.figures import trip_columns
from nearopt.verification.planning.moves import Moves
from nearopt.verification.planning.plan import OVERFLOW, SitePlan, difference, standing
from nearopt.verification.planning.planner import Planner

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_REASONS = 10


@dataclass(frozen=True, repr=False)
class SiteClosures(Answer):
    """What follows if any one of a plan's sites closes.

    Attributes:
        title: The problem, in one line.
        plan: The plan with all its sites open.
        closed: For the id of each site, the plan without it. The most harmful closure comes first.
        replaced: For the id of each site, the best plan with another site in its place.
        terms: The problem's clients and sites.
    """

    title: str
    plan: SitePlan
    closed: Mapping[Hashable, SitePlan]
    replaced: Mapping[Hashable, SitePlan]
    terms: SiteTerms = field(compare=False)

    _rows_shown: ClassVar[dict[str, int]] = {"closures": 30, "replacements": 30}

    def facts(self) -> dict[str, str]:
        """The plan before any closure."""
        return {"sites": listed(self.plan.sites) or "none", "objective": str(self.plan)}

    def tables(self) -> Tables:
        """List the closures.

        Returns:
            The table "closures", with the objective without each site, its change, and the weight
            that moves to another site or is left unserved. The table "replacements" has the best
            other site for each. The table "moves" has a row for each client that a closure moves
            or leaves unserved, with its site and its trip before and after.
        """
        closures, moves = [], []
        for site, plan in self.closed.items():
            moved = Moves.between(self.plan, plan, self.terms)
            closures.append(
                {
                    "closed": site,
                    **standing(plan),
                    "change": difference(plan, self.plan),
                    "weight_moved": None if moved is None else moved.weight(served=True),
                    "weight_unserved": None if moved is None else moved.weight(served=False),
                    **trip_columns(plan, self.terms),
                }
            )
            if moved is not None:
                moves += [{"closed": site} | row for row in moved.rows(self.terms)]

        replacements = [
            {
                "closed": site,
                "replacement": self._newcomer(plan),
                **standing(plan),
                "change": difference(plan, self.plan),
            }
            for site, plan in self.replaced.items()
        ]
        return {"closures": closures, "replacements": replacements, "moves": moves}

    def notes(self) -> list[str]:
        """Why a closure or a replacement has no solution."""
        notes = [
            f"{words} {site}, the plan is {plan}"
            for words, plans in (
                ("Without", self.closed),
                ("With a replacement for", self.replaced),
            )
            for site, plan in plans.items()
            if plan.objective is None
        ]
        if len(notes) > _MOST_REASONS:
            more = len(notes) - _MOST_REASONS
            notes[_MOST_REASONS:] = [f"{more:,} more plans have no solution."]
        if any(plan.has_overflow for plan in self.closed.values()) and self.terms.allocates:
            notes.append(OVERFLOW)
        return notes

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the change of the objective for each closure, without and with a replacement.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """
        return pictures.draw_closures(self.plan, self.closed, self.replaced, self.title, ax)

    def _figures(self) -> dict[str, Any]:
        return {"plan": {**standing(self.plan), "sites": list(self.plan.sites)}}

    def _newcomer(self, plan: SitePlan) -> Hashable | None:
        """Under a budget there may be none, if no other site is both affordable and of use."""
        before = set(self.plan.sites)
        return next((site for site in plan.sites if site not in before), None)


def site_closures(
    problem: Problem | Model | Result,
    sites: IdList | None = None,
    *,
    close: IdList | None = None,
    replacements: bool = True,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool | Watcher = False,
) -> SiteClosures:
    """What if a site closes? Close each open site in turn, while the others stay open.

    A required site is closed like any other. A replacement is never a forbidden site, and it keeps
    to the budget. The rows and bounds that were added to a model hold throughout.

    Args:
        problem: A siting problem, a changed model of one, or a result of either.
        sites: The ids of the open sites, however many. By default they are those of the result, or
            else the problem is solved.
        close: The ids of the sites to ask about, each on its own. By default, all the open ones.
        replacements: Whether to find the best replacement for each, which takes a solve.
        time_limit: The seconds for the whole question, which its solves share.
        seed: For any randomness.
        progress: As for `solve`, for each solve in turn.

    Returns:
        For each site, the plan without it, who moves or is left unserved, and the best replacement.

    Raises:
        InputError: If it is no siting problem, an id is unknown, or a site to close is not open.

    Examples:
        >>> import nearopt as no
        >>> problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=2, sites=["A", "B", "C"])
        >>> answer = no.site_closures(problem, ["A", "C"])
        >>> answer.closed["A"].objective, answer.replaced["A"].sites
        (7.0, ('B', 'C'))
    """
    planner = Planner(problem, time_limit, seed, progress)
    solves_each = 2 if flag("replacements", replacements) else 1
    asked = None if close is None else planner.positions(close, "close")

    planner.expect(2)  # all else rests on the first plan, so it may take half of the time
    plan = planner.starting_plan(sites)
    opened = frozenset(plan.positions)
    if asked is None or not opened:
        asked = opened
    if not asked <= opened:
        name = planner.terms.site_ids.name(min(asked - opened))
        raise InputError(f"close: {name} is not open; the open sites are {listed(plan.sites)}")

    closed, replaced = {}, {}
    for done, site in enumerate(sorted(asked)):
        planner.expect(solves_each * (len(asked) - done))
        [label] = planner.ids([site])
        rest = opened - {site}
        closed[label] = planner.fixed(rest)
        if replacements:
            best = planner.extended(rest, 1, frozenset([site]), planner.budget_for(opened))
            replaced[label] = planner.no_worse_than(best, closed[label])

    def harm(label: Hashable) -> float:
        objective = closed[label].objective
        return math.inf if objective is None else planner.loss(objective, 0.0)

    order = sorted(closed, key=harm, reverse=True)
    return SiteClosures(
        planner.title(with_size=sites is None or planner.has_fixed_budget),
        plan,
        {label: closed[label] for label in order},
        {label: replaced[label] for label in order if label in replaced},
        planner.terms,
    )
