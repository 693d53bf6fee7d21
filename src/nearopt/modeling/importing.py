"""Models that come from MPS and LP files, or from other libraries."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.typing import InputFile
from nearopt.formats.models.arrays import ModelArrays
from nearopt.formats.models.files import open_source, read_arrays
from nearopt.formats.models.remarks import Remarks
from nearopt.modeling.numerics.propagation import implied_bounds
from nearopt.modeling.program import Program

if TYPE_CHECKING:
    from nearopt.modeling.model import Model

_ENTRIES_TO_VISIT = 2e5
"""The work that may be spent on showing that a warning is needless."""
_ASSUMED_BINARY = (
    "the integer {} has no bounds, so it is taken to be 0 or 1, as most solvers do; "
    "give it the bound PL if it may be larger"
)


def read_model(new_model: Callable[..., "Model"], path: InputFile) -> "Model":
    """Read an MPS or LP file, as `Model.read` explains. `new_model` is the model's class."""
    source = open_source(path)
    arrays = read_arrays(source)
    model = model_of(new_model, arrays)
    if arrays.assumed_binary:
        remarks = Remarks()
        for column in _held_back(model.program()[0], list(arrays.assumed_binary)):
            remarks.add(_ASSUMED_BINARY, arrays.names[column], arrays.assumed_binary[column])
        remarks.warn(source)
    return model


def model_of(new_model: Callable[..., "Model"], arrays: ModelArrays) -> "Model":
    """A model of the class `new_model`, with the blocks "variables" and "constraints"."""
    model = new_model(arrays.sense, offset=arrays.offset)
    model.add_variables(
        "variables",
        arrays.names,
        lower=arrays.lower,
        upper=arrays.upper,
        integer=arrays.integer,
        cost=arrays.cost,
    )
    model.add_rows(
        "constraints",
        arrays.row_names,
        [(arrays.rows, arrays.columns, arrays.coefficients)],
        lower=arrays.row_lower,
        upper=arrays.row_upper,
    )
    return model


def _held_back(program: Program, columns: list[int]) -> list[int]:
    """Those of the columns whose upper bound of 1 may change the optimum."""
    upper = program.upper.copy()
    upper[columns] = np.inf
    unlimited = replace(program.minimizing(), upper=upper)
    _, needed = implied_bounds(unlimited, np.inf, least_rounds=1, entries=_ENTRIES_TO_VISIT)
    return [column for column in columns if needed[column] > 1]
