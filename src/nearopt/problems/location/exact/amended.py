"""The exact method under a user's rows, bounds and costs on the sites.

Bounds become required and forbidden sites, and costs become opening costs. The rows are restated
by `presolve.py`, and the instance carries them into the same search as ever.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import LARGEST_WHOLE, whole_step
from nearopt.core.algorithm import Outcome
from nearopt.modeling.amendment import Amendment
from nearopt.problems.location.exact.enumeration import try_every_subset
from nearopt.problems.location.exact.incumbent import Incumbent
from nearopt.problems.location.exact.presolve import presolve
from nearopt.problems.location.exact.reachability import NO_CHOICE, any_solution
from nearopt.problems.location.exact.search import search_from
from nearopt.problems.location.exact.states import CLOSED, FREE, OPEN
from nearopt.problems.location.infeasibility import quick_cause
from nearopt.problems.location.reduced import Instance, Siting
from nearopt.problems.location.side_rows import SideRows

if TYPE_CHECKING:
    from nearopt.problems.location.data import SiteProblem


def solve_amended(
    problem: "SiteProblem", amendment: Amendment, *, run: Run, seed: int, gap: float, threads: int
) -> Outcome | None:
    """Find the best solution that an amendment allows.

    Args:
        problem: A k-median or facility location instance.
        amendment: The changes to the block "open".
        run: The clock, and where progress is reported.
        seed: For the first local search's start, and the dives' noise.
        gap: The search stops once its solution is proven to be within this share of the optimum.
            If it is infinite, any valid solution will do.
        threads: How many threads bound the nodes of the tree.

    Returns:
        The best solution and a lower bound, or the proof that there is no solution. None if the
        sides of a row cross, since it is for the model to say whether that is rounding error.
    """
    program = amendment.program
    if (program.row_lower > program.row_upper).any():
        return None

    siting = problem.siting._replace(
        opening_costs=program.cost, required=program.lower > 0, allowed=program.upper > 0
    )
    if (program.lower > program.upper).any():
        site = problem.site_ids.name(int(np.argmax(program.lower > program.upper)))
        return Outcome(infeasible=True, reason=f"no value fits the bounds of {site}")
    if cause := quick_cause(siting, problem.client_ids):
        return Outcome(infeasible=True, reason=cause)

    enumerated = try_every_subset(siting, amendment)
    if enumerated is not None:
        return enumerated
    if gap == np.inf:
        return any_solution(siting, amendment, run)

    instance = _amended_instance(problem, siting, amendment)
    if instance is None:
        return Outcome(infeasible=True, reason=NO_CHOICE)
    incumbent = Incumbent(instance, _objective_step(problem, siting), run, min(gap, 1))
    return search_from(incumbent, np.random.default_rng(seed), heuristics=[], threads=threads)


def _amended_instance(
    problem: "SiteProblem", siting: Siting, amendment: Amendment
) -> Instance | None:
    """The instance to search, or None if the presolve shows that there is no solution."""
    states = np.select([siting.required, siting.allowed], [OPEN, FREE], CLOSED).astype(np.int8)
    entries = presolve(amendment.program, siting.k, states)
    siting = siting._replace(required=states == OPEN, allowed=states != CLOSED)
    if entries is None or quick_cause(siting, problem.client_ids):
        return None

    # Sites in one place are no longer alike: rows tell them apart, and so do costs in k-median.
    instance = replace(Instance.of(siting, merge_sites=False), amendment=amendment)
    if not len(entries.limits):
        return instance
    entries = entries._replace(sites=np.searchsorted(instance.origin, entries.sites))
    return replace(instance, side_rows=SideRows.of(*entries, len(instance.origin)))


def _objective_step(problem: "SiteProblem", siting: Siting) -> float:
    """A whole number that divides the amended cost of every solution, or 0 if none is known."""
    # With negative costs, a small total no longer shows that all its partial sums were exact.
    refunds = -np.minimum(siting.opening_costs, 0).sum()
    if not problem.objective_step or refunds >= LARGEST_WHOLE / 2:
        return 0.0
    return whole_step(problem.objective_step, siting.opening_costs)
