"""Which of a user's rows and bounds leave the problem's own search with no solution."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nearopt.base.run import OutOfTime, Run
from nearopt.modeling.amendment import Amendment
from nearopt.modeling.changes import Changes
from nearopt.modeling.deletion import conflict_in_words, needed_for_infeasibility

_LEAST_SECONDS = 5.0
_TIME_FACTOR = 5
"""Naming the rules may take this many times as long as the proof did, or the least seconds."""
_SHARE_FOR_ONE_TRY = 0.25


def why_infeasible(problem: Any, changes: Changes, block: str, run: Run) -> str | None:
    """Name a few of the user's rules that cannot all hold.

    Args:
        problem: The original instance.
        changes: The search has proven that those in `block` leave no solution.
        block: The one that `_search_amended` takes changes to.
        run: The clock.

    Returns:
        The reason, or None if the instance has no solution even without the changes.
    """
    amendment = changes.amendment(block)
    span = changes.store.variables[block].span
    narrowed = np.flatnonzero(changes.has_new_domain[span])
    # The rules are the rows, and after them the variables whose bounds were narrowed.
    row_count = changes.store.row_count

    def name_of(rule: int) -> str:
        if rule < row_count:
            return changes.algebra.row_label(rule)
        return changes.algebra.bounds_text(span.start + int(narrowed[rule - row_count]))

    def without(rules: list[int]) -> Amendment:
        freed = narrowed[[rule - row_count for rule in rules if rule >= row_count]]
        program = amendment.program.without_rows([rule for rule in rules if rule < row_count])
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[freed] = changes.before.lower[span][freed]
        upper[freed] = changes.before.upper[span][freed]
        return replace(amendment, program=replace(program, lower=lower, upper=upper))

    seconds = max(_LEAST_SECONDS, _TIME_FACTOR * run.seconds)
    clock = run.part(seconds)

    def is_infeasible_without(rules: list[int]) -> bool:
        one_try = clock.part(_SHARE_FOR_ONE_TRY * seconds)
        try:
            outcome = problem._search_amended(
                without(rules), run=one_try, seed=0, gap=math.inf, threads=1
            )
        except OutOfTime:
            return False
        return outcome is not None and bool(outcome.infeasible)

    needed = needed_for_infeasibility(
        range(row_count + len(narrowed)), is_infeasible_without, clock
    )
    return conflict_in_words([name_of(rule) for rule in needed]) if needed else None
