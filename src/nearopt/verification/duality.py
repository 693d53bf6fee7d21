"""The bound that a certificate proves, by weak duality in rational arithmetic.

Take a minimization with costs c and rows A. For any duals y, the cost c.x equals
y.(Ax) + (c - yA).x. Each term of the first sum is at least the dual times one side of its row, and
each term of the second is at least the reduced cost times one end of its variable's range. So any
duals at all prove some bound, and nothing about them has to be believed.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from nearopt.base.tolerance import meets
from nearopt.core.baselines import model_of
from nearopt.core.certificate import Certificate
from nearopt.core.problem import Problem
from nearopt.modeling.program import Program
from nearopt.verification.judging import sign_of

_LARGEST_DENOMINATOR = 10**5
"""Of the simple fractions that rounded duals may stand for."""
_SHRINKING = 1 - Fraction(1, 10**9)
"""The factor that pulls duals which were rounded outwards back in."""


class Proof(NamedTuple):
    """What a certificate proves.

    Attributes:
        bound: The bound on the optimum, or None if it proves no finite one.
        scale: The size of the certificate's numbers, to which its rounding errors are proportional.
    """

    bound: Fraction | None
    scale: float


class Misfit(Exception):
    """The certificate does not have the shape of the problem's model."""


def proof_from(certificate: Certificate, problem: Problem) -> Proof:
    """Work out what a certificate proves about a problem.

    Raises:
        Misfit: If it is not a certificate for this problem.
    """
    try:
        scale = math.fsum(abs(value) for block in certificate.values.values() for value in block)
        if certificate.kind == "multipliers":
            multiplier_bound = getattr(problem, "multiplier_bound")  # noqa: B009
            return Proof(multiplier_bound(certificate.values), scale)
        return Proof(_bound_from_duals(certificate, problem), scale)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise Misfit(str(error)) from None


def _bound_from_duals(certificate: Certificate, problem: Problem) -> Fraction | None:
    sign = sign_of(problem.sense)
    program, blocks = model_of(problem).program()

    duals = {}
    for name, values in certificate.values.items():
        rows = range(blocks[name].start, blocks[name].stop)
        for row, value in zip(rows, values, strict=True):
            if value:
                duals[row] = sign * Fraction(value)

    # Where a variable's bound is missing or huge, duals that were rounded the wrong way prove
    # nothing or too little. Any duals give a true bound, so the best of the repairs counts.
    bounds = []
    for repair in (_as_given, _as_simple_fraction, _shrunk):
        repaired = {row: repair(dual) for row, dual in duals.items()}
        bound = _lower_bound(program, sign, repaired)
        if bound is not None:
            bounds.append(bound)
            if meets(float(bound), sign * certificate.bound):
                break
    return sign * max(bounds) if bounds else None


def _lower_bound(program: Program, sign: int, duals: dict[int, Fraction]) -> Fraction | None:
    """What the duals prove about `sign` times the objective. None stands for minus infinity."""
    starts = program.starts.tolist()
    columns = program.columns.tolist()
    coefficients = program.coefficients.tolist()

    bound = sign * Fraction(program.offset)
    reduced_costs = [sign * Fraction(cost) for cost in program.cost.tolist()]
    for row, dual in duals.items():
        side = program.row_lower[row] if dual > 0 else program.row_upper[row]
        if not math.isfinite(side):
            continue  # the dual has the wrong sign, so 0 takes its place
        bound += dual * Fraction(side)
        for entry in range(starts[row], starts[row + 1]):
            reduced_costs[columns[entry]] -= dual * Fraction(coefficients[entry])

    for column, cost in enumerate(reduced_costs):
        if cost == 0:
            continue
        cheapest_end = program.lower[column] if cost > 0 else program.upper[column]
        if not math.isfinite(cheapest_end):
            return None
        bound += cost * Fraction(cheapest_end)
    return bound


def _as_given(dual: Fraction) -> Fraction:
    return dual


def _as_simple_fraction(dual: Fraction) -> Fraction:
    return dual.limit_denominator(_LARGEST_DENOMINATOR)


def _shrunk(dual: Fraction) -> Fraction:
    return dual * _SHRINKING
