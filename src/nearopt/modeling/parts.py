"""Parts of a program, in which solutions and lazy rows are quick to find. They prove nothing."""

from dataclasses import replace

import numpy as np

from nearopt.base.typing import Bools, Floats
from nearopt.modeling.program import Program
from nearopt.modeling.separation import inexact_rows


def core(program: Program, duals: Floats, size: int) -> Program:
    """With so many integers left free. Those that an LP's duals charge most stay at a bound."""
    reduced_costs = program.cost - program.column_sums(program.coefficients * duals[program.rows])
    ends = np.where(reduced_costs > 0, program.lower, program.upper)
    charges = np.where(program.integer & np.isfinite(ends), np.abs(reduced_costs), 0.0)
    most_charged = np.sort(charges[program.integer])[size]
    return held(program, charges > most_charged, ends)


def held(program: Program, is_held: Bools, values: Floats) -> Program:
    """With some columns fixed at their values."""
    lower = np.where(is_held, values, program.lower)
    return replace(program, lower=lower, upper=np.where(is_held, values, program.upper))


def boxed(program: Program, reach: float) -> Program:
    """With no variable further than `reach` from its allowed value that is nearest to 0."""
    lower = np.maximum(program.lower, np.minimum(program.upper, 0) - reach)
    upper = np.minimum(program.upper, np.maximum(program.lower, 0) + reach)
    return replace(program, lower=lower, upper=upper)


def narrowed(program: Program, first_row: int, values: Floats, margin: float) -> Program:
    """With the inexact inequalities from one row on moved in, by a share of their terms' size."""
    sizes = program.row_sums(np.abs(program.coefficients * values[program.columns]))
    is_moved = inexact_rows(program) & (program.row_lower < program.row_upper)
    is_moved[:first_row] = False
    shifts = np.where(is_moved, margin * sizes, 0.0)
    return replace(
        program, row_lower=program.row_lower + shifts, row_upper=program.row_upper - shifts
    )
