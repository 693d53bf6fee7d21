"""One choice of sites, with what is known about it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from nearopt.base.display import show, show_gap
from nearopt.base.result import Result, relative_gap
from nearopt.siting.terms import Trips

PlanStatus = Literal["evaluated", "optimal", "feasible", "infeasible", "unknown"]

OVERFLOW = (
    "Where the sites cannot serve everyone, the unserved are those of one allocation. Another "
    "may leave out others, or fewer."
)


@dataclass(frozen=True)
class SitePlan:
    """One choice of sites in the answer to a planner's question.

    Attributes:
        status: "evaluated" if the sites were given, and this is exactly what they achieve.
            Otherwise it is the `Status` of the search for the sites, or for their best allocation.
        sites: The ids of the open sites. There are none if a search found no solution.
        objective: The plan's objective, or None if it has none.
        bound: A proven bound on the best objective that the question allows, or None.
        reason: Why there is no solution, or why the search ended short of a proof.
        result: The result behind the plan, with the problem's own `tables()` and `plot()`.
        positions: The positions of the open sites, in rising order.
        trips: Who is served where, if that is known.
    """

    status: PlanStatus
    sites: tuple[Hashable, ...]
    objective: float | None
    bound: float | None
    reason: str | None
    result: Result = field(repr=False, compare=False)
    positions: tuple[int, ...] = field(repr=False)
    trips: Trips | None = field(repr=False, compare=False)

    @property
    def is_settled(self) -> bool:
        """Whether it has an objective that more time could not improve."""
        return self.status in ("evaluated", "optimal")

    @property
    def has_overflow(self) -> bool:
        """Whether it is infeasible, and yet has trips that say who is left unserved."""
        return self.status == "infeasible" and self.trips is not None

    def __str__(self) -> str:
        if self.objective is None:
            return f"{self.status}: {self.reason}" if self.reason else self.status
        if self.status == "evaluated":
            return show(self.objective)
        if self.status == "optimal":
            return f"{show(self.objective)} (proven)"

        gap = relative_gap(self.objective, self.bound)
        if gap is None:
            return f"{show(self.objective)} (not proven)"
        return f"{show(self.objective)} (not proven: bound {show(self.bound)}, gap {show_gap(gap)})"


def standing(plan: SitePlan) -> dict[str, Any]:
    """The columns that say what is known about a plan."""
    return {"status": plan.status, "objective": plan.objective, "bound": plan.bound}


def difference(plan: SitePlan, base: SitePlan) -> float | None:
    """A plan's objective less that of a base plan, or None if either has none."""
    if plan.objective is None or base.objective is None:
        return None
    return plan.objective - base.objective


def names(ids: Any) -> str:
    """Some ids as the text of one cell."""
    return ", ".join(map(str, ids))
