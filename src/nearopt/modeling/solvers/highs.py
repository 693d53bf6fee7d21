"""HiGHS, through highspy. Its routes through OR-Tools give wrong duals and bounds."""

from time import perf_counter
from typing import Any

import numpy as np

from nearopt.base.checks import is_number, is_whole
from nearopt.base.errors import InputError, unknown
from nearopt.modeling.program import Answer, Listener, Log, Option, Program, Settings, SolverFailure

_SECONDS_BETWEEN_BOUNDS = 0.2
_MOST_ROWS_FOR_SIMPLEX = 2000
_STOPS = (
    "kTimeLimit",
    "kSolutionLimit",
    "kIterationLimit",
    "kObjectiveTarget",
    "kObjectiveBound",
)


def load(program: Program) -> Any:
    """A silent `Highs` object that holds the program."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    status = highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.columns),
        int(highspy.MatrixFormat.kRowwise),
        1 if program.sense == "min" else -1,
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.starts.astype(np.int32),
        program.columns.astype(np.int32),
        program.coefficients,
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverFailure("highs refused the model: a coefficient or bound is beyond its range")
    return highs


def solve(program: Program, settings: Settings, listener: Listener | None = None) -> Answer:
    """Minimize with HiGHS. For a MIP, `listener` hears of better solutions and bounds."""
    import highspy

    highs = load(program)
    is_mip = bool(program.integer.any())
    options: dict[str, float | str] = {
        "mip_rel_gap": settings.gap,
        "mip_abs_gap": 0.0,
        "time_limit": float(settings.seconds),
        "random_seed": settings.seed % 2**31,
        "threads": settings.threads,
    }
    if not is_mip and len(program.row_lower) > _MOST_ROWS_FOR_SIMPLEX:
        options["solver"] = "ipm"  # its crossover still ends at a vertex
    if settings.tight:
        options |= {f"{kind}_feasibility_tolerance": 1e-9 for kind in ("mip", "primal", "dual")}
    if settings.nodes is not None:
        options["mip_max_nodes"] = settings.nodes
    if settings.log is not None:
        options |= {"output_flag": True, "log_to_console": False}
        _subscribe_to_log(highs, settings.log)
    options |= {option.name: option.value for option in settings.options}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if is_mip and settings.start is not None:
        highs.setSolution(len(program.cost), np.arange(len(program.cost)), settings.start)
    if is_mip and listener:
        _subscribe(highs, listener)
    if highs.run() == highspy.HighsStatus.kError and state_of(highs) == "kNotset":
        # The process's scheduler was started with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
    return _answer(highs, is_mip)


def checked_option(name: str, value: Any) -> Option:
    """The option as HiGHS takes it. Raises if it has no such option, or refuses the value."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    status, present = highs.getOptionValue(name)
    if status != highspy.HighsStatus.kOk:
        known = [each for each in dir(highs.getOptions()) if not each.startswith("_")]
        raise unknown("option of highs", name, known)

    if type(present) is int and is_whole(value):
        value = int(value)
    elif type(present) is float and is_number(value):
        value = float(value)
    is_nan = isinstance(value, float) and np.isnan(value)
    try:
        is_taken = type(value) is type(present) and not is_nan
        is_taken = is_taken and highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    except TypeError:  # a whole number that is too large
        is_taken = False
    if not is_taken:
        raise InputError(f"highs's option {name!r} cannot be {value!r:.60}; it is like {present!r}")
    return Option(name, value)


def state_of(highs: Any) -> str:
    """The name of the model's status, such as "kOptimal"."""
    return str(highs.getModelStatus().name)


def _answer(highs: Any, is_mip: bool) -> Answer:
    state, message = state_of(highs), highs.modelStatusToString(highs.getModelStatus())
    if state == "kInfeasible":
        return Answer("infeasible", message=message)
    if state == "kUnbounded":
        return Answer("unbounded", message=message)
    if state == "kUnboundedOrInfeasible":
        return Answer("infeasible or unbounded", message=message)
    if state not in ("kOptimal", *_STOPS):
        raise SolverFailure(f"highs failed: {message}")
    solution, info = highs.getSolution(), highs.getInfo()
    found = state == "kOptimal" or info.primal_solution_status == 2
    return Answer(
        "optimal" if state == "kOptimal" else "stopped",
        np.array(solution.col_value) if found else None,
        info.mip_dual_bound if is_mip else -np.inf,  # it is 0 for any LP
        np.array(solution.row_dual) if solution.dual_valid and not is_mip else None,
        message,
    )


def _subscribe_to_log(highs: Any, log: Log) -> None:
    unfinished = ""

    def on_text(event: Any) -> None:
        nonlocal unfinished
        *lines, unfinished = (unfinished + event.message).split("\n")
        for line in lines:
            log(line)

    highs.cbLogging.subscribe(on_text)


def _subscribe(highs: Any, listener: Listener) -> None:
    last = perf_counter()

    def on_solution(event: Any) -> None:
        listener(Answer("stopped", np.array(event.data_out.mip_solution)))

    def on_pause(event: Any) -> None:
        nonlocal last
        if perf_counter() - last > _SECONDS_BETWEEN_BOUNDS:
            last = perf_counter()
            listener(Answer("stopped", bound=event.data_out.mip_dual_bound))

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
