"""MPS files, with what each line means worked out by hand."""

import bz2
import gzip
import io
import lzma
from math import inf

import pytest

import nearopt as no
from tests.formats.model_arrays import MEANING, by_highs, by_nearopt, by_scip, of_text

pytestmark = pytest.mark.filterwarnings("error")

PLAN = """\
* A comment
NAME plan
OBJSENSE
    MAX
ROWS
 N profit
 L oven
 G order
 E mix
COLUMNS
 MARKER 'MARKER' 'INTORG'
 cake profit 5 oven 2
 cake order 1
 MARKER 'MARKER' 'INTEND'
 dough profit 1.5 oven 1
 dough mix -1
 spare mix 1
RHS
 RHS profit -10 oven 9
 RHS order 1
BOUNDS
 UP BND cake 3
 UP BND spare 2.5
ENDATA
"""


def changed(old, new):
    assert old in PLAN
    return PLAN.replace(old, new)


def before_the_end(lines):
    return changed("ENDATA", f"{lines}\nENDATA")


def test_a_file_is_read_and_solved(write):
    path = write(PLAN, "plan.mps")
    assert by_nearopt(path) == by_highs(path) == by_scip(path) == MEANING
    result = no.Model.read(path).solve()
    assert (result.status, result.objective) == ("optimal", 10 + 15 + 3.75)
    assert result.values["variables"] == {"cake": 3, "dough": 2.5, "spare": 2.5}
    assert result.slacks["constraints"]["oven"] == 0.5


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_files(pack, write):
    packed = pack(PLAN.encode())
    assert by_nearopt(write(packed, "plan")) == MEANING
    with pytest.raises(no.InputError, match="damaged or cut off"):
        no.Model.read(write(packed[:-20], "plan"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "  \n\n"),
        (" ", "\t"),
        ("\n ", "\n"),
        ("* A", "\ufeff* A"),
        ("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("NAME plan\n", ""),
        (" RHS ", " "),
        (" BND ", " "),
        ("COLUMNS", "columns"),
        (" UP ", " up "),
        ("1.5", "+.15D+01"),
        (" cake order 1", " cake order 1 $ at least one"),
        (" E mix", "LAZYCONS\n E mix"),
        (" E mix", " E mix\n N unused"),
        ("ROWS", "OBJNAME\n profit\nROWS\n N other"),
        (" RHS order 1", " RHS order 1 oven 9"),
        ("ENDATA", "RANGES\nQUADOBJ\nENDATA"),
    ],
)
def test_other_spellings_mean_the_same(old, new):
    assert of_text(changed(old, new)) == MEANING


def test_a_maximum_as_pulp_3_and_pulp_4_write_it():
    def with_cost(cost):
        return of_text(f"*SENSE:Maximize\nNAME m\nROWS\n N OBJ\nCOLUMNS\n x OBJ {cost}\nENDATA")

    meaning = {"objective": ("max", 0), "variables": {"x": (0, inf, False, 0.2)}, "rows": {}}
    assert with_cost("2.000000000000e-01") == with_cost("-2.000000000000e-1") == meaning
    with pytest.warns(no.InputWarning, match="line 1: .* PuLP 4 negates the objective"):
        assert with_cost("0.2") == meaning


def test_the_fixed_layout_has_spaces_in_names_and_blank_fields():
    text = """\
NAME          FIXED
ROWS
 N  COST
 G  ROW 1
COLUMNS
    X 1       COST               2.5
              ROW 1               1.
    X 2       COST                3.   ROW 1               4.
RHS
              ROW 1               8.
BOUNDS
 UP BND 1     X 2                1.5
 MI BND 1     X 1
ENDATA
"""
    model = of_text(text)
    assert model["variables"] == {"X 1": (-inf, inf, False, 2.5), "X 2": (0, 1.5, False, 3)}
    assert model["rows"] == {"ROW 1": (8, {"X 1": 1, "X 2": 4}, inf)}


@pytest.mark.parametrize(
    ("row", "width", "sides"),
    [
        ("oven", 4, (5, 9)),
        ("oven", -4, (5, 9)),
        ("order", 4, (1, 5)),
        ("order", -4, (1, 5)),
        ("mix", 4, (0, 4)),
        ("mix", -4, (-4, 0)),
        ("oven", 0, (9, 9)),
        ("mix", -1e30, (-inf, 0)),
    ],
)
def test_ranges(row, width, sides):
    lower, _, upper = of_text(before_the_end(f"RANGES\n R {row} {width}"))["rows"][row]
    assert (lower, upper) == sides


@pytest.mark.parametrize(
    ("lines", "domain"),
    [
        ("LO BND dough -2", (-2, inf, False)),
        ("UP BND dough 0", (0, 0, False)),
        ("FX BND dough -2", (-2, -2, False)),
        ("FR BND dough", (-inf, inf, False)),
        ("FR dough", (-inf, inf, False)),
        ("MI BND dough", (-inf, inf, False)),
        ("MI dough 0", (-inf, inf, False)),
        ("PL BND dough", (0, inf, False)),
        ("BV BND dough", (0, 1, True)),
        ("BV BND dough 1.0", (0, 1, True)),
        ("LI BND dough 2", (2, inf, True)),
        ("UI BND dough 7", (0, 7, True)),
        ("LO BND dough -1e30\n UP BND dough Infinity", (-inf, inf, False)),
        ("UP BND dough -2\n LO BND dough -5", (-5, -2, False)),
        ("FX BND dough 1\n BV BND dough", (1, 1, True)),
        ("BV BND dough\n UP BND dough 0", (0, 0, True)),
    ],
)
def test_bounds(lines, domain):
    assert of_text(before_the_end(f" {lines}"))["variables"]["dough"][:3] == domain


@pytest.mark.parametrize(
    ("lines", "warning", "domain"),
    [
        ("UP BND dough -2", "line 24: 'dough' has a negative upper bound", (-inf, -2)),
        ("UP BND dough 1\n UP BND dough 4", "line 25: 'dough' has two upper bounds", (0, 4)),
        ("UP BND dough 5\n BV BND dough", "line 25: 'dough' is binary", (0, 1)),
        ("UP OTHER dough 5", "line 24: only the first set in BOUNDS", (0, inf)),
        ("RHS\n OTHER oven 1", "line 25: only the first set in RHS", (0, inf)),
    ],
)
def test_lines_on_which_solvers_differ_get_a_warning(lines, warning, domain):
    with pytest.warns(no.InputWarning, match=warning):
        model = of_text(before_the_end(f" {lines}"))
    assert model["variables"]["dough"][:2] == domain
    assert model["rows"] == MEANING["rows"]


def test_an_integer_with_no_bounds_is_binary_with_a_warning_if_that_matters():
    text = changed(" UP BND cake 3\n", "")
    with pytest.warns(no.InputWarning, match="line 12: the integer 'cake' has no bounds"):
        assert no.Model.read(io.StringIO(text)).solve().objective == 10 + 5 + 3.75
    assert no.Model.read(io.StringIO(text.replace("oven 9", "oven 2"))).solve().objective == 15


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (before_the_end("QUADOBJ\n cake cake 2"), "line 24: quadratic terms"),
        (before_the_end("QMATRIX\n cake cake 2"), "line 24: quadratic terms"),
        (before_the_end("QSECTION profit\n cake cake 2"), "line 24: quadratic terms"),
        (before_the_end("QCMATRIX   oven\n cake cake 2"), "line 24: quadratic constraints"),
        (before_the_end("CSECTION k 0 QUAD\n cake\n dough"), "line 24: conic constraints"),
        (before_the_end("SOS\n S1 SOS s 1\n cake 1"), r"line 24: special ordered sets \(SOS\)"),
        (changed(" spare mix", " S1 s 'MARKER' 'SOSORG'\n spare mix"), "line 17: special ordered"),
        (before_the_end("INDICATORS\n IF oven cake 1"), "line 24: indicator constraints"),
        (before_the_end(" SC BND dough 4"), "line 24: semi-continuous variables"),
        (before_the_end(" SI BND dough 4"), "line 24: semi-integer variables"),
        (before_the_end("SCENARIOS 1\n NAME first"), "line 24: scenarios"),
        (changed(" N profit", " N profit 2 1 0 0"), "line 6: multiple objectives"),
        (PLAN + "NAME plan\nQUADOBJ\n cake cake 2\nENDATA", "line 26: quadratic terms"),
    ],
)
def test_parts_that_are_not_linear_are_refused_by_name(text, part):
    with pytest.raises(no.InputError, match=f"{part}.* not supported"):
        of_text(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    MAX", "    UP", "line 3: OBJSENSE must be MIN or MAX"),
        (" G order", " X order", "line 8: expected N, E, L or G"),
        (" G order", " G order now", "line 8: expected N, E, L or G"),
        (" G order", " G oven", "line 8: there is a row named 'oven' already"),
        ("cake order 1", "cake ordre 1", "line 13: the row 'ordre' is not in ROWS"),
        ("cake order 1", "cake order", "line 13: expected a column's name"),
        ("cake order 1", "cake oven 1", "line 13: the column 'cake' has a second entry"),
        ("1.5", "1,5", "line 15: expected a number, not '1,5'"),
        ("1.5", "nan", "line 15: expected a number"),
        ("1.5", "1e999", "line 15: expected a finite number"),
        ("'INTORG'", "'INTEND'", "line 11: the marker 'INTEND' has no 'INTORG'"),
        ("RHS order 1", "RHS ordre 1", "line 20: the row 'ordre' is not in ROWS"),
        ("RHS order 1", "RHS order", "line 20: expected a number after the row 'order'"),
        ("RHS order 1", "RHS order 1 mix 0 oven", "line 20: expected a set's name"),
        ("RHS order 1", "RHS oven 1", "line 20: the row 'oven' has a second value"),
        ("RHS order 1", "RHS order 1e30", "line 20: the row 'order' would have to reach"),
        ("BOUNDS", "BOUNDARIES", "line 21: unknown section 'BOUNDARIES'"),
        ("UP BND cake 3", "XX BND cake 3", "line 22: unknown kind of bound 'XX'"),
        ("UP BND cake 3", "UP BND pie 3", "line 22: the column 'pie' is not in COLUMNS"),
        ("UP BND cake 3", "UP BND cake", "line 22: expected a number, not 'cake'"),
        ("UP BND cake 3", "UP BND cake 3 4", "line 22: expected a set's name, a column"),
        ("UP BND cake 3", "LO BND cake 1e30", "line 22: the lower bound of 'cake' is plus inf"),
        ("ENDATA\n", "", "line 23: the file ends with no ENDATA"),
    ],
)
def test_a_malformed_file_gets_its_line_number(old, new, message):
    with pytest.raises(no.InputError, match=message):
        of_text(changed(old, new))


def test_line_numbers_hold_across_the_pieces_of_a_long_section(monkeypatch):
    monkeypatch.setattr("nearopt.formats.models.mps_sections._CHARACTERS_AT_ONCE", 10)
    assert of_text(PLAN) == MEANING
    with pytest.raises(no.InputError, match="line 17: the row 'mixx'"):
        of_text(changed("spare mix", "spare mixx"))
    with pytest.raises(no.InputError, match="line 20: the row 'oven' has a second value"):
        of_text(changed("RHS order", "RHS oven"))
