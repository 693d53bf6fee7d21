"""The soak's plain models, with some of their rows known only to a `separate` function."""

import math
from dataclasses import replace

import pulp

import nearopt as no
from tests.soak.cases import SECONDS, Record, generator
from tests.soak.judge import false_claims
from tests.soak.model_cases import solvers_for
from tests.soak.models import FAMILIES
from tests.soak.subject import typed

_LOOSE_OPTIONS = {
    "highs": {"mip_feasibility_tolerance": 0.1, "dual_feasibility_tolerance": 0.1},
    "scip": {"numerics/feastol": 1e-3, "numerics/dualfeastol": 1e-3},
    "cp-sat": {"mip_max_bound": 1},
    "glop": {"dual_feasibility_tolerance": 0.1},
    "pdlp": {"termination_criteria.eps_primal_infeasible": 0.1},
}


def separator(model, rows, most):
    """A function that returns at most so many of the rows that are broken, judged in fractions."""
    x = list(model.variables("x").values())

    def separate(values):
        point = [typed(value) for value in values["x"].array]
        broken = []
        for coefficients, lower, upper in rows:
            activity = sum(typed(each) * at for each, at in zip(coefficients, point, strict=True))
            total = pulp.lpDot([float(each) for each in coefficients], x)
            if upper < math.inf and activity > typed(upper):
                broken.append(total <= float(upper))
            if lower > -math.inf and activity < typed(lower):
                broken.append(total >= float(lower))
        return broken[:most]

    return separate


def run_case(seed):
    """The `Record` of the model with this seed."""
    rng = generator("lazy-rows", seed)
    dense, least = FAMILIES[str(rng.choice(list(FAMILIES)))](rng)
    if least == -math.inf:
        return Record()
    is_lazy = rng.random(len(dense.rows)) < 0.7
    if not all(dense.integer):  # rounded values seldom keep an equality in fractions
        is_lazy &= [lower < upper for _, lower, upper in dense.rows]
    lazy = [row for row, flag in zip(dense.rows, is_lazy, strict=True) if flag]
    plain = [row for row, flag in zip(dense.rows, is_lazy, strict=True) if not flag]
    free_row = ([0] * len(dense.costs), -math.inf, math.inf)
    sense = str(rng.choice(["min", "max"]))
    model = replace(dense, rows=plain or [free_row]).model(sense)
    model.add_lazy(separator(model, lazy, most=int(rng.choice([1, 100]))))

    solver = str(rng.choice(solvers_for(dense)))
    arguments = [{}, {}, {"gap": 0.2}, {"options": _LOOSE_OPTIONS[solver]}][seed % 4]
    route = f"{solver} {arguments}"
    try:
        result = model.solve(solver, SECONDS, seed=seed, **arguments)
    except no.SolverError as error:
        if "unbounded with the lazy rows found so far" in str(error):
            return Record(solves=1, weaker=[f"{route}: {error}"])
        raise

    record = Record()
    if result.gap is None or result.gap > arguments.get("gap", -1):
        record.add_status(route, result)
    optimum = least if least is None or sense == "min" else -least
    record.add_false(route, false_claims(result, sense, optimum, dense.is_whole))
    return record
