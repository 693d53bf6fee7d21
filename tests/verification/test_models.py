"""`verify`, `sweep`, `save` and `load` on models."""

import json
from dataclasses import replace

import pulp
import pytest

import nearopt as no
from tests.core.planner import (
    BEST_WITHOUT_SOHO,
    COSTS,
    rounding,
    towns,
    triangle_cover,
    without_soho,
)
from tests.core.test_changed_models import Knapsack, capacitated, not_both


def eastern(problem):
    assert isinstance(problem, no.KMedian)
    return list(range(3, 3 + problem.k))


def test_a_plain_model_needs_no_subclass_and_shows_its_integrality_gap():
    report = no.verify(triangle_cover(), rounding, guarantee=2)
    check = report.check("rounding")
    assert (check.verdict, check.ratio, report.lp_bound) == ("holds", 1.5, 1.5)
    assert report.integrality_gap == pytest.approx(4 / 3)
    assert "integrality gap 1.3333" in str(report)
    assert no.verify(triangle_cover(), rounding, guarantee=1.4).checks[0].verdict == "violated"
    assert no.recheck(report).standings["optimal"] == "proven"


def test_a_users_heuristic_is_held_to_the_added_rows():
    report = no.verify(without_soho(), [eastern, lambda problem: [0, 3]], guarantee=2)
    good, bad = report.checks
    assert good.ratio == COSTS[:, [3, 4]].min(axis=1).sum() / BEST_WITHOUT_SOHO
    assert bad.verdict == "invalid"
    assert "not in the west" in bad.note
    assert no.recheck(report).ok


def test_built_in_heuristics_that_break_a_row_are_skipped():
    report = no.verify(without_soho())
    assert report.ok
    assert "cannot respect the added rows" in report.skipped["local-search"]
    assert "local-search" not in [check.algorithm for check in report.checks]
    assert "built-in guarantees do not carry over" in str(report)

    by_name = no.verify(without_soho(), "local-search", guarantee=5)
    assert by_name.check("local-search").verdict == "no-guarantee"
    assert str(by_name).count("skipped, as it") == 1
    assert no.recheck(by_name).ok


def test_built_in_heuristics_that_keep_the_rows_have_no_guarantee():
    model = towns().model()
    model += model.variables("open")["Soho"] <= 1
    listed = no.KMedian.algorithms["local-search"]
    for asked in ("local-search", listed, listed.function):
        [check] = no.verify(model, asked).checks
        assert (check.verdict, check.guarantee) == ("no-guarantee", None)
        assert "do not carry over" in check.note


def test_an_unchanged_model_keeps_its_guarantees():
    assert no.verify(towns().model(), "local-search").checks[0].verdict == "holds"


def test_the_original_exact_method_proves_nothing_about_other_costs():
    model = towns().model()
    model.add_to_objective(-1000 * model.variables("open")["Ash"])
    result = no.solve(model, no.KMedian.algorithms["exact"])
    assert (result.status, result.bound) == ("feasible", None)


def test_sweep_takes_models_and_reuses_their_runs(tmp_path):
    def models():
        return {"west": without_soho(), "rooms": capacitated(5)}

    store = tmp_path / "runs.db"
    with no.sweep(models(), eastern, guarantee=9, store=store, workers=1) as done:
        assert done.summary()[0]["holds"] == 2
    with no.sweep(models(), eastern, guarantee=9, store=store, workers=1) as again:
        assert again.reused > 0
    with no.sweep([triangle_cover()], rounding, guarantee=2, workers=1) as plain:
        assert plain.summary()[0]["holds"] == 1


def reloaded(thing, folder, *arguments):
    no.save(thing, folder / "saved.json")
    return no.load(folder / "saved.json", *arguments)


def with_everything():
    model = capacitated(5)
    opened = model.variables("open")
    opened["Elm"].upBound = 0
    extra = model.add_variables("extra", shape=(["u", "v"], 2), upper=3, integer=True, cost=1)
    model.add_rows("some", ["one"], [(0, extra, 1), (0, model.columns("open")[0], -2)], lower=1)
    model.add_to_objective(2.5 * opened["Ham"] + 10)
    return model


@pytest.mark.parametrize("build", [triangle_cover, without_soho, with_everything])
def test_a_saved_model_says_the_same(build, tmp_path):
    model = build()
    loaded = reloaded(model, tmp_path)
    assert isinstance(loaded, no.Model)
    assert str(loaded) == str(model)
    assert loaded.problem == model.problem
    assert no.solve(loaded).objective == pytest.approx(model.solve().objective)


@pytest.mark.parametrize("build", [without_soho, with_everything])
def test_a_saved_report_keeps_its_rows_and_tables(build, tmp_path):
    report = no.verify(build(), lambda problem: [3, 6], guarantee=9)
    loaded = reloaded(report, tmp_path)
    assert loaded.baseline.tables() == report.baseline.tables()
    assert str(loaded) == str(report)
    assert no.recheck(loaded).ok


def test_forged_values_in_a_saved_result_are_not_believed(tmp_path):
    path = tmp_path / "saved.json"
    no.save(no.verify(with_everything(), []), path)
    document = json.loads(path.read_text())
    for name in ("objective", "bound"):
        document["baseline"][name] -= 1
    document["baseline"]["values"]["extra"] = {"$map": []}
    path.write_text(json.dumps(document))
    assert not no.recheck(no.load(path)).ok


def test_a_model_of_a_users_problem_is_loaded_with_its_class(tmp_path):
    assert no.solve(reloaded(not_both("items"), tmp_path, Knapsack)).objective == 8
    with pytest.raises(no.InputError, match="Knapsack"):
        no.load(tmp_path / "saved.json")


def test_lazy_rows_are_never_lost_by_saving(tmp_path):
    model = triangle_cover()
    model.add_lazy(lambda values: [])
    with pytest.raises(no.InputError, match="lazy rows"):
        no.save(model, tmp_path / "saved.json")


def test_sweep_takes_a_model_with_lazy_rows():
    model = triangle_cover()
    pick = model.variables("pick")
    model.add_lazy(lambda values: [pick["a"] <= 0] if values["pick"]["a"] > 0.5 else [])
    algorithms = {"good": lambda problem: [0, 1, 1], "bad": lambda problem: [1, 1, 0]}
    named = [no.Algorithm(name, function, 1) for name, function in algorithms.items()]
    with no.sweep([model], named, workers=1) as done:
        verdicts = {row["algorithm"]: (row["holds"], row["invalid"]) for row in done.summary()}
    assert verdicts == {"good": (1, 0), "bad": (0, 1)}


def test_recheck_takes_a_single_result():
    assert no.recheck(no.solve(triangle_cover())).ok
    assert no.recheck(without_soho().solve()).ok
    assert not no.recheck(replace(no.solve(triangle_cover()), objective=1.0, bound=1.0)).ok
    with pytest.raises(no.InputError, match=r"nearopt.solve\(model\)"):
        no.recheck(triangle_cover().solve())


def test_assert_guarantee_says_what_it_takes():
    with pytest.raises(no.InputError, match="verify checks a single instance or model"):
        no.testing.assert_guarantee(triangle_cover(), rounding, 2)
    with pytest.raises(no.InputError, match="named ratio"):
        no.testing.assert_guarantee(no.KMedian, "greedy", guarantee=2)


@pytest.mark.skipif(not pulp.__version__.startswith("3"), reason="PuLP 4 pickles no variable")
def test_a_lazy_function_that_holds_a_variable_goes_to_a_sweeps_worker():
    model = triangle_cover()
    first = model.variables()["a"]
    model.add_lazy(lambda values: [first <= 0] if values.value(first) > 0.5 else [])
    with no.sweep([model], "exact", workers=1) as done:
        assert [row["holds"] for row in done.summary()] == [1]


def test_a_solver_that_is_named_as_an_algorithm_runs_once():
    check = no.verify(triangle_cover(), "highs").check("highs")
    assert (check.verdict, len(check.sample.objectives)) == ("holds", 1)
