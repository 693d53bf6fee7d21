"""From the argument `start` to a value for each column."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.errors import InputError, InvalidSolution, SolverError
from nearopt.base.result import ByBlock, Result
from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.modeling.attempts import ask_solver
from nearopt.modeling.blocks import NotInModel
from nearopt.modeling.given_values import Names, values_of
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.store import Store

Encoder = Callable[[Any], Mapping[str, ArrayLike]]
"""From a solution of the problem to the values of the blocks that it decides."""

_NODES_TO_COMPLETE = 50
_SHARE_TO_COMPLETE = 0.2
"""Of the time that is left."""


def start_values(
    start: object, names: Names, encode: Encoder | None, problem: Any = None
) -> Floats | None:
    """A value for each column. It is NaN where the start says nothing about the column.

    Args:
        start: A result, values in any form that a solution may have, or the problem's solution.
        names: The model's variables.
        encode: The model's way from a solution to values, if it has one.
        problem: The instance that the model is bound to, if any.
    """
    store = names.store
    if start is None:
        return None
    if isinstance(start, Mapping) and all(name in store.variables for name in start):
        return store.flatten(start)
    if not isinstance(start, Result):
        return _given(start, names, encode, problem)
    if start.objective is None:
        raise InputError(f"the result given as start has no solution: it is {start.status}")

    if start.values is not None:
        values = _matched_by_key(start.values, store)
    elif encode is not None:
        values = _encoded(start.solution, store, encode)
    else:
        raise InputError(
            "the result given as start has no values of variables, and this model has no encode= "
            "to find them from its solution"
        )
    if len(values) and np.isnan(values).all():
        raise InputError("the result given as start has none of this model's variables")
    return values


def _given(start: object, names: Names, encode: Encoder | None, problem: Any) -> Floats:
    """A start that is neither a result nor by block. The problem has the first say on it."""
    refusal = None
    if problem is not None and encode is not None:
        try:
            problem.evaluate(start)
        except InvalidSolution as error:
            refusal = None if isinstance(start, Mapping) else error
        else:
            return _encoded(problem.normalize(start), names.store, encode)
    try:
        return values_of(start, names, left_out=np.nan)
    except InvalidSolution as error:
        message = f"start must be a Result, a solution or values by block: {refusal or error}"
        raise InputError(message) from None


def _matched_by_key(earlier: ByBlock, store: Store) -> Floats:
    values = np.full(store.column_count, np.nan)
    for name, block in store.variables.items():
        if name in earlier:
            values[block.span] = [earlier[name].get(key, np.nan) for key in block.keys]
    return values


def _encoded(solution: object, store: Store, encode: Encoder) -> Floats:
    try:
        by_block = encode(solution)
    except NotInModel as error:
        by_block = error.values
    values = np.full(store.column_count, np.nan)
    for name, part in by_block.items():
        values[store.variable_block(name).span] = np.ravel(part)
    return values


def completed(start: Floats | None, program: Program, run: Run) -> Floats | None:
    """A start with no NaN in it. Missing integers are found by a short search, or it is None."""
    if start is None:
        return None
    is_known = ~np.isnan(start)
    if is_known[program.integer].all():
        return np.where(is_known, start, 0.0)

    held = program.with_integers_fixed(start)
    rest = replace(
        program,
        lower=np.where(is_known, held.lower, program.lower),
        upper=np.where(is_known, held.upper, program.upper),
    )
    settings = Settings(nodes=_NODES_TO_COMPLETE, isolated=True)
    short_run = run.part(_SHARE_TO_COMPLETE * run.remaining)
    try:
        return ask_solver(rest, settings, short_run, lambda _: None).values
    except SolverError:
        return None
