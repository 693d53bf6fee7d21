"""The steps of the method: local search, a Lagrangian bound, then branching or a MIP."""

import math
from dataclasses import replace

import numpy as np

from nearopt.base.errors import InputError, SolverError
from nearopt.base.result import Interrupted, Result, Status
from nearopt.base.run import OutOfTime, Run
from nearopt.base.tolerance import meets
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.core.relay import Relay
from nearopt.modeling.amendment import Amendment
from nearopt.modeling.model import Model
from nearopt.problems.covering.data import Instance, as_solution
from nearopt.problems.covering.exact.amended.branching import Branching
from nearopt.problems.covering.exact.amended.propagation import what_is_left
from nearopt.problems.covering.exact.amended.search import Search
from nearopt.problems.covering.formulations import require_room_for_mip

_NO_SOLUTION = "no cover keeps the added rows and bounds"

# The local search's steps for each row: for a first solution, then before branching, and at last
# before a MIP solver takes over. None of these may idle for more than so many slices of work.
_FIRST_STEPS = 2
_PATIENCE = 8
_LAST_PATIENCE = 200
_MOST_IDLE_SLICES = 20


def cheapest_amended_cover(
    instance: Instance, amendment: Amendment, *, run: Run, seed: int, gap: float, threads: int
) -> Outcome:
    """Find the cheapest cover under a user's rows, bounds and costs.

    Args:
        instance: The problem without the amendment.
        amendment: The changes to the sets' copies.
        run: The clock, and the best cover so far.
        seed: For the local search and the MIP solver.
        gap: The share of the optimum by which the cover may miss it. It may be infinite.
        threads: How many the MIP solver may use.

    Returns:
        The best cover with a bound, or the proof that there is none.
    """
    program = amendment.program
    if (program.lower > program.upper).any():
        return Outcome(infeasible=True, reason=_NO_SOLUTION)

    search = Search(
        instance, amendment, gap, np.random.default_rng(seed), Relay.with_grace(run, "min")
    )
    system = search.system
    if what_is_left(system, np.zeros_like(system.most), system.most.copy()).paid == math.inf:
        return Outcome(infeasible=True, reason=_NO_SOLUTION)

    row_count = len(instance.demands) + min(len(program.row_lower), len(instance.demands))
    most_steps = search.steps_in(_MOST_IDLE_SLICES) + 1
    search.walk_everywhere(min(_FIRST_STEPS * row_count, most_steps))
    if not search.is_closed:
        search.raise_bound()
        search.walk_in_core(min(_PATIENCE * row_count, most_steps))
        Branching(search).close()
        search.walk_in_core(min(_LAST_PATIENCE * row_count, most_steps))

    if not search.is_closed and not search.run.expired:
        return _solve_model(search, search.most_within(search.cost), seed, threads)
    outcome = _outcome_of(search)
    if outcome.unfinished and not gap and not search.run.expired:
        # Large costs of both signs have cancelled, and left only their rounding errors.
        return _solve_model(search, system.most, seed, threads)
    return outcome


def _outcome_of(search: Search) -> Outcome:
    if not search.has_solution:
        if search.is_closed:
            return Outcome(infeasible=True, reason=_NO_SOLUTION)
        return Outcome.timed_out(bound=search.objective_bound)

    solution = as_solution(search.copies)
    bound = search.objective_bound
    if not search.is_closed:
        return Outcome.timed_out(solution, bound=bound)
    if meets(bound, search.objective):
        return Outcome(solution, bound=bound)
    return Outcome(solution, bound=bound, reason="stopped within the gap", unfinished=True)


def _solve_model(search: Search, most: Ints, seed: int, threads: int) -> Outcome:
    """Give a MIP solver the best cover, and the choices with at most so many units of a column."""
    wants_any = search.gap == math.inf
    run = search.run.part() if wants_any else Relay(search.run, "min")
    gap = 0.0 if wants_any else search.gap
    start = {"copies": search.copies} if search.has_solution else None
    try:
        require_room_for_mip(int(np.diff(search.system.starts)[most > 0].sum()))
        model = _model_of(search, np.maximum(most, search.units))
        result = model.solve(run=run, gap=gap, seed=seed, threads=threads, start=start)
    except Interrupted as stop:
        _take_solution(search, stop.result)
        raise
    except OutOfTime:
        return _outcome_of(search)
    except (InputError, SolverError, MemoryError) as error:
        return replace(_outcome_of(search), reason=f"the MIP was not solved: {error}")

    _take_solution(search, result)
    if result.status == Status.INFEASIBLE and not search.has_solution:
        return Outcome(infeasible=True, reason=_NO_SOLUTION)
    if search.is_closed and wants_any:
        return _outcome_of(search)
    if wants_any or result.bound is None or result.status == Status.INFEASIBLE:
        return replace(_outcome_of(search), reason=result.reason)
    return Outcome(
        as_solution(search.copies) if search.has_solution else None,
        bound=max(result.bound, search.objective_bound),
        reason=result.reason,
        unfinished=result.status != Status.OPTIMAL,
    )


def _take_solution(search: Search, result: Result) -> None:
    if result.solution is not None:
        copies = np.zeros_like(search.units)
        copies[list(result.solution)] = list(result.solution.values())
        search.offer(np.abs(copies - search.origin.copies))


def _model_of(search: Search, most: Ints) -> Model:
    """The user's own rows, not the system's. If any solution will do, there are no costs."""
    program = search.amendment.program
    ends = search.origin.copies, search.origin.copies_at(most)
    model = Model(decode=lambda values: as_solution(np.rint(values["copies"]).astype(np.int64)))
    model.add_variables(
        "copies",
        len(most),
        lower=np.minimum(*ends),
        upper=np.maximum(*ends),
        integer=True,
        cost=program.cost * (search.gap < math.inf),
    )

    members = search.instance.members
    demands = search.instance.demands
    model.add_rows("cover", len(demands), [(members.items, members.owners(), 1)], lower=demands)
    added = [(program.rows, program.columns, program.coefficients)]
    sides = {"lower": program.row_lower, "upper": program.row_upper}
    model.add_rows("added", len(program.row_lower), added, **sides)
    return model
