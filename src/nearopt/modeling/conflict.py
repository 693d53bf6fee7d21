"""Which rows of an infeasible model are to blame."""

from collections.abc import Sequence

from nearopt.base.errors import SolverError
from nearopt.base.run import Run
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.solving import minimize

_SECONDS = 2.0


def conflicting_rows(program: Program, suspects: Sequence[int], run: Run) -> list[int]:
    """Suspects that keep the model infeasible when the other suspects are dropped.

    Given time, none of them could be dropped too. Runs of rows are tried at once, halving.
    """
    run, program = run.part(_SECONDS), program.minimizing().without_objective()
    needed: list[int] = []
    waiting = [list(suspects)]
    while waiting and not run.expired:
        rows = waiting.pop()
        looser = program.without_rows(rows)
        if _is_infeasible(looser, run):
            program = looser
        elif len(rows) > 1:
            waiting += [rows[len(rows) // 2 :], rows[: len(rows) // 2]]
        else:
            needed += rows
    return sorted(needed + [row for rows in waiting for row in rows])


def _is_infeasible(program: Program, run: Run) -> bool:
    try:
        return minimize(program, Settings(), run).infeasible
    except SolverError:
        return False
