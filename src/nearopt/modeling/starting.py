"""From the argument `start` to a value for each column."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.errors import InputError, SolverError
from nearopt.base.result import ByBlock, Result
from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.modeling.attempts import ask_solver
from nearopt.modeling.blocks import NotInModel
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.store import Store

Encoder = Callable[[Any], Mapping[str, ArrayLike]]
"""From a solution of the problem to the values of the blocks that it decides."""

_NODES_TO_COMPLETE = 50
_SHARE_TO_COMPLETE = 0.2
"""Of the time that is left."""


def start_values(start: object, store: Store, encode: Encoder | None) -> Floats | None:
    """A value for each column. It is NaN where an earlier result says nothing about the column."""
    if start is None:
        return None
    if isinstance(start, Mapping):
        return store.flatten(start)
    if not isinstance(start, Result):
        raise InputError(f"start must be a Result, or values by block, not {start!r:.80}")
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
