"""A model's file in the place of a problem."""

import json

import pytest

import nearopt as no
from nearopt.cli.main import main
from tests.core.planner import BEST_WITHOUT_SOHO, without_soho

PLAN = """\
Minimize
 cost: a + b + c
Subject To
 ab: a + b >= 1
 bc: b + c >= 1
 ac: a + c >= 1
Binary
 a b c
End
"""
MINE = """
def dive(problem):
    shares = problem.relax().solve().values["variables"]
    return {name: round(share + 0.01) for name, share in shares.items()}
"""


@pytest.fixture
def run(capfd, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(PLAN, "plan.lp")
    write(MINE, "mine.py")

    def run(line):
        return main(line.split()), *capfd.readouterr()

    return run


def test_solve_writes_a_table_and_a_solution_file_that_verify_takes(run, tmp_path):
    assert run("export plan.lp -o plan.mps")[0] == 0
    status, out, _ = run("solve plan.mps -o best.sol -o best.csv")
    assert status == 0
    assert "optimal" in out
    assert len((tmp_path / "best.csv").read_text().splitlines()) == 3

    status, out, _ = run("verify plan.mps -a best.sol --guarantee 1")
    assert status == 0
    assert "holds" in out


def test_verify_runs_a_users_function_and_check_takes_its_report(run):
    status, out, _ = run("verify plan.lp -a mine.py:dive --guarantee 2 -o report.json")
    assert status == 0
    assert "1.5000" in out
    assert "integrality gap" in out
    assert run("check report.json")[0] == 0
    assert run("verify plan.lp -a mine.py:dive --guarantee 1.2")[0] == 1


def test_a_broken_solution_file_is_invalid(run, write):
    write("a 1\n", "bad.sol")
    status, out, _ = run("verify plan.lp -a bad.sol")
    assert status == 1
    assert "'bc'" in out


def test_a_saved_model_keeps_its_problems_tables(run):
    no.save(without_soho(), "west.json")
    for line in ("solve west.json --json", "solve k-median west.json --json"):
        summary = json.loads(run(line)[1])
        assert summary["objective"] == BEST_WITHOUT_SOHO
        assert len(summary["tables"]["clients"]) == 8


def test_sweep_takes_model_files(run, write):
    write(PLAN, "other.lp")
    status, out, _ = run("sweep plan.lp other.lp -a mine.py:dive --guarantee 2 --workers 1 --json")
    assert status == 0
    assert json.loads(out)["summary"][0]["runs"] >= 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.mps", "missing.mps"),
        ("solve plan.lp other.csv", "whole model"),
        ("solve k-median -o best.sol", "a model's variables"),
        ("export plan.lp -o plan.lp", "is an input"),
        ("stress plan.lp --size 3 -a exact", "unknown problem"),
    ],
)
def test_mistakes_are_named(run, line, message):
    status, _, err = run(line)
    assert status == 2
    assert message in err
