"""A solver's values and duals, checked against the model in plain arithmetic."""

import math

import numpy as np

from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Bools, Floats
from nearopt.modeling.numerics.scaling import side_sizes
from nearopt.modeling.program import Program

INTEGRALITY = 1e-5
"""How far from a whole number a solver may leave an integer variable, which is then rounded."""

_CONTINUOUS = 1e-8
"""The error allowed in the continuous part of a row, relative to the size of that part."""

_NOISE_NEAR_WHOLE = 1e-11
_NOISE_NEAR_ZERO = 1e-13
"""Relative to the largest value, since small values may be meant where all are small."""

_PLACES_OF_A_ROUND_NUMBER = 4

_NOISE_IN_REDUCED_COST = 1e-9
_FAR_BOUND = 1e3
_PRODUCT_ERROR = 2.0**-51


def cleaned(program: Program, values: Floats) -> Floats | None:
    """A solver's values with integers rounded, noise taken out and bounds kept.

    Returns:
        The values, or None if more than noise is wrong with them.
    """
    if values.shape != program.cost.shape or not np.isfinite(values).all():
        return None
    nearest = np.rint(values)
    distances = np.abs(values - nearest)
    if (distances[program.integer] > INTEGRALITY).any():
        return None

    noise_near_zero = min(_NOISE_NEAR_WHOLE, _NOISE_NEAR_ZERO * np.abs(values).max(initial=0))
    is_noise = distances < np.where(nearest == 0, noise_near_zero, _NOISE_NEAR_WHOLE)
    values = np.where(program.integer | is_noise, nearest, values)
    return _without_traces(program, np.clip(values, program.lower, program.upper) + 0.0)


def _without_traces(program: Program, values: Floats) -> Floats:
    """Round values such as 1.000000001, if they break a row and the round ones keep every row.

    A MIP solver gains a last trace of the objective by using up its tolerance on the rows.
    """
    if not program.integer.any():
        return values
    nearest = np.clip(np.round(values, _PLACES_OF_A_ROUND_NUMBER), program.lower, program.upper)
    is_near = np.abs(values - nearest) <= _CONTINUOUS * np.maximum(np.abs(nearest), 1.0)
    rounded = np.where(is_near & ~program.integer, nearest + 0.0, values)
    if np.array_equal(rounded, values):
        return values

    loss = program.cost @ (rounded - values)
    is_a_trace = abs(loss) <= _CONTINUOUS * (np.abs(program.cost) @ np.abs(values))
    if is_a_trace and not _keeps_rows(program, values) and _keeps_rows(program, rounded):
        return rounded
    return values


def _keeps_rows(program: Program, values: Floats) -> bool:
    """Whether every row holds, with nothing forgiven but the rounding of its sum."""
    terms = program.coefficients * values[program.columns]
    errors = ROUNDING * program.row_sums(np.abs(terms))
    return bool((np.abs(_excess(program, terms)) <= errors).all())


def _excess(program: Program, terms: Floats) -> Floats:
    activities = program.row_sums(terms)
    return np.asarray(activities - np.clip(activities, program.row_lower, program.row_upper))


def row_excess(program: Program, values: Floats) -> Floats:
    """How far each row is above its upper side, or below its lower (negative); 0 if it holds."""
    terms = program.coefficients * values[program.columns]
    excess = _excess(program, terms)
    return np.where(np.abs(excess) > _allowances(program, terms), excess, 0.0)


def rows_kept_by_allowance(program: Program, values: Floats) -> Bools:
    """The rows that hold only because a trace of a continuous variable is forgiven."""
    terms = program.coefficients * values[program.columns]
    excess = _excess(program, terms)
    return np.asarray(np.abs(excess) > _CONTINUOUS * program.row_sums(np.abs(terms)))


def _allowances(program: Program, terms: Floats) -> Floats:
    """What each row may be off by, given the value of each of its terms."""
    is_continuous = ~program.integer[program.columns]
    term_sizes = np.abs(terms)

    # A row whose continuous terms are all zero still gets a little: as for one unit of them.
    largest = program.row_maxima(np.abs(program.coefficients) * is_continuous)
    least_size = np.minimum(largest, side_sizes(program, largest))
    continuous_size = program.row_sums(term_sizes * is_continuous) + least_size
    allowances = ROUNDING * program.row_sums(term_sizes) + _CONTINUOUS * continuous_size

    # Sums of whole numbers carry no rounding error, so no whole unit is forgiven there.
    is_whole = program.row_sums(is_continuous | (terms != np.rint(terms))) == 0
    return np.where(is_whole, np.minimum(allowances, 0.5), allowances)


def objective_of(program: Program, values: Floats) -> float:
    """The objective of these values, summed with no loss to cancellation."""
    terms = program.cost * values
    return math.fsum([*terms[terms != 0].tolist(), program.offset])


def trivial_bound(program: Program) -> float:
    """The least objective that the variables' bounds allow, whatever the rows say."""
    return _sum_from_below(np.append(_least_terms(program, program.cost), program.offset))


def dual_bound(program: Program, duals: Floats, noise: float = _NOISE_IN_REDUCED_COST) -> float:
    """The lower bound that weak duality gives for any duals, whatever the solver claims.

    Each row is moved into the objective, times its dual. What is left of the costs, the reduced
    costs, is then minimized over the variables' bounds alone. A reduced cost within `noise` of its
    terms counts as zero where the variable's bound is far away.
    """
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isfinite(sides), duals, 0.0)
    row_terms = duals[duals != 0] * sides[duals != 0]

    charges = program.coefficients * duals[program.rows]
    reduced_costs = program.cost - program.column_sums(charges)
    sizes = np.abs(program.cost) + program.column_sums(np.abs(charges))

    # Noise in a reduced cost, times a variable's huge or missing bound, would void any proof.
    ends = np.where(reduced_costs > 0, program.lower, program.upper)
    is_noise = np.abs(reduced_costs) <= noise * sizes
    reduced_costs[is_noise & (np.abs(ends) > _FAR_BOUND)] = 0.0

    column_terms = _least_terms(program, reduced_costs)
    return _sum_from_below(np.concatenate([row_terms, column_terms, [program.offset]]))


def _least_terms(program: Program, costs: Floats) -> Floats:
    """For each cost that is not zero, the least that it comes to within its variable's bounds."""
    ends = np.where(costs > 0, program.lower, program.upper)
    return np.asarray(costs[costs != 0] * ends[costs != 0])


def _sum_from_below(terms: Floats) -> float:
    """The sum of rounded products, less their errors where so much cancels that they matter."""
    total = math.fsum(terms[terms != 0].tolist())
    error = _PRODUCT_ERROR * float(np.abs(terms).sum())
    if error <= ROUNDING * abs(total):
        return total
    return total - error
