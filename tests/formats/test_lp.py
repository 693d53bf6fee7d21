"""Files in the CPLEX LP format, with what each line means worked out by hand."""

from math import inf

import pytest

import nearopt as no
from tests.formats.model_arrays import MEANING, by_highs, by_nearopt, by_scip, of_text

pytestmark = pytest.mark.filterwarnings("error")

PLAN = """\
\\ A comment
Maximize
 profit: 5 cake + 1.5 dough + 10
Subject To
 oven: 2 cake + dough <= 9
 order: cake >= 1
 mix: - dough + spare = 0
Bounds
 cake <= 3
 0 <= spare <= 2.5
Generals
 cake
End
"""


def changed(old, new):
    assert old in PLAN
    return PLAN.replace(old, new)


def test_a_file_is_read_and_solved(write):
    path = write(PLAN, "plan.lp")
    assert by_nearopt(path) == by_highs(path) == by_scip(path) == MEANING
    assert no.Model.read(path).solve().objective == 10 + 15 + 3.75


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", " \\ remark\n\n"),
        ("\n ", "\n"),
        (" ", "\t"),
        ("Maximize\n profit:", "MAX"),
        ("\nSubject To\n", " s.t. "),
        ("Subject To", "st"),
        ("Subject To", "such that"),
        ("2 cake + dough <= 9", "2cake+dough<9"),
        ("2 cake + dough <= 9", "+ 2\n cake\n + 1e0 dough\n =<\n 9"),
        ("2 cake + dough <= 9", "2 cake - - dough + 1 <= + 10"),
        ("2 cake + dough <= 9", "-inf <= 2 cake + dough <= 9"),
        ("9\n order", "9 order"),
        (" mix:", "Lazy Constraints\n mix:"),
        ("cake <= 3", "3 >= cake"),
        ("0 <= spare <= 2.5", "spare >= 0 spare <= .25E+1\n dough <= +Infinity"),
        ("Generals\n", "bin\ngen "),
        ("Generals", "Integers"),
        ("End", "semi\nsos\nend"),
    ],
)
def test_other_spellings_mean_the_same(old, new):
    assert of_text(changed(old, new)) == MEANING


@pytest.mark.parametrize("name", ["x[a,-1]", "x(1,2)#3", "e1", "inflow", "Zürich", "...1", "bin"])
def test_names(name):
    assert of_text(changed("cake", name))["variables"][name] == (0, 3, True, 5)


@pytest.mark.parametrize(
    ("lines", "domain"),
    [
        ("dough Free", (-inf, inf, False)),
        ("-Inf <= dough <= -2", (-inf, -2, False)),
        ("dough = -2", (-2, -2, False)),
        ("dough >= -1e30", (-inf, inf, False)),
        ("-4 <= dough", (-4, inf, False)),
        ("Binaries\n dough", (0, 1, True)),
        ("dough = 1\nBinaries\n dough", (1, 1, True)),
    ],
)
def test_bounds(lines, domain):
    assert of_text(changed("Generals", f"{lines}\nGenerals"))["variables"]["dough"][:3] == domain


def test_rows_that_are_ranged_empty_or_unnamed():
    rows = of_text(changed("order: cake >= 1", "-1 <= cake - dough <= 4\n empty: >= -3"))["rows"]
    assert rows["_C2"] == (-1, {"cake": 1, "dough": -1}, 4)
    assert rows["empty"] == (-3, {}, inf)


def test_the_constant_as_gurobi_and_glpk_write_it():
    by_gurobi = changed("+ 10", "+ 10 Constant").replace("Generals", " Constant = 1\nGenerals")
    assert of_text(f"\\ LP format - for model browsing.\n{by_gurobi}") == MEANING
    by_glpk = changed(" + 10", "\n\\* constant term = 10 *\\")
    assert of_text(f"\\* Problem: plan *\\\n{by_glpk}") == MEANING


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("cake <= 3", "ckae <= 3", "line 9: 'ckae' appears in no row"),
        ("cake <= 3", "cake <= -3", "line 9: 'cake' has a negative upper bound and keeps"),
        ("cake <= 3", "cake <= 3\n cake <= 4", "line 10: 'cake' has two upper bounds"),
        ("2 cake", "cake + cake", "line 5: 'cake' appears twice in one sum"),
        ("2 cake", "caf\xe9 + cafe\u0301", "'caf\xe9' is encoded in different ways"),
        ("order:", "oven:", "line 6: several rows are named 'oven'"),
        ("Generals", "Binaries", "line 12: 'cake' is binary, so its bounds are narrowed"),
    ],
)
def test_likely_slips_get_a_warning(old, new, warning):
    with pytest.warns(no.InputWarning, match=warning):
        of_text(changed(old, new))


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("+ 10", "+ [ 2 cake ^2 ] / 2", "line 3: quadratic terms"),
        ("+ 10", "+ [cake^2]/2", "line 3: quadratic terms"),
        ("cake >= 1", "cake + [ cake * dough ] >= 1", "line 6: quadratic terms"),
        ("cake >= 1", "cake*dough >= 1", "line 6: quadratic terms"),
        ("cake >= 1", "cake = 1 -> dough >= 1", "line 6: indicator constraints"),
        ("cake >= 1", "cake = 1\n -> dough >= 1", "line 7: indicator constraints"),
        ("cake >= 1", "cake = 0 <-> dough >= 1", "line 6: indicator constraints"),
        ("End", "SOS\n s: S1:: cake:1 dough:2\nEnd", r"line 13: special ordered sets \(SOS\)"),
        ("End", "Semi-Continuous\n spare\nEnd", "line 13: semi-continuous variables"),
        ("End", "Semis\n spare\nEnd", "line 13: semi-continuous variables"),
        ("End", "General Constraints\n g: cake = ABS ( dough )\nEnd", "line 13: general constr"),
        ("Bounds", "\\   [bounddisjunction] <c>: ...\nBounds", "line 8: SCIP's bounddisjunction"),
        ("Maximize", "Maximize multi-objectives", "line 2: multiple objectives"),
    ],
)
def test_parts_that_are_not_linear_are_refused_by_name(old, new, part):
    with pytest.raises(no.InputError, match=f"{part}.* not supported"):
        of_text(changed(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Maximize", "Optimize", "line 2: expected Minimize or Maximize"),
        ("1.5 dough", "1,5 dough", "line 3: expected"),
        ("1.5 dough", "1.5.dough", "line 3: expected"),
        ("1.5 dough", "1e999 dough", "line 3: expected a finite number"),
        ("1.5 dough", "1.5 0017", "line 3: .* a name cannot begin with a digit"),
        ("2 cake + dough", "2 cake dough", r"line 5: expected \+, - or a relation before 'dough"),
        ("2 cake + dough", "2 cake + dough +", "line 5: expected a term"),
        ("<= 9", "", "line 5: expected a sum of terms, then"),
        ("cake >= 1", "cake >= 2 dough", "line 6: expected a sum of terms, then"),
        ("cake >= 1", "1 <= cake >= 2", "line 6: the two relations of a range"),
        ("cake >= 1", "cake >= inf", "line 6: this row would have to reach infinity"),
        ("cake <= 3", "cake <= three", "line 9: expected a bound"),
        ("cake <= 3", "cake >= inf", "line 9: the lower bound of 'cake' is plus infinity"),
        (" cake\nEnd", " cake <= 2\nEnd", "line 12: expected the name of a variable"),
        ("End\n", "", "line 12: the file ends with no End"),
        ("End\n", "End\n late: cake <= 2", "line 14: there is text after End"),
    ],
)
def test_a_malformed_file_gets_its_line_number(old, new, message):
    with pytest.raises(no.InputError, match=message):
        of_text(changed(old, new))


def test_files_of_other_kinds():
    with pytest.raises(no.InputError, match="lp_solve's format"):
        of_text("max: 3x + 2y;\nc1: x + y <= 4;\n")
    with pytest.raises(no.InputError, match=r"neither an MPS file, .* nor an LP file"):
        of_text("id,x,y\na,1,2\n")
