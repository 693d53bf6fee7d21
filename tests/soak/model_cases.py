"""One seeded plain `Model`, sent to one of the solvers."""

import math
import warnings
from contextlib import ExitStack
from unittest import mock

import pulp

import nearopt as no
from tests.soak.cases import SECONDS, Record, generator
from tests.soak.judge import false_claims
from tests.soak.models import FAMILIES

_SMALL = "nearopt.modeling.confirming._SMALL"
"""With this at 0, the solvers are asked before any exact search, as on a large model."""


def solvers_for(dense):
    if all(dense.integer):
        return ["highs", "scip", "cp-sat"]
    if any(dense.integer):
        return ["highs", "scip"]
    return ["highs", "scip", "glop", "pdlp"]


def run_with_pulp_solver(seed):
    """The `Record` of some family's model in one of PuLP's solvers that are installed."""
    solvers = [kind(msg=False) for kind in (pulp.COIN_CMD, pulp.GLPK_CMD, pulp.HiGHS)]
    solvers = [solver for solver in solvers if solver.available()]
    rng = generator("pulp-solvers", seed)
    return run_case(str(rng.choice(list(FAMILIES))), seed, solvers[rng.integers(len(solvers))])


def run_case(family, seed, pulp_solver=None):
    """The `Record` of the family's model with this seed. Odd seeds are treated as large models."""
    rng = generator(family, seed)
    dense, least = FAMILIES[family](rng)
    sense = str(rng.choice(["min", "max"]))
    solver = str(rng.choice(solvers_for(dense)))
    route = solver if pulp_solver is None else f"{family} in {pulp_solver.name}"
    if seed % 2:
        route += ", as if large"

    record = Record()
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("error", RuntimeWarning)
        if seed % 2:
            stack.enter_context(mock.patch(_SMALL, 0))
        try:
            result = dense.model(sense).solve(pulp_solver or solver, SECONDS, seed=seed)
        except no.SolverError as error:
            if least == -math.inf and "the model is unbounded" in str(error):
                return Record(solves=1)
            raise

    record.add_status(route, result)
    if least == -math.inf:
        if result.bound is not None or result.status == "infeasible":
            record.add_false(route, [f"{result}, but the model is unbounded"])
        return record
    optimum = least if least is None or sense == "min" else -least
    record.add_false(route, false_claims(result, sense, optimum, dense.is_whole))
    return record
