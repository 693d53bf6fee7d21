"""What the command line writes for a model with several blocks."""

import json

import pandas as pd

import nearopt as no
from nearopt.cli.main import main
from tests.core.planner import BEST_WITHOUT_SOHO, TOWNS, without_soho


def solved(model, output):
    saved = output.with_name("model.json")
    no.save(model, saved)
    assert main(["solve", str(saved), "-o", str(output)]) == 0
    return saved


def two_blocks():
    model = no.Model("max")
    model.add_variables("x", ["a b", "a_b"], upper=[1, 2], cost=[1, 10])
    model.add_variable("y", upper=3, cost=100)
    return model


def test_a_csv_file_has_every_block(tmp_path):
    solved(two_blocks(), tmp_path / "out.csv")
    rows = pd.read_csv(tmp_path / "out.csv").to_numpy().tolist()
    assert rows == [["x", "a b", 1], ["x", "a_b", 2], ["y", "y", 3]]


def test_a_csv_file_of_a_problems_model_has_the_problems_table(tmp_path):
    model = without_soho()
    model.add_variable("spare", lower=1, cost=1)
    solved(model, tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["client"].tolist() == TOWNS


def test_a_sol_file_is_read_back_where_names_had_to_be_made_distinct(tmp_path, capsys):
    saved = solved(two_blocks(), tmp_path / "out.sol")
    capsys.readouterr()
    assert main(["solve", str(saved), "-a", str(tmp_path / "out.sol")]) == 0
    assert "321" in capsys.readouterr().out


def test_a_sol_file_has_the_blocks_that_the_problems_own_method_leaves_open(tmp_path):
    solved(without_soho(), tmp_path / "out.sol")
    without_soho().write(tmp_path / "model.mps")
    lines = (tmp_path / "out.sol").read_text().splitlines()[1:]
    values = {name: float(value) for name, value in map(str.split, lines)}
    assert no.Model.read(tmp_path / "model.mps").evaluate(values) == BEST_WITHOUT_SOHO


def test_a_loaded_result_works_those_blocks_out_too(tmp_path):
    solved(without_soho(), tmp_path / "out.json")
    assert sum(no.load(tmp_path / "out.json").values["assign"].values()) == len(TOWNS)


def test_every_block_is_printed(tmp_path, capsys):
    solved(two_blocks(), tmp_path / "out.json")
    assert capsys.readouterr().out.splitlines()[-1].split() == ["y", "y", "3"]


def test_json_loses_no_key_that_has_anothers_text(tmp_path, capsys):
    model = no.Model()
    model.add_variables("x", [7, "7"], lower=[1, 2], cost=1)
    no.save(model, tmp_path / "model.json")
    main(["solve", str(tmp_path / "model.json"), "--json"])
    assert json.loads(capsys.readouterr().out)["values"] == {"x": [[7, 1], ["7", 2]]}
