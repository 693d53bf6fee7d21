"""The sets that the root has left undecided, as a model for a MIP solver."""

import math

import numpy as np

from nearopt.base.errors import InputError, SolverError
from nearopt.base.result import Interrupted, Result, Status
from nearopt.base.run import OutOfTime, Progress, Run
from nearopt.base.tolerance import round_bound
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.modeling.model import Model
from nearopt.problems.covering.data import OUT, Coverage
from nearopt.problems.covering.exact.coverage.core import core_of
from nearopt.problems.covering.exact.coverage.search import Search
from nearopt.problems.covering.exact.coverage.tiny import can_enumerate, solve_by_enumeration
from nearopt.problems.covering.formulations import (
    coverage_model,
    require_room_for_mip,
    whole_blocks,
)

_FEW_SETS = 20
"""So few useful sets may be enumerated, which is worth a try even when the time is up."""

_UNIQUE_MODEL_GROWTH = 5
"""About how many times larger the model of unique coverage is."""


def solve_remainder(
    search: Search, run: Run, seed: int, threads: int, nodes: int | None = None
) -> str | None:
    """Solve what the root has left, and tell the search of the choice and the bound.

    Args:
        search: One that is not closed.
        run: The clock, without the search's overtime.
        seed: For the MIP solver.
        threads: How many that may use.
        nodes: The most nodes that it may search, or None for any number.

    Returns:
        Why there is no proof, if the cause is not the time limit.
    """
    states = search.undecided_states()
    sets = np.flatnonzero(states != OUT)
    if len(sets) > _FEW_SETS and run.expired:
        return None
    core = core_of(search.coverage._replace(states=states), sets)
    if search.amendment is None and can_enumerate(core):
        _take(search, solve_by_enumeration(core), sets)
        return None

    def relay(progress: Progress) -> None:
        if own_run.solution is not None and (progress.objective or 0.0) > search.weight:
            search.offer(sets[list(own_run.solution)].tolist())
        # The model lacks the choices that are within the gap, so its own bound may be too low.
        bound = math.inf if progress.bound is None else progress.bound
        search.run.report(bound=max(bound, search.good_enough))

    own_run = Run(run.remaining, run.name, relay)
    start = None if search.best is None else {"take": np.isin(sets, search.best)}
    gap = search.gap if search.gap < math.inf else 0.0
    options = None if nodes is None else {"mip_max_nodes": nodes}
    try:
        run.check()
        growth = _UNIQUE_MODEL_GROWTH if core.unique else 1
        require_room_for_mip(growth * len(core.members.items))
        model = _model_of(search, core, sets)
        result = model.solve(
            run=own_run, start=start, seed=seed, threads=threads, gap=gap, options=options
        )
    except Interrupted as stop:
        _take(search, stop.result, sets)
        raise
    except OutOfTime:
        return None
    except (InputError, SolverError, MemoryError) as error:
        return f"the MIP was not solved: {error}"

    _take(search, result, sets)
    if result.status == Status.INFEASIBLE and search.best is None:
        search.lower_bound_to(-math.inf)
    return result.reason


def _model_of(search: Search, core: Coverage, sets: Ints) -> Model:
    """The core's model, with the user's own rows and not the looser ones of the search."""
    # An unchanged limit already has the margin for rounding, which must not be added twice.
    is_rescaled = core.limit != search.coverage.limit
    budget = core.limit if is_rescaled else search.problem.budget
    set_numbers = range(len(sets))
    elements = range(len(core.weights))
    model = coverage_model(core, budget, set_numbers, elements, bonuses=search.bonuses[sets])

    if search.amendment is not None:
        program = search.amendment.program
        is_kept = np.isin(program.columns, sets)
        take = model.columns("take")[np.searchsorted(sets, program.columns[is_kept])]
        terms = [(program.rows[is_kept], take, program.coefficients[is_kept])]
        sides = {"lower": program.row_lower, "upper": program.row_upper}
        model.add_rows("added", len(program.row_lower), terms, **sides)
    return model.bind(None, whole=whole_blocks(core))


def _take(search: Search, answer: Outcome | Result, sets: Ints) -> None:
    if answer.solution is not None:
        search.offer(sets[list(answer.solution)].tolist())
    if answer.bound is not None:
        search.lower_bound_to(round_bound(answer.bound, search.step, "max"))
