"""A model's solution as a .sol file, in the form that MIPLIB uses."""

from nearopt.base.errors import InputError
from nearopt.base.files import write_text
from nearopt.base.result import Result
from nearopt.base.typing import FilePath
from nearopt.modeling.writers.names import names_in_file
from nearopt.modeling.writers.portable import number_text


def write_solution(result: object, path: FilePath) -> None:
    """Write the objective, and then a line with each variable's name and value.

    Raises:
        InputError: If this is not the result of a model, or has no solution.
    """
    if isinstance(result, Result) and result.objective is None:
        raise InputError(f"cannot write {path}: there is no solution; it is {result.status}")
    if not isinstance(result, Result) or result.values is None or result.objective is None:
        raise InputError(
            f"cannot write {path}: a .sol file holds the values of a model's variables, "
            "and only the result of solving a model has them"
        )

    names = names_in_file(result.values, ".sol", path)
    values = [value for block in result.values.values() for value in block.values()]
    lines = [f"=obj= {number_text(float(result.objective))}\n"]
    lines += [f"{name} {number_text(value)}\n" for name, value in zip(names, values, strict=True)]
    write_text(path, "".join(lines))
