"""From a solver's word to a checked solution and a bound that can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nearopt.base.errors import SolverError
from nearopt.base.run import Run
from nearopt.base.tolerance import meets, round_bound
from nearopt.base.typing import Floats
from nearopt.modeling import digits, recheck, scaling
from nearopt.modeling.program import Answer, Program, Settings
from nearopt.modeling.solvers import SOLVERS, suited_to
from nearopt.modeling.worker import run_solver

_MOST_ATTEMPTS = 30
_LARGEST_IN_DIGITS = 2.0**49
_PRECISION_WITH_DIGITS = 5e-8
"""Such rows have vertices so nearly whole that a solver stops at them, short of their bound."""


@dataclass
class Findings:
    """What is established about a minimization. The values have passed the recheck."""

    values: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf
    duals: Floats | None = None
    infeasible: bool = False
    stopped: bool = False
    message: str = ""


def minimize(
    program: Program,
    settings: Settings,
    run: Run,
    watcher: Callable[[Findings], None] | None = None,
) -> Findings:
    """Solve, recheck, and solve again more strictly for as long as the recheck calls for it."""
    return _Attempts(suited_to(settings.solver, program), settings, run, watcher).finish()


class _Attempts:
    def __init__(
        self,
        program: Program,
        settings: Settings,
        run: Run,
        watcher: Callable[[Findings], None] | None,
    ) -> None:
        self.program, self.settings, self.run, self.watcher = program, settings, run, watcher
        self.found = Findings(bound=recheck.dual_bound(program, np.zeros(len(program.row_lower))))
        self.cost_scale = scaling.first_cost_scale(program)
        self.restated = digits.split_rows(program, digits.near_ties(program))
        """What the solver gets: the same program, perhaps with more columns and rows at the end."""
        self.row_scale, self.slack = np.ones(0), 0.0

    def finish(self) -> Findings:
        program, found = self.program, self.found
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            return Findings(infeasible=True)
        if len(program.cost) == 0:
            self._offer(np.zeros(0))
            return replace(found, infeasible=found.values is None)
        if (start := self.settings.start) is not None:
            if not self._offer(start):
                self._polish(program, start)
            self.settings = replace(self.settings, start=found.values)
        for _ in range(_MOST_ATTEMPTS):
            if self.restated is not program:
                self.settings = replace(self.settings, start=None, tight=True)
            self.row_scale = scaling.row_scales(self.restated)
            given = scaling.scaled(self.restated, self.cost_scale, self.row_scale)
            answer = run_solver(given, self.settings, self.run, self._listen)
            found.message = answer.message
            if answer.state not in ("optimal", "stopped"):
                return self._without_optimum(answer)
            accepted = self._take(answer)
            if not accepted and answer.values is not None:
                self._polish(self.restated, answer.values)
            if self._is_closed():
                return found
            if answer.state == "stopped" or self.run.expired:
                return replace(found, stopped=True)
            if program.step and found.objective - found.bound <= 2 * self.slack:
                return self._close_last_units()
            if not self._tighten(answer, accepted):
                break
        if found.values is None:
            raise SolverError(
                f"{self.settings.solver} called the model solved, but its values break the "
                "model's rows or are not whole; try another solver, or units nearer to 1"
            )
        return found

    def _listen(self, answer: Answer) -> None:
        self._take(answer)
        if self.watcher:
            self.watcher(self.found)

    def _take(self, answer: Answer) -> bool:
        """Keep what is good in an answer, and say whether that includes its values."""
        found, offset = self.found, self.program.offset
        accepted = answer.values is not None and self._offer(answer.values)
        if np.isfinite(answer.bound):
            bound = answer.bound / self.cost_scale + offset
            precision = SOLVERS[self.settings.solver].precision
            if self.restated is not self.program:
                precision = max(precision, _PRECISION_WITH_DIGITS)
            self.slack = scaling.RESOLUTION / self.cost_scale + precision * abs(bound - offset)
            found.bound = max(found.bound, bound - self.slack)
        if answer.duals is not None:
            duals = answer.duals * self.row_scale / self.cost_scale
            bound = recheck.dual_bound(self.program, duals)
            if found.duals is None or bound >= found.bound:
                found.duals, found.bound = duals, max(found.bound, bound)
        if answer.state == "optimal" and found.values is not None:
            self._settle_zero()
        return accepted

    def _settle_zero(self) -> None:
        """No relative gap closes at an objective of 0, so measure by the smallest cost there."""
        found, cost = self.found, self.program.cost
        assert found.values is not None
        smallest = np.abs(cost[cost != 0]).min(initial=np.inf)
        if abs(found.objective) <= 1e-14 * float(np.abs(cost) @ np.abs(found.values)):
            found.objective = 0.0
        if found.objective == 0 and abs(found.bound) <= 1e-7 * smallest:
            found.bound = 0.0

    def _offer(self, raw: Floats) -> bool:
        values = recheck.cleaned(self.program, raw[: len(self.program.cost)])
        if values is None or recheck.row_excess(self.program, values).any():
            return False
        objective = recheck.objective_of(self.program, values)
        if objective <= self.found.objective:
            self.found.values, self.found.objective = values, objective
        return True

    def _polish(self, program: Program, raw: Floats) -> None:
        """Fix the integers where they are, and solve for the rest again."""
        values = recheck.cleaned(program, raw)
        if values is None or program.integer.all() or not program.integer.any():
            return
        fixed = replace(
            program,
            lower=np.where(program.integer, values, program.lower),
            upper=np.where(program.integer, values, program.upper),
            integer=np.zeros_like(program.integer),
        )
        given = scaling.scaled(fixed, self.cost_scale, scaling.row_scales(fixed))
        run = Run(max(self.run.remaining, 0.2))
        polished = run_solver(given, Settings(tight=True), run, lambda _: None)
        if polished.values is not None:
            self._offer(polished.values)

    def _is_closed(self) -> bool:
        step = self.program.step
        return meets(round_bound(self.found.bound, step), self.found.objective, step)

    def _tighten(self, answer: Answer, accepted: bool) -> bool:
        """Change something so that another attempt can do better; False if nothing is left."""
        if not accepted and answer.values is not None and self._split_broken_rows(answer.values):
            return True
        if self.found.values is not None and not self.program.step:
            finer = scaling.finer_cost_scale(self.program, self.found.objective)
            if finer > 4 * self.cost_scale:
                self.cost_scale = finer
                return True
        was_tight, self.settings = self.settings.tight, replace(self.settings, tight=True)
        return not was_tight

    def _close_last_units(self) -> Findings:
        """Past the solver's precision, ask in digits whether any solution is a step better."""
        found, program = self.found, self.restated
        columns = np.flatnonzero(program.cost)
        while abs(found.objective) < _LARGEST_IN_DIGITS * program.step:
            limit = (found.objective - program.offset) / program.step - 1
            capped = program.with_row(columns, program.cost[columns] / program.step, limit)
            is_cap = np.arange(len(capped.row_lower)) == len(program.row_lower)
            if (question := digits.split_rows(capped, is_cap)) is capped:
                break
            settings = replace(self.settings, start=None, tight=False)
            better = minimize(question.without_objective(), settings, self.run)
            if better.infeasible:
                return replace(found, bound=found.objective)
            before = found.objective
            if better.values is None or not self._offer(better.values) or found.objective == before:
                return replace(found, stopped=better.stopped)
        return found

    def _split_broken_rows(self, raw: Floats) -> bool:
        values = recheck.cleaned(self.program, raw[: len(self.program.cost)])
        if values is None:
            return False
        broken = np.zeros(len(self.restated.row_lower), dtype=bool)
        broken[: len(self.program.row_lower)] = recheck.row_excess(self.program, values) != 0
        before, self.restated = self.restated, digits.split_rows(self.restated, broken)
        return self.restated is not before

    def _without_optimum(self, answer: Answer) -> Findings:
        solver = self.settings.solver
        if answer.state == "infeasible" and self.found.values is not None:
            raise SolverError(f"{solver} called the model infeasible, but it has a solution")
        if answer.state == "infeasible" or not self.program.cost.any():
            return Findings(infeasible=True, message=answer.message)
        any_point = minimize(self.program.without_objective(), self.settings, self.run)
        if any_point.values is None:
            return replace(any_point, bound=-np.inf, duals=None)
        raise SolverError(
            f"the model is unbounded: {solver} can improve its objective without end, "
            "so a bound or a constraint is missing"
        )
