"""Solutions in .sol files, as MIPLIB, Gurobi and SCIP write them."""

import re
from typing import NamedTuple

from nearopt.base.typing import InputFile
from nearopt.formats.models.files import open_source
from nearopt.formats.models.numbers import finite_number
from nearopt.formats.models.remarks import Fault

_OBJECTIVE = re.compile(r"(?i)(?:=obj=|#\s*objective value\s*=|objective value:)\s*(\S+)")
_NO_SOLUTION = ("=infeas=", "no solution available")
_REMARK = re.compile(r"solution status:|#(?!\S+\s+[-+.0-9eE]+$)")
"""A line such as `#3 1.5` is no comment, since names may begin so."""
_COST_BY_SCIP = re.compile(r"\s+\(obj:[^()]*\)$")


class SolutionFile(NamedTuple):
    """What a .sol file says.

    Attributes:
        values: The values by name. By the format's convention, a variable that is left out is 0.
        objective: The objective that the file claims, if it gives one.
        lines: The line on which each name stands.
    """

    values: dict[str, float]
    objective: float | None
    lines: dict[str, int]


def read_solution(path: InputFile) -> SolutionFile:
    """Read a .sol file, which has a name and a value on each line.

    Args:
        path: The file, which may be packed.

    Raises:
        InputError: If a line is malformed, a name is repeated, or the file holds no solution.
    """
    source = open_source(path)
    values: dict[str, float] = {}
    lines: dict[str, int] = {}
    objective = None
    try:
        for line, text in enumerate(map(str.strip, source.text.split("\n")), start=1):
            if text.startswith(_NO_SOLUTION):
                raise Fault("the file says that there is no solution", line)
            if claim := _OBJECTIVE.fullmatch(text):
                objective = finite_number(claim[1], line)
            elif text and not _REMARK.match(text):
                name, value = _name_and_value(text, line)
                if name in values:
                    raise Fault(f"{name!r} has a value on line {lines[name]} already", line)
                values[name], lines[name] = value, line
    except Fault as fault:
        raise source.error(fault.cause, fault.place) from None
    return SolutionFile(values, objective, lines)


def _name_and_value(text: str, line: int) -> tuple[str, float]:
    """A name may have spaces in it, as in a fixed MPS file."""
    fields = _COST_BY_SCIP.sub("", text).rsplit(maxsplit=1)
    if len(fields) < 2:
        raise Fault(f"expected a variable's name and its value, not {text!r:.40}", line)
    return fields[0], finite_number(fields[1], line)
