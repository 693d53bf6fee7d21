"""A solver's own options: whether it has them, and whether its proofs can be trusted under them.

Each solver has hundreds, and many can make it call a poor solution optimal. So the harmless ones
are listed here, and every other one is taken for unsafe.
"""

from collections.abc import Mapping
from fnmatch import fnmatchcase

from nearopt.base.checks import number, plain
from nearopt.base.errors import InputError
from nearopt.modeling.program import Option
from nearopt.modeling.solvers import highs, mathopt_options

_SAFE = {
    "highs": """
        presolve solver parallel threads random_seed run_crossover output_flag log_* timeless_log
        time_limit *_iteration_limit objective_target simplex_*_strategy simplex_strategy
        simplex_*_concurrency mip_rel_gap mip_abs_gap mip_max_* mip_heuristic_* mip_detect_symmetry
        mip_allow_restart mip_lp_solver mip_ipm_solver mip_pscost_minreliable mip_*_age_limit
        mip_pool_soft_limit mip_min_logging_interval mip_report_level
    """,
    "scip": """
        limits/* display/* randomization/* heuristics/* nodeselection/* branching/*/priority
        presolving/maxrounds presolving/maxrestarts separating/maxrounds* separating/maxcuts*
        separating/*/freq conflict/enable lp/initalgorithm lp/resolvealgorithm lp/pricing
    """,
    "cp-sat": """
        num_workers num_search_workers random_seed log_* max_time_in_seconds
        max_deterministic_time max_number_of_conflicts stop_after_first_solution relative_gap_limit
        absolute_gap_limit cp_model_presolve cp_model_probing_level linearization_level
        symmetry_level search_branching optimize_with_core use_lns cut_level max_num_cuts
    """,
    "glop": """
        use_dual_simplex use_preprocessing use_scaling solve_dual_problem initial_basis
        feasibility_rule optimization_rule random_seed log_* max_time_in_seconds
        max_deterministic_time max_number_of_iterations
    """,
    "pdlp": """
        num_threads verbosity_level log_* restart_strategy termination_criteria.*_limit
    """,
}
"""Patterns of the options that only steer the search, or stop it with a valid bound."""

_OBJECTIVE_VALUES = frozenset(
    {
        "objective_bound",
        "objective_target",
        "limits/primal",
        "limits/dual",
        "objective_lower_limit",
        "objective_upper_limit",
    }
)
_ABSOLUTE_GAPS = frozenset({"mip_abs_gap", "limits/absgap", "absolute_gap_limit"})
_RELATIVE_GAPS = frozenset({"mip_rel_gap", "limits/gap", "relative_gap_limit"})
_TIME_LIMITS = frozenset(
    {"time_limit", "limits/time", "max_time_in_seconds", "termination_criteria.time_sec_limit"}
)


def checked_options(solver: str, given: object, sign: float) -> tuple[Option, ...]:
    """The user's options, once the solver has accepted each name and value.

    Args:
        solver: The name of one of the built-in solvers.
        given: The argument `options` of `Model.solve`.
        sign: What turns the model's objective into that of a minimization.
    """
    if given is None:
        return ()
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"options must map the names of options to values, not {given!r:.80}")

    options = []
    for name, value in given.items():
        if solver == "highs":
            option = highs.checked_option(name, plain(value))
        else:
            option = mathopt_options.checked_option(solver, name, plain(value))
        if name in _OBJECTIVE_VALUES:
            option = option._replace(value=sign * option.value)
        is_safe = any(fnmatchcase(name, pattern) for pattern in _SAFE[solver].split())
        options.append(option._replace(is_safe=is_safe))
    return tuple(options)


def scaled_options(options: tuple[Option, ...], scale: float, offset: float) -> tuple[Option, ...]:
    """The options for an objective that has lost its constant and is multiplied by `scale`."""

    def scaled(option: Option) -> Option:
        if option.name in _OBJECTIVE_VALUES:
            return option._replace(value=(option.value - offset) * scale)
        if option.name in _ABSOLUTE_GAPS:
            return option._replace(value=option.value * scale)
        return option

    return tuple(map(scaled, options))


def time_limit_in(options: tuple[Option, ...]) -> float:
    """The seconds that the options allow, or infinity."""
    return min((each.value for each in options if each.name in _TIME_LIMITS), default=float("inf"))


def gap_in(options: tuple[Option, ...], gap: float | None) -> float:
    """The relative gap at which to stop: the argument `gap`, or the solver's option for it."""
    own = [option for option in options if option.name in _RELATIVE_GAPS]
    if own and gap is not None:
        raise InputError(f"give either gap or the option {own[0].name!r}, and not both")
    if own:
        return float(own[0].value)
    return 0.0 if gap is None else number("gap", gap)


def absolute_gap_in(options: tuple[Option, ...]) -> float:
    """The distance between objective and bound at which the options say to stop."""
    return max((each.value for each in options if each.name in _ABSOLUTE_GAPS), default=0.0)


def for_the_solver(options: tuple[Option, ...]) -> tuple[Option, ...]:
    """Without the time limit and the relative gap, which hold for the whole solve."""
    return tuple(each for each in options if each.name not in _TIME_LIMITS | _RELATIVE_GAPS)
