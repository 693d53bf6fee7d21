"""Which rows of an infeasible model are to blame."""

from collections.abc import Sequence

from nearopt.base.errors import SolverError
from nearopt.base.run import Run
from nearopt.modeling.deletion import needed_for_infeasibility
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.solving import minimize

_SECONDS = 2.0


def conflicting_rows(program: Program, suspects: Sequence[int], run: Run) -> list[int]:
    """A few of the suspects that keep the model infeasible when the others are dropped."""
    run, program = run.part(_SECONDS), program.minimizing().without_objective()
    return needed_for_infeasibility(
        suspects, lambda rows: _is_infeasible(program.without_rows(rows), run), run
    )


def _is_infeasible(program: Program, run: Run) -> bool:
    try:
        return minimize(program, Settings(), run).infeasible
    except SolverError:
        return False
