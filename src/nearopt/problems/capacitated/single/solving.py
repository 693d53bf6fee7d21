"""From a problem and a user's changes to the search's arrays, and from its plan to an outcome."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import LARGEST_WHOLE, ROUNDING, meets, whole_step
from nearopt.base.typing import Bools, Ints
from nearopt.core.algorithm import Outcome
from nearopt.modeling.amendment import Amendment
from nearopt.modeling.program import Program
from nearopt.problems.capacitated.allocation import Allocation, whole_service
from nearopt.problems.capacitated.single.incumbent import Incumbent
from nearopt.problems.capacitated.single.instance import (
    CLOSED,
    FREE,
    OPEN,
    Instance,
    Plan,
    SideRows,
)
from nearopt.problems.capacitated.single.local_search import serve_from
from nearopt.problems.capacitated.single.search import Search

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation

_MOST_ROW_ENTRIES = 1_000_000
"""Added rows are stored in full, so more rows times sites than this are too many."""


def solve_single(problem: "CapacitatedLocation", *, run: Run, seed: int, gap: float) -> Outcome:
    """Find the best plan in which each client has one site.

    Args:
        problem: An instance with `split=False`.
        run: The clock, and where progress is reported.
        seed: For the choice of neighbourhoods.
        gap: The search stops once its solution is proven to be within this share of the optimum.

    Returns:
        The best solution and a lower bound, or the proof that there is no solution.
    """
    return _solve(instance_of(problem), problem.objective_step, run, seed, gap)


def solve_single_amended(
    problem: "CapacitatedLocation",
    amendment: Amendment,
    start: Bools | None,
    *,
    run: Run,
    seed: int,
    gap: float,
) -> Outcome | None:
    """Do the same under a user's rows, bounds and costs on the block "open".

    Args:
        problem: An instance with `split=False`.
        amendment: The changes, in which no two bounds or sides cross.
        start: Sites that are likely to keep the rows, if any are known.
        run: The clock, and where progress is reported.
        seed: For the choice of neighbourhoods.
        gap: As for `solve_single`. If it is infinite, any valid solution will do.

    Returns:
        The outcome, or None if there are too many rows for this method.
    """
    program = amendment.program
    if len(program.row_lower) * len(program.cost) > _MOST_ROW_ENTRIES:
        return None

    def allows(is_open: Bools) -> bool:
        return amendment.allows(is_open.astype(float))

    plain = instance_of(problem)
    instance = replace(
        plain,
        costs=np.where(program.upper > 0, plain.costs, np.inf),
        opening_costs=program.cost,
        states=_states(program.lower > 0, program.upper > 0),
    )
    if len(program.row_lower):
        instance = replace(instance, side_rows=_side_rows(program), allows=allows)

    # With negative costs, a small total no longer shows that all its partial sums were exact.
    step = 0.0
    if problem.objective_step and -np.minimum(program.cost, 0).sum() < LARGEST_WHOLE / 2:
        step = whole_step(problem.objective_step, program.cost)
    return _solve(instance, step, run, seed, gap, start)


def instance_of(problem: "CapacitatedLocation") -> Instance:
    """The problem's data as the search takes it."""
    data = problem.instance
    states = _states(data.required, data.allowed)
    return Instance(data.costs, data.demands, data.limits, data.opening_costs, data.k, states)


def _states(is_required: Bools, is_allowed: Bools) -> Ints:
    return np.select([is_required, is_allowed], [OPEN, FREE], CLOSED).astype(np.int8)


def _side_rows(program: Program) -> SideRows:
    """Each finite side as a row of its own, loose enough for all that the amendment forgives."""
    matrix = np.zeros((len(program.row_lower), len(program.cost)))
    np.add.at(matrix, (program.rows, program.columns), program.coefficients)
    matrix = np.vstack([matrix, -matrix])
    limits = np.concatenate([program.row_upper, -program.row_lower])
    is_finite = np.isfinite(limits)
    matrix, limits = matrix[is_finite], limits[is_finite]

    sizes = np.abs(matrix).sum(axis=1)
    limits = limits + 2 * ROUNDING * sizes
    for row, entries in enumerate(matrix):
        if (step := whole_step(entries)) and sizes[row] < LARGEST_WHOLE:
            limits[row] = limits[row] // step * step
    can_bind = limits < sizes * (1 + ROUNDING)
    return SideRows(matrix[can_bind], limits[can_bind])


def _solve(
    instance: Instance, step: float, run: Run, seed: int, gap: float, start: Bools | None = None
) -> Outcome:
    def report(plan: Plan, cost: float) -> None:
        run.report(_allocation(plan), cost)

    incumbent = Incumbent(instance, step, gap, report)
    if start is not None:
        incumbent.offer(serve_from(instance, start, run))
    search = Search(incumbent, np.random.default_rng(seed), run)
    search.close_gap()

    if incumbent.plan is None and search.is_finished:
        return Outcome(infeasible=True, reason=_why_infeasible(instance))
    solution = None if incumbent.plan is None else _allocation(incumbent.plan)
    bound = incumbent.overall_bound(search.bound)
    if not search.is_finished:
        return Outcome.timed_out(solution, bound=bound, details=search.details)
    if meets(bound, incumbent.cost, step):
        return Outcome(solution, bound=bound, details=search.details)
    reason = "within the gap that was asked for"
    return Outcome(solution, bound=bound, reason=reason, unfinished=True, details=search.details)


def _allocation(plan: Plan) -> Allocation:
    return whole_service(np.flatnonzero(plan.is_open), plan.site_of).allocation()


def _why_infeasible(instance: Instance) -> str:
    sites = "the sites" if instance.k is None else f"any k = {instance.k} of the sites"
    reason = f"the clients cannot be packed into {sites} so that each is served whole"
    if not np.isfinite(instance.costs[:, instance.states != CLOSED]).all():
        reason += ", by a site that is allowed to serve it and large enough"
    return reason
