"""Writing a model as an LP or MPS file that means the same to every solver."""

import warnings

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.files import check_target, replacing
from nearopt.base.typing import FilePath
from nearopt.modeling.program import Program
from nearopt.modeling.store import Store
from nearopt.modeling.writers.lp_writer import lp_text
from nearopt.modeling.writers.mps_writer import mps_text
from nearopt.modeling.writers.names import names_in_file
from nearopt.modeling.writers.portable import portable

ENDINGS = (".mps", ".lp")

_READ_AS_INFINITE = 1e20
_READ_AS_ZERO = 1e-12
_SAFE_COEFFICIENTS = (1e-9, 1e15)
"""With their default settings, HiGHS and SCIP drop smaller ones, and HiGHS refuses larger ones."""


def write(program: Program, store: Store, path: FilePath) -> None:
    """Write the program in the format that the ending of `path` names.

    `store` has the program's blocks, which give the names. If the write fails, a file that was at
    `path` stays as it was.
    """
    ending = check_target(path, ENDINGS)
    _check_numbers(program, path)
    variables = {name: block.keys for name, block in store.variables.items()}
    rows = {name: block.keys for name, block in store.rows.items()}
    names, row_names = names_in_file(variables, ending, path), names_in_file(rows, ending, path)
    if ending == ".lp":
        text = lp_text(portable(program, names, row_names, keep_ranges=False))
    else:
        text = mps_text(portable(program, names, row_names, keep_ranges=True))
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(text)


def _check_numbers(program: Program, path: FilePath) -> None:
    """Refuse numbers that readers cannot take, and warn of those that some readers change."""
    sizes = np.abs(program.coefficients[program.coefficients != 0])
    costs = np.abs(np.append(program.cost, program.offset))
    if (sizes <= _READ_AS_ZERO).any() or (costs >= _READ_AS_INFINITE).any():
        raise InputError(
            f"cannot write {path}: readers drop coefficients up to 1e-12 and take costs from 1e20 "
            "for infinite, and this model has such numbers; change its units"
        )

    smallest, largest = _SAFE_COEFFICIENTS
    unsafe = sizes[(sizes <= smallest) | (sizes >= largest)]
    if len(unsafe):
        warnings.warn(
            f"{path} has a coefficient of size {unsafe[0]:g}, and some solvers drop those up to "
            f"{smallest:g} or refuse those from {largest:g}; change the model's units",
            stacklevel=4,
        )

    bounds = np.concatenate([program.lower, program.upper, program.row_lower, program.row_upper])
    huge = bounds[np.isfinite(bounds) & (np.abs(bounds) >= _READ_AS_INFINITE)]
    if len(huge):
        warnings.warn(
            f"{path} has the bound {huge[0]:g}, which some solvers take for infinite", stacklevel=4
        )
