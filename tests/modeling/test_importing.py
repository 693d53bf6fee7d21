"""Files that other programs wrote, and the public instances."""

import csv
import gzip
import io
import random
import subprocess
import warnings
from contextlib import suppress

import numpy as np
import pulp
import pytest

import nearopt as no
from tests.formats import test_lp, test_mps
from tests.formats.model_arrays import by_highs, by_nearopt, by_scip, read_by_scip
from tests.modeling.other_solvers import read_by_highs
from tests.modeling.test_export import random_model
from tests.support import require_program

each_ending = pytest.mark.parametrize("ending", ["lp", "mps"])

EVERY_KIND = """\
NAME kinds FREE
ROWS
 N cost
 L cap
 G need
 E band
 E same
COLUMNS
 M 'MARKER' 'INTORG'
 count cost -2 cap 2
 flag cost -3 need 1
 forced cost 5
 M 'MARKER' 'INTEND'
 loose cost 1 band 1
 below cost -1 need 1
 boxed cost 1 same 1
 fixed cost 2 same 1
 plain cost 1 same 1
RHS
 RHS cap 7 need -9
 RHS band -1 same 3
RANGES
 RNG band -2.5
BOUNDS
 PL BND count
 BV BND flag
 FX BND forced 1
 FR BND loose
 MI BND below
 UP BND below -2
 LO BND boxed -4
 UP BND boxed -1
 FX BND fixed 1.5
ENDATA
"""
OPTIMUM = -2 * 3 - 3 + 5 - 3.5 + 2 + 2 * 1.5 + 1.5
"""The last term is the sum of `boxed` and `plain`."""


def rewrite(program, source, target):
    if program == "highs":
        read_by_highs(source).writeModel(str(target))
    elif program == "scip":
        read_by_scip(source).writeProblem(str(target), verbose=False)
    elif program == "cbc":
        require_program("cbc", "coinor-cbc")
        command = ["cbc", source, "-presolve", "off", "-export", target]
        subprocess.run(command, capture_output=True, check=True)
    else:
        require_program("glpsol", "glpk-utils")
        option = {".lp": "--wlp", ".mps": "--wmps"}[target.suffix]
        command = ["glpsol", "--freemps", source, "--check", option, target]
        subprocess.run(command, capture_output=True, check=True)


@each_ending
@pytest.mark.parametrize("program", ["highs", "scip", "cbc", "glpk"])
@pytest.mark.filterwarnings("error")
def test_files_as_solvers_write_them(program, ending, write, tmp_path):
    rewrite(program, write(EVERY_KIND, "given.mps"), tmp_path / f"model.{ending}")
    [path] = tmp_path.glob("model.*")  # CBC may add .gz
    result = no.Model.read(path).solve()
    assert (result.status, result.objective) == ("optimal", OPTIMUM)
    assert result.values["variables"]["count"] == 3


@pytest.mark.parametrize("method", ["writeLP", "writeMPS"])
@pytest.mark.filterwarnings("error::nearopt.InputWarning")
def test_files_as_pulp_writes_them(method, tmp_path):
    problem = pulp.LpProblem("plan", pulp.LpMaximize)
    count = problem.add_variable("count", 0, cat="Integer")
    flag = problem.add_variable("flag", cat="Binary")
    loose = problem.add_variable("ship_('a',_1)")
    below = problem.add_variable("below", None, -2)
    problem += 2 * count + flag - loose + below
    problem += 2 * count <= 7, "cap"
    problem += loose - flag >= -5
    getattr(problem, method)(str(tmp_path / "model"))

    result = no.Model.read(tmp_path / "model").solve()
    assert result.objective == 6 + 5 - 2
    assert set(result.values["variables"]) == {"count", "flag", "ship_('a',_1)", "below"}
    assert result.slacks["constraints"]["cap"] == 1


@each_ending
def test_our_own_files_come_back_as_the_same_model(ending, tmp_path):
    for seed in range(30):
        model, optimum = random_model(seed)
        model.write(tmp_path / f"model.{ending}")
        again = no.Model.read(tmp_path / f"model.{ending}")
        assert (again.sense, again.offset) == (model.sense, model.offset)
        assert again.solve().objective == pytest.approx(optimum)


def test_a_model_from_a_file_takes_further_rows():
    model = no.Model.read(io.StringIO(test_lp.PLAN))
    x = model.variables("variables")
    model += x["cake"] + x["dough"] <= 4
    result = model.solve()
    assert result.objective == 10 + 15 + 1.5
    assert result.value(x["dough"]) == 1


@pytest.mark.parametrize("text", [test_lp.PLAN, test_mps.PLAN, EVERY_KIND], ids=range(3))
def test_a_damaged_file_gives_a_model_or_an_error_with_a_line(text):
    rng = random.Random(0)
    pieces = ["", " ", "\n", "-", "1e999", "nan", ":", "[", "<=", "inf", "RHS", "$", "*", "é"]
    messages = []
    for _ in range(150):
        start = rng.randrange(len(text))
        damaged = text[:start] + rng.choice(pieces) + text[start + rng.choice([0, 1, 5, 30]) :]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", no.InputWarning)
            try:
                no.Model.read(io.StringIO(damaged))
            except no.InputError as error:
                messages.append(str(error))
    assert len(messages) > 50
    assert [message for message in messages if not message.startswith("the input, line")] == []


def public_instances(data):
    with (data / "more-optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] in ("lp", "mip")]
    assert rows
    return [(data / row["file"], float(row["objective"])) for row in rows]


@pytest.mark.long
def test_public_instances_are_read_as_highs_and_scip_read_them(data, tmp_path):
    for path, _ in public_instances(data):
        content = path.read_bytes()
        with suppress(gzip.BadGzipFile):
            content = gzip.decompress(content)
        (tmp_path / "model.mps").write_bytes(content)
        ours = by_nearopt(path)
        assert ours == by_highs(tmp_path / "model.mps"), path
        if not any(" " in name for name in ours["variables"]):  # SCIP changes such names
            assert ours == by_scip(tmp_path / "model.mps"), path


@pytest.mark.long
def test_public_instances_give_their_listed_values(data):
    for path, value in public_instances(data):
        model = no.Model.read(path)
        result = model.solve(time_limit=15)
        # The lists leave out the constant, and some give only six digits.
        assert np.isclose(result.objective - model.offset, value, rtol=1e-6), path
        assert result.status == "optimal" or path.name.startswith("noswot"), path
