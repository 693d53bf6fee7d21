"""Solving with lazy rows: solve, ask `separate`, add the rows that it gives, and solve again.

Each round is an ordinary rechecked solve of the model with the lazy rows so far. That is a
relaxation of the whole model, so its bound and its "infeasible" hold for the whole. Its solutions
count only once `separate` has accepted them.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nearopt.base.errors import SolverError
from nearopt.base.run import Run
from nearopt.base.tolerance import beats
from nearopt.base.typing import Bools, Floats
from nearopt.modeling import parts
from nearopt.modeling.findings import Findings, Watcher
from nearopt.modeling.numerics import recheck
from nearopt.modeling.numerics.doubts import doubts_about
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.separation import Refusal, Separation
from nearopt.modeling.solvers.worker import release_memory_after
from nearopt.modeling.solving import Unbounded, minimize

_SMALL = 3_000
"""Past this size a MIP goes to a child process, which also reports the solutions on its way."""
_MOST_ROUNDS_IN_A_PART = 50
_REACHES = (1e3, 1e6, 1e9, 1e15)
"""The bounds that free variables get in turn, while the rows so far leave the model unbounded."""
_MARGINS = (1e-10, 2e-8, 1e-6)
"""The shares by which lazy rows are narrowed in turn, if `separate` minds rounding errors."""
_MOST_NEAR_MISSES = 10
_NEAR_MISS = (
    "the lazy row {!r} is returned for a candidate that keeps it but for a rounding error; "
    "let the function allow an error such as 1e-6"
)

_WIDE = 15
"""A model with more integers than this for each row is first searched on a core of them."""
_CORE_PER_ROW = 5
_SHARE_FOR_THE_CORE = 0.6
_SHARE_FOR_A_DIVE = 0.4
"""These two are shares of the time that is left."""
_SHARE_BEFORE_A_DIVE = 0.1
"""Of the time limit. A solve that ends sooner loses no time to dives."""
_MOST_DIVES = 3
_FREED_SHARE = 0.1
"""Of the integers that are not zero, in the first dive. Each later dive frees twice as many."""
_FREED_IN_A_ROW = 2
_GAP_IN_A_DIVE = 0.01
_GAP_WORTH_A_DIVE = 0.05


def minimize_lazily(
    separation: Separation, settings: Settings, run: Run, watcher: Watcher
) -> Findings:
    """As `minimize`, for the model whose lazy rows `separation` finds.

    The watcher hears only of solutions that were accepted.
    """
    rounds = _Rounds(separation, settings, run, watcher)
    try:
        return rounds.finish()
    finally:
        release_memory_after(rounds.program)


class _Rounds:
    def __init__(
        self, separation: Separation, settings: Settings, run: Run, watcher: Watcher
    ) -> None:
        self.separation = separation
        self.run = run
        self.watcher = watcher
        self.program = separation.program().minimizing()
        self.is_mip = bool(self.program.integer.any())
        is_large_mip = self.is_mip and self.program.size > _SMALL
        self.settings = replace(settings, isolated=is_large_mip, is_one_of_many=True)
        self.best = Findings(bound=recheck.trivial_bound(self.program))
        """The best accepted solution, and the best bound of any finished round."""
        self.refusals: dict[bytes, Refusal | None] = {}
        """What `separate` has said of each candidate of the present round."""
        self.own_rows = len(self.program.row_lower)
        self.near_misses = 0
        self.dives = 0

    def finish(self) -> Findings:
        start = self.settings.start
        if start is None and self._is_wide():
            self._search_core()
            start = self.best.values
        while True:
            solved = self.program
            try:
                found = self._solve(solved, replace(self.settings, start=start), self.run)
            except Unbounded:
                self._cut_off_far_solution(solved)
                found = Findings()
            if found.infeasible:
                return found

            refusal = None if found.values is None else self._judge(found.values)
            is_accepted = found.values is not None and refusal is None
            self._take(found, is_accepted)
            if found.values is not None and refusal is not None and refusal.is_near_miss:
                self._step_inside(found.values)
                found.obstacle = _NEAR_MISS.format(refusal.key)

            if is_accepted or self._is_near_enough():
                return self._ended(found)
            if self.run.expired:
                return replace(self._ended(found), stopped=True)
            if self.program is solved or self.near_misses > _MOST_NEAR_MISSES:
                return self._ended(found)

            if found.values is not None and self._wants_a_solution():
                self._dive(found.values, solved)
            start = self.best.values

    def _solve(self, program: Program, settings: Settings, run: Run) -> Findings:
        """One round. The solutions that the solver reports on its way are judged too."""
        is_whole_model = program is self.program

        def listen(heard: Findings) -> None:
            if heard.values is not None:
                self._judge(heard.values)
            bound = max(self.best.bound, heard.bound) if is_whole_model else self.best.bound
            self.watcher(replace(self.best, bound=min(bound, self.best.objective)))

        self.refusals = {}
        return minimize(program, settings, run, listen)

    def _judge(self, values: Floats) -> Refusal | None:
        """Why `separate` refuses a candidate, or None. New rows and a better solution are kept."""
        identity = values.tobytes()
        if identity not in self.refusals:
            known = len(self.separation.rows)
            self.refusals[identity] = self.separation.refusal(values)
            if len(self.separation.rows) > known:
                self._take_new_rows()

        refusal = self.refusals[identity]
        objective = recheck.objective_of(self.program, values)
        is_better = refusal is None and objective < self.best.objective
        if is_better and not recheck.row_excess(self.program, values).any():
            self.best = replace(self.best, values=values, objective=objective)
        return refusal

    def _take_new_rows(self) -> None:
        self.program = self.separation.program().minimizing()
        values = self.best.values
        if values is not None and recheck.row_excess(self.program, values).any():
            self.best = Findings(bound=self.best.bound)

    def _take(self, found: Findings, is_accepted: bool) -> None:
        """Keep a finished round's bound. Its word overrules a solution heard of on the way."""
        best, step = self.best, self.program.step
        best.bound = max(best.bound, found.bound)
        if beats(best.objective, best.bound, "min", step):
            best.values = None
            best.objective = math.inf
        is_final = found.is_settled(step)
        if is_accepted and (is_final or found.objective <= best.objective):
            best.values = found.values
            best.objective = found.objective
        self.watcher(best)

    def _is_near_enough(self) -> bool:
        is_near = self.best.is_near_enough(self.settings, self.program.step)
        return is_near and not doubts_about(self.program)

    def _ended(self, last: Findings) -> Findings:
        """The best of all rounds, with the last one's account of how it ended."""
        duals = last.duals
        if duals is not None:
            duals = np.pad(duals, (0, len(self.program.row_lower) - len(duals)))
        best = self.best
        return replace(
            last, values=best.values, objective=best.objective, bound=best.bound, duals=duals
        )

    def _is_wide(self) -> bool:
        """Whether a core is much smaller than the model, so that its rounds are much quicker."""
        program = self.program
        has_many = program.integer.sum() > _WIDE * len(program.row_lower) > 0
        return bool(self.settings.isolated and has_many) and not doubts_about(program)

    def _search_core(self) -> None:
        """Do rounds with only the integers that the LP relaxation finds most promising.

        They find most of the lazy rows, and a solution with which the solver drops the others.
        """
        run = self.run.part(_SHARE_FOR_THE_CORE * self.run.remaining)
        size = _CORE_PER_ROW * self.own_rows
        for _ in range(_MOST_ROUNDS_IN_A_PART):
            before = self.program
            try:
                relaxation = minimize(before.relaxed(), Settings(is_one_of_many=True), run)
            except Unbounded:
                return
            if relaxation.duals is None:
                return
            self.best.bound = max(self.best.bound, relaxation.bound)

            core = parts.core(before, relaxation.duals, size)
            found = self._solve(core, replace(self.settings, start=self.best.values), run)
            if found.infeasible and 2 * size < before.integer.sum():
                size *= 2
                continue
            if found.values is None or self._judge(found.values) is None:
                return
            if self.program is before or run.expired or self._is_near_enough():
                return
            if self._wants_a_solution():
                self._dive(found.values, core)

    def _cut_off_far_solution(self, unbounded: Program) -> None:
        """The rows so far leave no optimum, so find more with a candidate in made-up bounds."""
        for reach in _REACHES:
            if self.program is unbounded and not self.run.expired:
                self._search(partial(parts.boxed, reach=reach), self.settings, self.run)
        if self.program is unbounded and not self.run.expired:
            raise SolverError(
                "the model is unbounded with the lazy rows found so far, and no solution with "
                f"values up to {_REACHES[-1]:g} gives another; give its variables bounds"
            )

    def _step_inside(self, values: Floats) -> None:
        """Look for a solution that keeps the lazy rows with a little to spare."""
        self.near_misses += 1
        for margin in _MARGINS:
            narrow = partial(parts.narrowed, first_row=self.own_rows, values=values, margin=margin)
            if self.run.expired or self._search(narrow, self.settings, self.run):
                return

    def _wants_a_solution(self) -> bool:
        """Whether the solve may end before its proof, and has no good solution to show yet."""
        is_slow = self.run.seconds > _SHARE_BEFORE_A_DIVE * self.run.time_limit
        may_end_early = is_slow or self.settings.gap > 0
        is_good = self.best.is_near_enough(Settings(gap=_GAP_WORTH_A_DIVE), self.program.step)
        return self.is_mip and may_end_early and not is_good and self.dives < _MOST_DIVES

    def _dive(self, values: Floats, solved: Program) -> None:
        """Look for an accepted solution near a refused one, with most of its choices held."""
        is_held = self._choices_to_hold(values, first_new_row=len(solved.row_lower))
        self.dives += 1
        run = self.run.part(_SHARE_FOR_A_DIVE * self.run.remaining)
        settings = replace(self.settings, gap=_GAP_IN_A_DIVE)

        # Within a core it is quicker, but may find nothing.
        is_outside = (solved.lower == solved.upper) & (self.program.lower < self.program.upper)
        for chosen in [is_held | is_outside, is_held] if is_outside.any() else [is_held]:
            if self._search(partial(parts.held, is_held=chosen, values=values), settings, run):
                return

    def _search(self, restrict: Callable[[Program], Program], settings: Settings, run: Run) -> bool:
        """Do rounds on a part of the model, for their rows and solutions. True if one passes."""
        for _ in range(_MOST_ROUNDS_IN_A_PART):
            before = self.program
            try:
                found = self._solve(restrict(before), replace(settings, start=None), run)
            except Unbounded:
                break
            if found.values is None:
                break
            refusal = self._judge(found.values)
            if refusal is None:
                return True
            if refusal.is_near_miss or self.program is before or run.expired:
                break
        return False

    def _choices_to_hold(self, values: Floats, first_new_row: int) -> Bools:
        """The integers that are not zero, less a random share, and less some in each new row."""
        program = self.program
        rng = np.random.default_rng([self.settings.seed, self.dives])
        is_held: Bools = program.integer & (values != 0)
        is_held &= rng.random(len(values)) >= _FREED_SHARE * 2**self.dives
        for row in range(first_new_row, len(program.row_lower)):
            columns = program.columns[program.span_of(row)]
            chosen = columns[values[columns] != 0]
            is_held[rng.permutation(chosen)[:_FREED_IN_A_ROW]] = False
        return is_held
