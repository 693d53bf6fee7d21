"""A model's variables and rows as algebra that people read, in their own ids."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from nearopt.base.display import printable
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Block
from nearopt.modeling.program import Program
from nearopt.modeling.sides import SIDE
from nearopt.modeling.store import Store, VariableBlock

_BLOCKS_OF_NAMES = ("variables", "constraints", SIDE)
"""The keys of these blocks are whole names, which need no block before them."""

_MOST_TERMS = 12
_MOST_LINES = 20
_MOST_SIDE_LINES = 50
"""Of a longer sum or block, only so much is shown."""


def member_name(block: Block, key: Any) -> str:
    """A variable's or a row's name, such as `assign[Bow, Soho]`."""
    if isinstance(key, str) and (block.name in _BLOCKS_OF_NAMES or key == block.name):
        return key
    labels = key if isinstance(key, tuple) else (key,)
    return f"{block.name}[{', '.join(map(str, labels))}]"


def number_text(value: float) -> str:
    """A number as it would be typed."""
    return f"{value + 0.0:.12g}"


class Algebra:
    """The text of a program's parts.

    Args:
        store: The blocks, which give the names.
        program: Their arrays.
        unnamed: The keys of the side constraints that the user gave no name.
    """

    def __init__(self, store: Store, program: Program, unnamed: Collection[str] = ()) -> None:
        self._store = store
        self._program = program
        self._unnamed = unnamed

    def column_name(self, column: int) -> str:
        """The name of the variable in a column."""
        return member_name(*_member(self._store.variables, column))

    def row_name(self, row: int) -> str | None:
        """The name of a row, or None if it is a side constraint that has none."""
        block, key = _member(self._store.rows, row)
        if block.name == SIDE and key in self._unnamed:
            return None
        return member_name(block, key)

    def row_label(self, row: int) -> str:
        """What a message calls a row: its name in quotes, or else its algebra."""
        name = self.row_name(row)
        return self.row_text(row) if name is None else repr(name)

    def row_text(self, row: int) -> str:
        """A row as an equation or an inequality."""
        program = self._program
        span = program.span_of(row)
        total = self._sum(program.columns[span], program.coefficients[span])
        return _between(total, program.row_lower[row], program.row_upper[row])

    def bounds_text(self, column: int) -> str:
        """A variable's bounds as an equation or an inequality."""
        program = self._program
        return _between(self.column_name(column), program.lower[column], program.upper[column])

    def whole_text(self, remark: str | None = None) -> str:
        """The objective, the rows and the variables, with long parts cut short.

        Args:
            remark: A last line, about what the program leaves out.
        """
        program = self._program
        charged = np.flatnonzero(program.cost)
        objective = self._sum(charged, program.cost[charged], program.offset)

        lines = ["minimize" if program.sense == "min" else "maximize", f"  {objective}"]
        if self._store.row_count:
            lines.append("subject to")
        for rows in self._store.rows.values():
            lines += [f"  {line}" for line in self._row_lines(rows)]
        if self._store.column_count:
            lines.append("over")
        for variables in self._store.variables.values():
            lines += [f"  {line}" for line in self._variable_lines(variables)]
        if remark:
            lines.append(remark)
        return "\n".join(map(printable, lines))

    def _sum(self, columns: Ints, coefficients: Floats, constant: float = 0.0) -> str:
        parts = []
        for column, coefficient in zip(columns[:_MOST_TERMS], coefficients, strict=False):
            factor = "" if abs(coefficient) == 1 else f"{number_text(abs(coefficient))} "
            parts.append(f"{_sign(coefficient)} {factor}{self.column_name(int(column))}")
        if len(columns) > _MOST_TERMS:
            parts.append(f"+ ... ({len(columns):,} terms)")
        if constant or not parts:
            parts.append(f"{_sign(constant)} {number_text(abs(constant))}")

        text = " ".join(parts)
        return text[2:] if text.startswith("+") else f"-{text[2:]}"

    def _row_lines(self, block: Block) -> Iterator[str]:
        rows = range(block.span.start, block.span.stop)
        most = _MOST_SIDE_LINES if block.name in _BLOCKS_OF_NAMES else _MOST_LINES
        for row in rows[:most]:
            name = self.row_name(row)
            yield self.row_text(row) if name is None else f"{name}: {self.row_text(row)}"
        if len(rows) > most:
            yield f"... and {len(rows) - most:,} more rows in {block.name}"

    def _variable_lines(self, block: VariableBlock) -> Iterator[str]:
        """One line if all the variables have the same domain, and otherwise a line for each."""
        program = self._program
        columns = range(block.span.start, block.span.stop)
        parts = [array[block.span] for array in (program.lower, program.upper, program.integer)]
        is_uniform = all((part == part[:1]).all() for part in parts)
        if is_uniform and len(columns) > 1 and block.name not in _BLOCKS_OF_NAMES:
            yield f"{self._domain(f'{block.name}[...]', columns[0])} ({len(columns):,} variables)"
            return

        for column in columns[:_MOST_LINES]:
            yield self._domain(self.column_name(column), column)
        if len(columns) > _MOST_LINES:
            yield f"... and {len(columns) - _MOST_LINES:,} more variables in {block.name}"

    def _domain(self, name: str, column: int) -> str:
        program = self._program
        lower, upper = program.lower[column], program.upper[column]
        if not program.integer[column]:
            return _between(name, lower, upper)
        if (lower, upper) == (0, 1):
            return f"{name} binary"
        return f"{_between(name, lower, upper)}, integer"


def _member(blocks: Mapping[str, Block], index: int) -> tuple[Block, Any]:
    """The block that holds a row or a column, and its key there."""
    in_order = list(blocks.values())
    block = in_order[bisect_right(in_order, index, key=lambda block: block.span.stop)]
    return block, block.keys[index - block.first]


def _sign(value: float) -> str:
    return "-" if value < 0 else "+"


def _between(text: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{text} = {number_text(upper)}"
    if lower == -np.inf and upper == np.inf:
        return f"{text} free"
    if lower == -np.inf:
        return f"{text} <= {number_text(upper)}"
    if upper == np.inf:
        return f"{text} >= {number_text(lower)}"
    return f"{number_text(lower)} <= {text} <= {number_text(upper)}"
