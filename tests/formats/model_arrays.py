"""Models as plain dictionaries by name, so that different readers can be compared."""

import io
from math import copysign, inf

import highspy
import numpy as np

from nearopt.formats.models.files import open_source, read_arrays

MEANING = {
    "objective": ("max", 10),
    "variables": {"cake": (0, 3, True, 5), "dough": (0, inf, False, 1.5), "spare": (0, 2.5, 0, 0)},
    "rows": {
        "oven": (-inf, {"cake": 2, "dough": 1}, 9),
        "order": (1, {"cake": 1}, inf),
        "mix": (0, {"dough": -1, "spare": 1}, 0),
    },
}
"""The model that the tests of both formats spell in many ways."""


def described(model):
    """Variables as (lower, upper, is whole, cost), and rows as (lower, terms, upper)."""
    terms = [{} for _ in model.row_names]
    for row, column, value in zip(model.rows, model.columns, model.coefficients, strict=True):
        name = model.names[column]
        terms[row][name] = terms[row].get(name, 0) + value
    terms = [{name: value for name, value in row.items() if value} for row in terms]
    variables = zip(model.lower, model.upper, model.integer, model.cost, strict=True)
    rows = zip(model.row_lower, terms, model.row_upper, strict=True)
    return {
        "objective": (model.sense, model.offset),
        "variables": dict(zip(model.names, variables, strict=True)),
        "rows": dict(zip(model.row_names, rows, strict=True)),
    }


def by_nearopt(file):
    return described(read_arrays(open_source(file)))


def of_text(text):
    return by_nearopt(io.StringIO(text))


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    names, matrix = lp.col_names_, lp.a_matrix_
    terms = [{} for _ in range(lp.num_row_)]
    columns = np.repeat(np.arange(lp.num_col_), np.diff(matrix.start_))
    for row, column, value in zip(matrix.index_, columns, matrix.value_, strict=True):
        terms[row][names[column]] = value
    integer = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    variables = zip(
        lp.col_lower_, lp.col_upper_, integer or [False] * len(names), lp.col_cost_, strict=True
    )
    rows = zip(lp.row_lower_, terms, lp.row_upper_, strict=True)
    return {
        "objective": ("min" if lp.sense_ == highspy.ObjSense.kMinimize else "max", lp.offset_),
        "variables": dict(zip(names, variables, strict=True)),
        "rows": dict(zip(lp.row_names_, rows, strict=True)),
    }


def read_by_scip(path):
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    return scip


def by_scip(path):
    def limit(value):
        return value if abs(value) < scip.infinity() else copysign(inf, value)

    scip = read_by_scip(path)
    variables, rows = {}, {}
    for x in scip.getVars():
        bounds = limit(x.getLbOriginal()), limit(x.getUbOriginal())
        variables[x.name] = (*bounds, x.vtype() != "CONTINUOUS", x.getObj())
    for row in scip.getConss():
        rows[row.name] = limit(scip.getLhs(row)), scip.getValsLinear(row), limit(scip.getRhs(row))
    objective = scip.getObjectiveSense()[:3], scip.getObjoffset()
    return {"objective": objective, "variables": variables, "rows": rows}
