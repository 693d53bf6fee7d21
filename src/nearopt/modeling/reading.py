"""From what was found about a model's program to a `Result` in the user's terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nearopt.base.errors import InvalidSolution, SolverError
from nearopt.base.result import Instance, Result, Status, settle
from nearopt.base.run import Run
from nearopt.base.tolerance import ROUNDING, meets
from nearopt.base.typing import Floats
from nearopt.modeling.blocks import Block, BlockValues
from nearopt.modeling.conflict import conflicting_rows
from nearopt.modeling.deletion import conflict_in_words
from nearopt.modeling.findings import Findings
from nearopt.modeling.lookup import Lookup
from nearopt.modeling.numerics.doubts import Doubt
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.store import Store

Decoder = Callable[[Mapping[str, Floats]], Any]
"""From each block's array of values to a solution of the problem."""

TOO_COARSE = "the solver's precision leaves a gap"
WITHIN_GAP = "stopped within the gap that was allowed"
_MOST_NAMED = 3
_MOST_NOISE_IN_SLACK = 0.5
"""However large a row's terms are, a whole unit of slack is shown."""


@dataclass
class Reading:
    """One solve of a model: all that is needed to put its findings in the user's terms."""

    store: Store
    program: Program
    decode: Decoder | None
    problem: Instance | None
    altered: bool
    """Whether the program says anything other than the problem's own formulation."""
    own_rows: int
    """How many of the rows came with that formulation."""
    settings: Settings
    run: Run
    lookup: Lookup
    latest: Findings = field(default_factory=Findings)
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def solver(self) -> str:
        """The solver's name."""
        return self.settings.solver

    @property
    def sign(self) -> float:
        """What turns the minimization's objective into the model's own."""
        return 1.0 if self.program.sense == "min" else -1.0

    def watch(self, found: Findings) -> None:
        """Keep the findings so far, for the progress display and for Ctrl-C."""
        self.latest = found
        objective = None if found.values is None else self.sign * found.objective
        self.run.report(objective=objective, bound=self.sign * found.bound)

    def result(self, found: Findings) -> Result:
        """What was found about the minimization, in the model's own sense and names."""
        details = {"solver": self.solver, "message": found.message, **self.details}
        if found.confirmation and found.is_settled(self.program.step):
            details["confirmed by"] = found.confirmation
        if found.infeasible:
            return Result(
                Status.INFEASIBLE,
                reason=self._why_infeasible(),
                seconds=self.run.seconds,
                algorithm=self.solver,
                details=details,
            )

        solution = objective = values = duals = reduced = slacks = problem = None
        if found.values is not None:
            solution = values = by_block(self.store.variables, found.values)
            objective = self.sign * found.objective + 0.0  # adding zero turns -0.0 into 0.0
            if self.decode:
                solution = self.decode({name: block.array for name, block in values.items()})
                objective, problem = self._evaluated(solution, objective)
            slacks = by_block(self.store.rows, slacks_of(self.program, found.values))
            if found.duals is not None:
                own_duals = self.sign * found.duals + 0.0
                duals = by_block(self.store.rows, own_duals)
                reduced = by_block(self.store.variables, _reduced_costs(self.program, own_duals))

        program = self.program
        claimed = self.sign * found.bound + 0.0
        status, bound = settle(objective, claimed, program.sense, program.step, self.solver)
        return Result(
            status,
            solution,
            objective,
            bound,
            seconds=self.run.seconds,
            algorithm=self.solver,
            reason=None if status == Status.OPTIMAL else self._why_unproven(found),
            details=details,
            values=values,
            duals=duals,
            problem=problem,
            reduced_costs=reduced,
            slacks=slacks,
            lookup=self.lookup,
        )

    def _evaluated(self, solution: Any, objective: float) -> tuple[float, Instance | None]:
        """The objective to report, and the problem if its tables would describe this answer."""
        problem = self.problem
        if problem is None:
            return objective, None
        try:
            evaluated = float(problem.evaluate(solution))
        except InvalidSolution as error:
            if self.altered:
                return objective, None
            raise SolverError(f"{self.solver} gave an invalid solution: {error}") from None
        if not self.altered:
            return evaluated, problem
        return objective, problem if meets(evaluated, objective) else None

    def _why_unproven(self, found: Findings) -> str:
        step = self.program.step
        if found.is_near_enough(self.settings, step) and not found.is_settled(step):
            return WITHIN_GAP

        reasons = [found.obstacle] if found.obstacle else []
        if found.stopped and self.settings.pulp_solver is not None and not self.run.expired:
            reasons.append(f"{self.solver} gave no proof: {found.message}")
        elif found.stopped and self.settings.options and not self.run.expired:
            reasons.append("stopped at a limit in the solver's options")
        elif found.stopped:
            reasons.append("stopped at the time limit")
        if found.doubt is not None:
            cause = self._described(found.doubt)
            reasons.append(f"the solver's word could not be confirmed: {cause}")
        return "; ".join(reasons) or TOO_COARSE

    def _described(self, doubt: Doubt) -> str:
        # Rows past the model's own were added while solving.
        rows = doubt.rows[doubt.rows < self.store.row_count]
        names = [_member(self.store.rows, row) for row in rows[:_MOST_NAMED].tolist()]
        columns = doubt.columns[:_MOST_NAMED].tolist()
        names += [_member(self.store.variables, column) for column in columns]
        others = len(rows) + len(doubt.columns) - len(names)
        return doubt.cause.replace(
            "{}", ", ".join(names) + (f" and {others} more" if others else "")
        )

    def _why_infeasible(self) -> str:
        if self.problem is not None and (reason := self.problem.infeasibility()):
            return reason
        if (empty := np.flatnonzero(self.program.lower > self.program.upper)).size:
            return f"no value fits the bounds of {_member(self.store.variables, int(empty[0]))}"

        # The rows that the user added are suspected first.
        row_count = self.store.row_count
        rows = conflicting_rows(self.program, range(self.own_rows, row_count), self.run)
        if not rows and self.own_rows:
            rows = conflicting_rows(self.program, range(row_count), self.run)
        return conflict_in_words([_member(self.store.rows, row) for row in rows])


def slacks_of(program: Program, values: Floats) -> Floats:
    """How far each row is from its nearer side, at values that keep the rows."""
    terms = program.coefficients * values[program.columns]
    activities = program.row_sums(terms)
    slacks = np.minimum(activities - program.row_lower, program.row_upper - activities)
    noise = np.minimum(ROUNDING * program.row_sums(np.abs(terms)), _MOST_NOISE_IN_SLACK)
    return np.where(slacks > noise, slacks, 0.0)


def _reduced_costs(program: Program, duals: Floats) -> Floats:
    charges = program.coefficients * duals[program.rows]
    reduced_costs = program.cost - program.column_sums(charges)
    noise = ROUNDING * program.column_sums(np.abs(charges))
    return np.where(np.abs(reduced_costs) > noise, reduced_costs, 0.0)


def by_block(blocks: Mapping[str, Block], values: Floats) -> dict[str, BlockValues]:
    """A number for each column or row, by block and then by key."""
    return {name: BlockValues(block, values) for name, block in blocks.items()}


def _member(blocks: Mapping[str, Block], index: int) -> str:
    """A row's or a column's name for a message, such as `open['Soho']`."""
    block = next(block for block in blocks.values() if index < block.span.stop)
    return f"{block.name}[{block.keys[index - block.first]!r}]"
