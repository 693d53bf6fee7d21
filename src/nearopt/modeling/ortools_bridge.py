"""OR-Tools' models as arrays, by way of their protocol buffers, which keep every digit."""

import tempfile
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.tolerance import LARGEST_WHOLE
from nearopt.base.typing import Floats, Ints, Sense
from nearopt.formats.models.arrays import (
    UNNAMED_ROW,
    UNNAMED_VARIABLE,
    ModelArrays,
    distinct_names,
)
from nearopt.formats.models.remarks import refusal

_REFUSED_IN_MATHOPT = {
    "auxiliary_objectives": "multiple objectives",
    "quadratic_constraints": "quadratic constraints",
    "second_order_cone_constraints": "second-order cone constraints",
    "sos1_constraints": "special ordered sets (SOS)",
    "sos2_constraints": "special ordered sets (SOS)",
    "indicator_constraints": "indicator constraints",
}
_CP_SAT_INFINITY = 2**62
"""CP-SAT writes a missing side as a number near the end of the 64-bit range."""
_TRUE_LITERALS = {"bool_or": (1, np.inf), "at_most_one": (-np.inf, 1), "exactly_one": (1, 1)}
"""The least and the most literals that may be true in each kind of constraint."""


class _Row(NamedTuple):
    name: str
    columns: Sequence[int]
    coefficients: Sequence[float]
    lower: float
    upper: float


def read_ortools(model: Any) -> ModelArrays:
    """The arrays of a MathOpt, `model_builder`, `pywraplp` or CP-SAT model, or of its proto.

    Raises:
        InputError: If it is none of these, or has a part that is not linear.
    """
    proto = _proto_of(model)
    readers = {"ModelProto": _of_mathopt, "MPModelProto": _of_mp_model, "CpModelProto": _of_cp_sat}
    kind = getattr(getattr(proto, "DESCRIPTOR", None), "name", "")
    if kind not in readers:
        raise InputError(
            "expected a model of OR-Tools (a mathopt.Model, a model_builder.Model, "
            f"a pywraplp.Solver or a CpModel), not {type(model).__name__}"
        )
    return readers[kind](proto)


def _proto_of(model: Any) -> Any:
    if isinstance(model, type):
        return None
    if hasattr(model, "export_model"):
        return model.export_model()
    if hasattr(model, "export_to_proto"):
        return model.export_to_proto()
    if hasattr(model, "ExportModelToProto"):
        from ortools.linear_solver.linear_solver_pb2 import MPModelProto

        proto = MPModelProto()
        model.ExportModelToProto(proto)
        return proto
    if hasattr(model, "export_to_file"):
        return _proto_of_cp_model(model)
    return model


def _proto_of_cp_model(model: Any) -> Any:
    """A CpModel's own `proto` is a C++ object, which gives its bytes only to a file."""
    from ortools.sat.cp_model_pb2 import CpModelProto

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.pb")
        if not model.export_to_file(str(path)):
            raise InputError(f"CP-SAT could not write the model to {path}")
        return CpModelProto.FromString(path.read_bytes())


def _refuse(parts: str, name: str = "") -> InputError:
    place = f"the OR-Tools model, at {name!r}" if name else "the OR-Tools model"
    return InputError(f"{place}: {refusal(parts)}")


def _of_mathopt(proto: Any) -> ModelArrays:
    for field, parts in _REFUSED_IN_MATHOPT.items():
        if members := getattr(proto, field):
            raise _refuse(parts, members[min(members)].name)
    objective = proto.objective
    if any(objective.quadratic_coefficients.coefficients):
        raise _refuse("quadratic terms in the objective")

    variables, rows = proto.variables, proto.linear_constraints
    matrix, costs = proto.linear_constraint_matrix, objective.linear_coefficients
    cost = np.zeros(len(variables.ids))
    cost[_positions(costs.ids, variables.ids)] = _floats(costs.values)
    return ModelArrays(
        sense="max" if objective.maximize else "min",
        offset=objective.offset,
        names=distinct_names(list(variables.names) or [""] * len(cost), UNNAMED_VARIABLE),
        cost=cost,
        lower=_floats(variables.lower_bounds),
        upper=_floats(variables.upper_bounds),
        integer=_floats(variables.integers) != 0,
        row_names=distinct_names(list(rows.names) or [""] * len(rows.ids), UNNAMED_ROW),
        row_lower=_floats(rows.lower_bounds),
        row_upper=_floats(rows.upper_bounds),
        rows=_positions(matrix.row_ids, rows.ids),
        columns=_positions(matrix.column_ids, variables.ids),
        coefficients=_floats(matrix.coefficients),
    )


def _floats(values: Sequence[float]) -> Floats:
    return np.fromiter(values, float, len(values))


def _positions(ids: Sequence[int], all_ids: Sequence[int]) -> Ints:
    """MathOpt's ids rise, with gaps where something was deleted."""
    return np.searchsorted(np.fromiter(all_ids, np.int64), np.fromiter(ids, np.int64))


def _of_mp_model(proto: Any) -> ModelArrays:
    if proto.general_constraint:
        first = proto.general_constraint[0]
        kind = str(first.WhichOneof("general_constraint")).removesuffix("_constraint")
        raise _refuse(f"{'SOS' if kind == 'sos' else kind} constraints", first.name)
    if any(proto.quadratic_objective.coefficient):
        raise _refuse("quadratic terms in the objective")

    variables = proto.variable
    return _arrays(
        "max" if proto.maximize else "min",
        proto.objective_offset,
        _floats([variable.objective_coefficient for variable in variables]),
        [(v.name, v.lower_bound, v.upper_bound, v.is_integer) for v in variables],
        [
            _Row(row.name, row.var_index, row.coefficient, row.lower_bound, row.upper_bound)
            for row in proto.constraint
        ],
    )


def _of_cp_sat(proto: Any) -> ModelArrays:
    rows = [_cp_sat_row(row) for row in proto.constraints if row.WhichOneof("constraint")]
    if literals := proto.assumptions:
        rows.append(_row_of_literals("assumptions", literals, len(literals), np.inf))
    variables = [(v.name, *_interval(v.domain, v.name), True) for v in proto.variables]

    cost = np.zeros(len(variables))
    if proto.HasField("floating_point_objective"):
        objective = proto.floating_point_objective
        factor, is_maximum = 1.0, objective.maximize
        columns, coefficients = list(objective.vars), list(objective.coeffs)
    else:
        # A maximum is kept as the minimum of its negative, with a factor of -1.
        objective = proto.objective
        factor = objective.scaling_factor or 1.0
        is_maximum = factor < 0
        columns, coefficients = _signed_terms(objective.vars, objective.coeffs, "the objective")
        if objective.domain:
            limits = _interval(objective.domain, "the objective")
            rows.append(_Row("objective", columns, coefficients, *limits))
    np.add.at(cost, np.array(columns, dtype=np.int64), factor * _floats(coefficients))
    return _arrays("max" if is_maximum else "min", factor * objective.offset, cost, variables, rows)


def _cp_sat_row(constraint: Any) -> _Row:
    kind, name = constraint.WhichOneof("constraint"), constraint.name
    if kind not in ("linear", "bool_and", *_TRUE_LITERALS):
        raise _refuse(f"CP-SAT's {kind} constraints", name)
    if constraint.enforcement_literal:
        raise _refuse("indicator constraints (only_enforce_if, add_implication)", name)

    body = getattr(constraint, kind)
    if kind == "linear":
        terms = _signed_terms(body.vars, body.coeffs, name)
        return _Row(name, *terms, *_interval(body.domain, name))
    least, most = _TRUE_LITERALS.get(kind, (len(body.literals), np.inf))
    return _row_of_literals(name, body.literals, least, most)


def _row_of_literals(name: str, literals: Sequence[int], least: float, most: float) -> _Row:
    """Limits on how many literals are true. A negated one counts as 1 - x."""
    negated = sum(literal < 0 for literal in literals)
    terms = _signed_terms(literals, [1] * len(literals), name)
    return _Row(name, *terms, least - negated, most - negated)


def _signed_terms(
    references: Sequence[int], coefficients: Sequence[int], name: str
) -> tuple[list[int], list[float]]:
    """CP-SAT refers to the negative of variable i as -i - 1."""
    pairs = zip(references, coefficients, strict=True)
    signed = [_exactly(-value if reference < 0 else value, name) for reference, value in pairs]
    return [max(reference, -reference - 1) for reference in references], signed


def _interval(domain: Sequence[int], name: str) -> tuple[float, float]:
    if not domain:
        return 1.0, 0.0  # no value is allowed
    if len(domain) > 2:
        raise _refuse("domains with holes, and != constraints,", name)
    lower, upper = domain
    return (
        -np.inf if lower <= -_CP_SAT_INFINITY else _exactly(lower, name),
        np.inf if upper >= _CP_SAT_INFINITY else _exactly(upper, name),
    )


def _exactly(value: int, name: str) -> float:
    if abs(value) > LARGEST_WHOLE and float(value) != value:
        raise _refuse(f"whole numbers that a float cannot hold, such as {value},", name)
    return float(value)


def _arrays(
    sense: Sense,
    offset: float,
    cost: Floats,
    variables: list[tuple[str, float, float, bool]],
    rows: list[_Row],
) -> ModelArrays:
    """The model whose variables each have a name, two bounds and whether they are whole."""
    lower, upper, integer = np.reshape([variable[1:] for variable in variables], (-1, 3)).T
    lengths = np.array([len(row.columns) for row in rows], dtype=np.int64)
    return ModelArrays(
        sense=sense,
        offset=offset + 0.0,
        names=distinct_names([variable[0] for variable in variables], UNNAMED_VARIABLE),
        cost=cost,
        lower=lower,
        upper=upper,
        integer=integer != 0,
        row_names=distinct_names([row.name for row in rows], UNNAMED_ROW),
        row_lower=_floats([row.lower for row in rows]),
        row_upper=_floats([row.upper for row in rows]),
        rows=np.repeat(np.arange(len(rows)), lengths),
        columns=np.fromiter(chain.from_iterable(row.columns for row in rows), np.int64),
        coefficients=np.fromiter(chain.from_iterable(row.coefficients for row in rows), float),
    )
