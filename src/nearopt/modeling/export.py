"""MPS and LP files, written by HiGHS. OR-Tools' writers keep only about six digits."""

from collections.abc import Sequence

from nearopt.base.errors import InputError
from nearopt.base.files import check_target, replacing
from nearopt.base.typing import FilePath
from nearopt.modeling.highs import load
from nearopt.modeling.program import Program

ENDINGS = (".mps", ".lp")


def write(program: Program, names: Sequence[str], row_names: Sequence[str], path: FilePath) -> None:
    import highspy

    check_target(path, ENDINGS)
    highs = load(program)
    model = highs.getLp()
    if len(model.a_matrix_.value_) < len(program.coefficients) or (abs(program.cost) >= 1e20).any():
        raise InputError(
            f"cannot write {path}: readers drop coefficients up to 1e-12 and take costs from 1e20 "
            "for infinite, and this model has such numbers; change its units"
        )
    model.col_names_, model.row_names_, model.model_name_ = list(names), list(row_names), "nearopt"
    highs.passModel(model)
    with replacing(path) as scratch:
        if highs.writeModel(str(scratch)) == highspy.HighsStatus.kError:
            raise InputError(f"cannot write {path}")
