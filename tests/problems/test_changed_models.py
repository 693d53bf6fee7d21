"""Every problem's model can be changed and then solved, verified, shown and saved."""

import numpy as np
import pulp
import pytest

import nearopt as no
from nearopt.problems.catalog import CATALOG, problem_type
from tests.problems.test_conformance import feasible
from tests.support import near

FORMULATIONS = [(name, key) for name in CATALOG for key in problem_type(name).formulations]
INSTANCES = 8


def changed(problem, formulation, rng):
    """The model with a row that cuts off its optimum, and perhaps other changes, on any block."""
    model = problem.model(formulation)
    optimum = model.solve()
    block = rng.choice([name for name in model.blocks if any(optimum.values[name].values())])
    variables = model.variables(block)
    used = [key for key, value in optimum.values[block].items() if value > 0][:3]
    total = pulp.lpSum(variables[key] for key in used)
    model += total <= max(0, optimum.value(total) - 1), "cut"

    some = variables[list(variables)[rng.integers(len(variables))]]
    if rng.random() < 0.5 and some.upBound is not None:
        model.add_to_objective(int(rng.integers(-3, 4)) * some + 2)
    if rng.random() < 0.3:
        model += some <= model.add_variable("fee", cost=1 if problem.sense == "min" else -1)
    return model


@pytest.mark.long
@pytest.mark.parametrize(("name", "formulation"), FORMULATIONS)
def test_a_changed_model_agrees_with_a_second_solver(name, formulation, tmp_path):
    for seed, (problem, _) in enumerate(feasible(name, INSTANCES)):
        if not any(any(b.values()) for b in problem.model(formulation).solve().values.values()):
            continue
        model = changed(problem, formulation, np.random.default_rng(seed))
        expected = model.solve("scip")

        report = no.verify(model, time_limit=20)
        best = report.baseline
        assert best.status == expected.status, seed
        assert report.ok, str(report)

        no.save(report, tmp_path / "report.json")
        loaded = no.load(tmp_path / "report.json")
        assert no.recheck(loaded).ok, (seed, no.recheck(loaded))
        assert loaded.baseline.tables() == best.tables()
        if best.objective is not None:
            assert best.objective == near(expected.objective), seed
            assert best.value(model.objective) == near(best.objective), seed
