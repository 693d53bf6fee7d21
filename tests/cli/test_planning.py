"""The planner's questions as commands."""

import csv
import json
from itertools import combinations

import pytest
from python_calamine import CalamineWorkbook

import nearopt as no
from nearopt.cli.main import main

MINUTES = {"x": (1, 4, 9), "y": (2, 8, 3), "z": (7, 1, 9)}
SITES = ("=A", "<b>", "C, east")
QUESTIONS = {
    "curve": ["-k", "1-2,5"],
    "compare": ["--present", '"C, east"'],
    "service": ["-k", "1", "--within", "2,5"],
    "closures": ["--present", "=A,<b>"],
}


@pytest.fixture
def ask(tmp_path, capsys):
    path = tmp_path / "minutes.csv"
    with path.open("w", newline="") as file:
        rows = [[client, *minutes] for client, minutes in MINUTES.items()]
        csv.writer(file).writerows([["client", *SITES], *rows])

    def run(command, *words, problem="k-median", status=0):
        assert main([command, problem, str(path), *map(str, words)]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in words else printed.out + printed.err

    return run


def optimum(k):
    choices = combinations(range(3), k)
    return min(sum(min(row[at] for at in sites) for row in MINUTES.values()) for sites in choices)


def test_the_curve_needs_no_k_of_the_problems_own(ask):
    rows = ask("curve", *QUESTIONS["curve"], "--json")["tables"]["curve"]
    assert [(row["k"], row["status"], row["objective"]) for row in rows] == [
        (1, "optimal", optimum(1)),
        (2, "optimal", optimum(2)),
        (5, "infeasible", None),
    ]
    assert "only 3 sites can open" in ask("curve", "-k", "4-8:2", status=3)


def test_the_present_sites_are_named_by_their_ids(ask):
    answer = ask("compare", *QUESTIONS["compare"], "--json")
    assert (answer["present"]["objective"], answer["best"]["sites"]) == (21, ["=A"])
    assert answer["loss"] == 21 - optimum(1)


def test_coverage_takes_its_budget_from_the_question(ask):
    options = {"problem": "max-coverage"}
    levels = ask("service", "--radius", 3, "--present", "=A", "--json", **options)
    assert (levels["worst"], levels["served"]) == (7, pytest.approx(2 / 3))
    curve = ask("curve", "--radius", 3, "--budget", "1,2", "--json", **options)
    assert [row["objective"] for row in curve["tables"]["curve"]] == [2, 3]


def test_a_table_can_be_chosen(ask, tmp_path):
    path = tmp_path / "moves.csv"
    printed = ask("closures", *QUESTIONS["closures"], "--table", "moves", "-o", path)
    assert "trip_after" in printed
    assert path.read_text().splitlines()[1] == "'=A,x,1.0,'=A,<b>,1.0,4.0"


@pytest.mark.parametrize("command", QUESTIONS)
def test_every_answer_goes_out_in_every_form(ask, tmp_path, command):
    paths = {ending: tmp_path / f"out.{ending}" for ending in ("json", "xlsx", "html")}
    outputs = [word for path in paths.values() for word in ("-o", path)]
    answer = ask(command, *QUESTIONS[command], "--json", *outputs)

    assert json.loads(paths["json"].read_text()) == answer
    assert CalamineWorkbook.from_path(paths["xlsx"]).sheet_names == [*answer["tables"], "summary"]
    page = paths["html"].read_text()
    assert ("&lt;b&gt;" in page) == ("<b>" in json.dumps(answer))
    assert "data:image/png" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["curve", "-k", "3-1"], "must rise"),
        (["curve", "-k", "1.5"], "whole number"),
        (["compare"], "--present"),
        (["compare", "--present", "D"], "'D'"),
        (["service", "-k", "1", "-o", "plan.mps"], ".xlsx"),
    ],
)
def test_mistakes_are_named(ask, words, message):
    assert message in ask(*words, status=2)


def test_save_writes_an_answer(tmp_path):
    no.save(no.site_curve(no.KMedian([[2, 3]], 1)), tmp_path / "curve.csv")
    assert (tmp_path / "curve.csv").read_text().splitlines()[1].startswith("1,optimal,2.0,2.0")


def test_the_curve_chooses_its_own_values_for_a_file_with_no_k(ask):
    rows = ask("curve", "--json")["tables"]["curve"]
    assert {row["k"]: row["objective"] for row in rows} == {k: optimum(k) for k in (1, 2, 3)}


def test_dispersion_can_add_to_a_lone_present_site(tmp_path, capsys):
    path = tmp_path / "places.csv"
    path.write_text("id,x\na,0\nb,300\nc,700\n")
    main(["compare", "dispersion", str(path), "--present", "b", "--add", "1", "--json"])
    added = json.loads(capsys.readouterr().out)["tables"]["plans"][-1]
    assert (added["added"], added["objective"]) == ("c", 400)


@pytest.mark.parametrize("command", ["service", "closures"])
def test_a_saved_plan_is_asked_about_and_not_solved_again(command, tmp_path, capsys):
    path = str(tmp_path / "plan.json")
    problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], 1, sites=["A", "B", "C"])
    no.save(no.solve(problem, lambda _: [2]), path)
    for words, sites in [
        ([path], ["C"]),
        (["k-median", path], ["C"]),
        (["k-median", path, "--forbidden", "C"], ["B"]),
    ]:
        assert main([command, *words, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["plan"]["sites"] == sites


def test_present_sites_give_no_k_to_a_problem_that_needs_none(ask):
    words = ["--present", "=A", "--add", 0, "--capacity", 3, "--json"]
    answer = ask("compare", *words, problem="capacitated-location")
    assert (answer["best"]["objective"], answer["overall"]["objective"]) == (optimum(1), optimum(3))
