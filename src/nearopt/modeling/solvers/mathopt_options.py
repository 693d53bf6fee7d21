"""Checking the names and values of options for SCIP, CP-SAT, GLOP and PDLP."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from nearopt.base.checks import is_number, is_whole
from nearopt.base.errors import InputError
from nearopt.base.run import Run
from nearopt.modeling.program import Answer, Listener, Option, Program, Settings, SolverFailure
from nearopt.modeling.solvers import mathopt
from nearopt.modeling.solvers.worker import run_solver
from nearopt.modeling.store import Store

_SCIP_HAS_NO_SUCH_NAME = "error code -12"


def checked_option(solver: str, name: str, value: Any) -> Option:
    """The option in the form that `set_option` takes. Raises if the solver has no such thing."""
    from ortools.math_opt import parameters_pb2

    if solver == "scip":
        if not isinstance(value, bool | int | float | str):
            raise InputError(f"scip's option {name!r} cannot be {value!r:.60}")
        return _scip_option(name, value)

    option = Option(name, value)
    try:
        mathopt.set_option(parameters_pb2.SolveParametersProto(), solver, option)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{solver}'s option {name!r} cannot be {value!r:.60}: {error}") from None
    return option


@lru_cache(typed=True)
def _scip_option(name: str, value: bool | float | str) -> Option:
    """SCIP tells a parameter's type only by refusing the others, and prints each refusal."""
    nothing = Store().assemble("min", 0.0)
    for option in _readings(name, value):
        settings = Settings("scip", options=(option,), isolated=True)
        refusal = run_solver(_try_scip, nothing, settings, Run(), lambda _: None).message
        if not refusal:
            return option
        if _SCIP_HAS_NO_SUCH_NAME in refusal:
            raise InputError(f"unknown option of scip {name!r}; its names are like 'limits/nodes'")
    raise InputError(f"scip's option {name!r} cannot be {value!r:.60}")


def _readings(name: str, value: Any) -> list[Option]:
    """The option under each of SCIP's types that its value could have."""
    if isinstance(value, str):
        return [Option(name, value, "string"), Option(name, value, "char")]
    if not is_number(value):
        return [Option(name, value, "bool")]
    readings = [Option(name, float(value), "real")]
    if is_whole(value):
        readings += [Option(name, int(value), "int"), Option(name, int(value), "long")]
    return readings


def _try_scip(program: Program, settings: Settings, listener: Listener | None) -> Answer:
    """An answer whose message is SCIP's refusal of the settings, or empty."""
    try:
        return replace(mathopt.solve(program, settings), message="")
    except (SolverFailure, ValueError) as error:
        return Answer("stopped", message=str(error))
