"""SCIP, CP-SAT, GLOP and PDLP, through OR-Tools' MathOpt with its messages filled from arrays."""

from typing import Any

import numpy as np

from nearopt.base.errors import unknown
from nearopt.base.typing import Floats
from nearopt.modeling.program import Answer, Listener, Option, Program, Settings, SolverFailure

_TYPES = {"scip": "GSCIP", "cp-sat": "CP_SAT", "glop": "GLOP", "pdlp": "PDLP"}
_MESSAGES = {"cp-sat": "cp_sat", "glop": "glop", "pdlp": "pdlp"}
_MOST_PDLP_STEPS = 50_000
"""With strict tolerances or doubtful numbers, it may never converge."""
_SMALL_FOR_PDLP = 50_000
"""Up to this size, another route finishes what PDLP does not in that many steps."""


def solve(program: Program, settings: Settings, listener: Listener | None = None) -> Answer:
    """Minimize with the solver that the settings name. `listener` hears of each better solution."""
    from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2
    from ortools.math_opt.core.python import solver

    registration = callback_pb2.CallbackRegistrationProto()
    hints = model_parameters_pb2.ModelSolveParametersProto()
    is_mip = bool(program.integer.any())
    if is_mip and settings.start is not None:
        _fill(hints.solution_hints.add().variable_values, settings.start)

    def on_solution(data: Any) -> Any:
        if listener:
            listener(Answer("stopped", _dense(data.primal_solution_vector, len(program.cost))))
        return callback_pb2.CallbackResultProto()

    def on_lines(lines: list[str]) -> None:
        assert settings.log is not None
        for line in lines:
            settings.log(line)

    listening = is_mip and listener is not None
    if listening:
        registration.request_registration.append(callback_pb2.CALLBACK_EVENT_MIP_SOLUTION)
    try:
        result = solver.solve(
            _model(program),
            getattr(parameters_pb2, f"SOLVER_TYPE_{_TYPES[settings.solver]}"),
            parameters_pb2.SolverInitializerProto(),
            _parameters(settings, program.size, parameters_pb2.SolveParametersProto()),
            hints,
            on_lines if settings.log else None,
            registration,
            on_solution if listening else None,
            None,
        )
    except Exception as error:  # its status errors share no base class with Python's
        raise SolverFailure(f"{settings.solver} failed: {error}") from None
    return _answer(result, program, settings)


def _fill(vector: Any, values: Floats) -> None:
    vector.ids.extend(range(len(values)))
    vector.values.extend(values.tolist())


def _dense(vector: Any, size: int) -> Floats:
    values = np.zeros(size)
    values[np.array(vector.ids, dtype=np.int64)] = vector.values
    return values


def _model(program: Program) -> Any:
    from ortools.math_opt import model_pb2

    model = model_pb2.ModelProto()
    for part, lower, upper in (
        (model.variables, program.lower, program.upper),
        (model.linear_constraints, program.row_lower, program.row_upper),
    ):
        part.ids.extend(range(len(lower)))
        part.lower_bounds.extend(lower.tolist())
        part.upper_bounds.extend(upper.tolist())
    model.variables.integers.extend(program.integer.tolist())
    _fill(model.objective.linear_coefficients, program.cost)
    model.linear_constraint_matrix.row_ids.extend(program.rows.tolist())
    model.linear_constraint_matrix.column_ids.extend(program.columns.tolist())
    model.linear_constraint_matrix.coefficients.extend(program.coefficients.tolist())
    return model


def _parameters(settings: Settings, size: int, parameters: Any) -> Any:
    if settings.seconds < 1e9:
        parameters.time_limit.FromMicroseconds(int(settings.seconds * 1e6))
    if settings.solver in ("scip", "cp-sat"):
        parameters.relative_gap_tolerance = settings.gap
        parameters.absolute_gap_tolerance = 0.0
        parameters.random_seed = settings.seed % 2**31
    if settings.solver == "scip":
        parameters.gscip.bool_params["misc/catchctrlc"] = False
        if settings.nodes is not None:
            parameters.node_limit = settings.nodes
        if settings.tight:
            parameters.gscip.real_params["numerics/feastol"] = 1e-9
    elif settings.solver == "cp-sat":
        parameters.threads = settings.threads
        parameters.cp_sat.catch_sigint_signal = False
        parameters.cp_sat.linearization_level = 2  # one worker alone has too weak an LP
        parameters.cp_sat.mip_max_bound = 2.0**53  # by default it cuts ranges off at 1e7
        parameters.cp_sat.mip_wanted_precision = 1e-9
    elif settings.solver == "pdlp":
        parameters.threads = settings.threads
        if settings.tight or size <= _SMALL_FOR_PDLP:
            parameters.iteration_limit = _MOST_PDLP_STEPS
        criteria = parameters.pdlp.termination_criteria.simple_optimality_criteria
        tolerance = 1e-12 if settings.tight else 1e-10
        criteria.eps_optimal_absolute = criteria.eps_optimal_relative = tolerance
    elif settings.tight:
        parameters.glop.primal_feasibility_tolerance = 1e-10
        parameters.glop.dual_feasibility_tolerance = 1e-10
    for option in settings.options:
        set_option(parameters, settings.solver, option)
    return parameters


def set_option(parameters: Any, solver: str, option: Option) -> None:
    """Put an option into MathOpt's parameters. A dot in its name leads into a nested message."""
    if solver == "scip":
        getattr(parameters.gscip, f"{option.kind}_params")[option.name] = option.value
        return

    holder, message, name = None, getattr(parameters, _MESSAGES[solver]), ""
    for name in option.name.split("."):
        fields = message.DESCRIPTOR.fields_by_name
        if name not in fields:
            raise unknown(f"option of {solver}", name, fields)
        holder, message = message, getattr(message, name)
    if isinstance(option.value, list | tuple):
        message.extend(option.value)
    else:
        setattr(holder, name, option.value)


def _answer(result: Any, program: Program, settings: Settings) -> Answer:
    from ortools.math_opt import result_pb2, solution_pb2

    solver = settings.solver
    reason = result_pb2.TerminationReasonProto.Name(result.termination.reason)
    state = reason.removeprefix("TERMINATION_REASON_").lower().replace("_", " ")
    if state in ("infeasible", "unbounded", "infeasible or unbounded"):
        return Answer(state, message=state)
    if state not in ("optimal", "feasible", "no solution found", "imprecise"):
        raise SolverFailure(f"{solver} failed: {state} {result.termination.detail}")
    if result.termination.limit == result_pb2.LIMIT_ITERATION and not settings.options:
        state = "imprecise"
    values = duals = None
    for solution in result.solutions[:1]:
        if solution.primal_solution.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE:
            values = _dense(solution.primal_solution.variable_values, len(program.cost))
        if solution.HasField("dual_solution"):
            duals = _dense(solution.dual_solution.dual_values, len(program.row_lower))
    # An LP solver's bound is worked out again from its duals, so its own is left out.
    bound = result.termination.objective_bounds.dual_bound
    trusted = solver in ("scip", "cp-sat") and state != "imprecise"
    return Answer(
        "optimal" if state in ("optimal", "imprecise") else "stopped",
        values,
        bound if trusted else -np.inf,
        duals,
        state,
    )
